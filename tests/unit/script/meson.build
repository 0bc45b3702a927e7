unit_tests += {
  'script': files('test_script.c', 'recorder.c'),
  'script_fuzz': files('test_script_fuzz.c', 'fuzz_script.c', 'recorder.c'),
}
