core_sources += files('earlier.c', 'keep.c', 'read.c')
