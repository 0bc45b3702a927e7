core_sources += files('archive.c', 'ball.c', 'corner.c', 'descent.c', 'distance.c', 'edge.c', 'explore.c', 'finding.c',
  'gradient.c', 'mads.c', 'mads_model.c', 'passes.c', 'probability.c', 'ray.c', 'relay.c', 'rough.c', 'runner_up.c', 'search.c',
  'stairs.c', 'stock.c', 'survey.c', 'track.c', 'value.c')
