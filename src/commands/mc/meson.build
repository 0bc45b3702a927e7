core_sources += files('mc.c', 'plots.c', 'results.c')
