core_sources += files('init.c', 'survey.c')
