core_sources += files('automatic.c', 'copy.c', 'files.c', 'multipliers.c', 'opening.c', 'plan.c', 'plots.c', 'results.c', 'size.c')
