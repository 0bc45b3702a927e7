bench_programs += {'traps': files('../../bench/traps.c', 'traps.c')}
bench_programs += {'many_starts': files('../../bench/many_starts.c')}
