core_sources += files('columns.c', 'fit.c', 'predict.c', 'results.c', 'simulated.c', 'table.c')
