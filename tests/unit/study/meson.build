unit_tests += {'study': files('test_study.c'), 'units': files('test_units.c')}
