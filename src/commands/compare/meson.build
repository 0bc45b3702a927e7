core_sources += files('command.c', 'replay.c', 'sampled.c', 'sources.c', 'tables.c')
