core_sources += files(
  'archive.c',
  'ball.c',
  'batcher.c',
  'crossing.c',
  'edge.c',
  'gradient.c',
  'operating.c',
)
