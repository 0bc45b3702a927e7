core_sources += files('show.c', 'sides.c', 'worst.c')
