core_sources += files('caution.c', 'corners.c', 'named.c', 'plan.c', 'report.c', 'show.c', 'simulate.c')
