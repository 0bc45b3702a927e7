unit_tests += {
  'size_optimiser': files('test_optimiser.c', 'problems.c'),
  'size_parts': files('test_parts.c'),
}
bench_programs += {'size_peers': files('../../bench/size_peers.c')}
