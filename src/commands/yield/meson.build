core_sources += files('noise.c', 'yield.c')
