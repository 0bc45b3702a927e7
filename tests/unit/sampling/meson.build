unit_tests += {'sampling': files('test_sampling.c')}
