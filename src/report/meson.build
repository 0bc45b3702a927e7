core_sources += files(
  'figure.c',
  'summary.c',
)
