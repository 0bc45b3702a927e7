core_sources += files(
  'affine.c', 'bounds.c', 'box.c', 'convolve.c', 'coupling.c', 'curve.c', 'far_tail.c', 'formula.c', 'graph.c',
  'interval.c', 'leakage.c', 'parse.c', 'propagate.c', 'region.c', 'slice.c', 'uncertain.c')
