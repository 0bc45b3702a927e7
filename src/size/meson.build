core_sources += files('pin.c')
