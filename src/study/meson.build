core_sources += files()
core_sources += files('correlation.c', 'correlation_group.c')
