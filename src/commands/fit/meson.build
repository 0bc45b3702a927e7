core_sources += files('columns.c', 'figures.c', 'fit.c', 'predict.c', 'results.c', 'simulated.c', 'table.c')
