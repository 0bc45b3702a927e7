unit_tests += {'csv': files('test_csv.c'), 'extreme': files('test_extreme.c'), 'fit': files('test_fit.c')}
