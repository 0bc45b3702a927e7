core_sources += files(
  'chains.c', 'climb.c', 'context.c', 'contribution.c', 'defensive.c', 'design_point.c', 'draw.c',
  'estimate.c', 'importance.c', 'inflated.c', 'interval.c', 'limit_state.c', 'margin.c', 'montecarlo.c',
  'probe.c', 'quadric.c', 'quadric_fit.c', 'quantile.c', 'ranges.c', 'rare_distance.c', 'rare_event.c',
  'rare_regions.c', 'rare_result.c', 'ray.c', 'refit.c', 'region_search.c', 'repeat.c', 'stepwise.c',
  'subset.c', 'tail.c', 'tally.c')
