core_sources += files(
  'figure.c',
  'measures.c',
  'page.c',
  'page_corners.c',
  'page_datasheet.c',
  'page_figures.c',
  'page_text.c',
  'samples.c',
  'summary.c',
  'svg.c',
  'svg_axis.c',
  'svg_pointer.c',
  'terminal.c',
  'verdict.c',
)
core_sources += custom_target(
  input: ['page.css', 'page.js'],
  output: 'page_assets.c',
  command: [find_program('embed.py'), '@INPUT@', '@OUTPUT@'],
)
