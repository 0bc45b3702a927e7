core_sources += files('goals.c', 'mads.c', 'model.c', 'passes.c')
