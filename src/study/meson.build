core_sources += files()
core_sources += files('correlation.c', 'correlation_group.c')
core_sources += files('key.c', 'study.c', 'study_layers.c', 'study_terms.c')
core_sources += files('bench.c', 'problem.c', 'problem_asked.c', 'problem_facts.c', 'problem_join.c', 'problem_read.c',
  'problem_sections.c', 'problem_steps.c')
