core_sources += files(
  'contribution.c', 'draw.c', 'interval.c', 'judge.c', 'montecarlo.c', 'ranges.c', 'stepwise.c', 'tally.c')
