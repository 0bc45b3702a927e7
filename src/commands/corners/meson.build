core_sources += files('corners.c', 'named.c', 'plan.c', 'report.c', 'show.c', 'simulate.c')
