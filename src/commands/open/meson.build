core_sources += files('limits.c', 'opening.c', 'outcome.c')
