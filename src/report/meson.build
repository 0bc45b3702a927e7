core_sources += files(
  'figure.c',
  'page.c',
  'page_datasheet.c',
  'page_text.c',
  'samples.c',
  'summary.c',
  'svg.c',
  'svg_axis.c',
  'terminal.c',
  'verdict.c',
)
