core_sources += files('latin.c')
