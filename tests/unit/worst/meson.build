unit_tests += {
  'worst_search': files('test_search.c', 'traps.c'),
  'worst_mads': files('test_mads.c', 'traps.c'),
  'worst_stairs': files('test_stairs.c', 'comparator.c', 'traps.c'),
  'worst_branches': files('test_branches.c', 'branches.c'),
  'worst_resume': files('test_resume.c', 'traps.c'),
  'worst_trough': files('test_trough.c'),
  'worst_quadratics': files('test_quadratics.c'),
  'worst_probability': files('test_probability.c'),
}
bench_programs += {
  'traps': files('../../bench/traps.c', 'traps.c'),
  'stairs': files('../../bench/stairs.c', 'comparator.c'),
  'branches': files('../../bench/branches.c', 'branches.c'),
  'alone': files('../../bench/alone.c'),
  'many_starts': files('../../bench/many_starts.c'),
}
# Nothing in it calls the real library by name, yet the worker must find that library's functions through it.
shared_module('sleepy_ngspice', '../../bench/sleepy_ngspice.c', dependencies: dependency('ngspice'),
  link_args: ['-Wl,--no-as-needed', '-lngspice'])
