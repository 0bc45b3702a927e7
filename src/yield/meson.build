core_sources += files(
  'atlas.c', 'bend.c', 'contribution.c', 'draw.c', 'estimate.c', 'explore.c', 'hunt.c', 'importance.c',
  'interval.c', 'judge.c', 'locate.c', 'montecarlo.c', 'outcome.c', 'probe.c', 'quest.c', 'quadric.c',
  'ranges.c', 'refit.c', 'stepwise.c', 'subset.c', 'tally.c')
