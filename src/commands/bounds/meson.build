core_sources += files('command.c', 'inputs.c', 'leakage_study.c', 'results.c', 'surfaces.c')
