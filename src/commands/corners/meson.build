core_sources += files('corners.c')
