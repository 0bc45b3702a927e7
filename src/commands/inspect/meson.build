core_sources += files('inspect.c')
