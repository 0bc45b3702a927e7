core_sources += files('ade.c', 'cace.c', 'compare.c', 'hspice.c', 'ltspice.c', 'match.c', 'names.c', 'report.c',
  'runs.c', 'sheet.c', 'spectre.c', 'statistics.c', 'table.c', 'units.c', 'words.c')
