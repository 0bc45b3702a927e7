bench_programs += {'flatten': files('../../bench/flatten.c')}
