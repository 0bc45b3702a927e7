core_sources += files('init.c', 'spread.c', 'survey.c')
