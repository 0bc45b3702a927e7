bench_programs += {'check': files('../../bench/check.c', '../yield/problems.c')}
