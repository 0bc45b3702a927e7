unit_tests += {
  'netlist': files('test_netlist.c', 'built.c'),
  'netlist_changes': files('test_netlist_changes.c', 'built.c'),
  'netlist_releases': files('test_netlist_releases.c', 'built.c'),
  'netlist_errors': files('test_netlist_errors.c', 'built.c'),
  'netlist_fuzz': files('test_netlist_fuzz.c', 'fuzz_deck.c', 'built.c'),
}
bench_programs += {'flatten': files('../../bench/flatten.c')}
