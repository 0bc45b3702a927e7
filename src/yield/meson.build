core_sources += files(
  'context.c', 'contribution.c', 'design_point.c', 'draw.c', 'estimate.c', 'importance.c', 'interval.c',
  'limit_state.c', 'margin.c', 'montecarlo.c', 'probe.c', 'quadric.c', 'quadric_fit.c', 'ranges.c',
  'rare_event.c', 'rare_result.c', 'refit.c', 'region_search.c', 'stepwise.c', 'subset.c', 'tally.c')
