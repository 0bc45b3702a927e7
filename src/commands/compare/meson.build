core_sources += files('command.c', 'replay.c', 'tables.c')
