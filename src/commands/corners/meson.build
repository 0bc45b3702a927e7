core_sources += files('corners.c', 'named.c', 'plan.c', 'report.c', 'show.c', 'simulate.c')
core_sources += files('../results/earlier.c', '../results/keep.c', '../results/read.c')
core_sources += files('../explain/explain.c', '../explain/scatter.c', '../explain/shifts.c',
  '../explain/transistors.c', '../explain/waveforms.c')
