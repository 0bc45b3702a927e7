bench_programs += {'coverage': files('../../bench/coverage.c', 'problems.c')}
