core_sources += files('yield.c')
