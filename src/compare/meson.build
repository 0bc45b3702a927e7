core_sources += files('compare.c', 'names.c', 'sheet.c', 'table.c')
