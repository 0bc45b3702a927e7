unit_tests += {'check_analysis': files('test_analysis.c', '../yield/problems.c')}
bench_programs += {'check': files('../../bench/check.c', '../yield/problems.c')}
