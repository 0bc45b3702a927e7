bench_programs += {'traps': files('../../bench/traps.c', 'traps.c')}
