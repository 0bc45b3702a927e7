core_sources += files('quadratic.c')
