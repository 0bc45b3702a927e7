core_sources += files('checks.c', 'command.c', 'inputs.c', 'leakage_study.c', 'results.c', 'surfaces.c')
