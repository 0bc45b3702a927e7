core_sources += files()
core_sources += files('engine.c', 'progress.c', 'session.c', 'store.c', 'store_file.c')
core_sources += files('cluster.c', 'rank.c', 'relay.c')
core_sources += files('folder.c', 'local.c', 'pool.c', 'protocol.c', 'simulator.c', 'simulator_check.c')
