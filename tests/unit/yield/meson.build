unit_tests += {
  'yield_estimate': files('test_estimate.c', 'problems.c'),
  'yield_montecarlo': files('test_montecarlo.c'),
  'yield_statistics': files('test_statistics.c'),
}
bench_programs += {'coverage': files('../../bench/coverage.c', 'problems.c')}
