unit_tests += {'significance': files('test_significance.c')}
