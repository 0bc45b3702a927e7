core_sources += files('mads.c', 'model.c', 'passes.c')
