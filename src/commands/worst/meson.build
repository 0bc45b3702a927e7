core_sources += files('failure.c', 'report.c', 'shares.c', 'show.c', 'sides.c', 'words.c', 'worst.c')
