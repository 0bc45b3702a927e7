unit_tests += {}
unit_tests += {'study': files('test_study.c')}
