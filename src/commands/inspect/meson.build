core_sources += files('inspect.c')
core_sources += files('../open/limits.c', '../open/opening.c', '../open/outcome.c')
