core_sources += files('failure.c', 'report.c', 'resume.c', 'shares.c', 'show.c', 'sides.c', 'words.c', 'worst.c')
