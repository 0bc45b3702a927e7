unit_tests += {'csv': files('test_csv.c'), 'fit': files('test_fit.c')}
