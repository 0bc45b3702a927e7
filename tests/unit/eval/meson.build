unit_tests += {}
unit_tests += {'engine': files('test_engine.c')}
bench_programs += {'store': files('../../bench/store.c')}
unit_tests += {'pool': files('test_pool.c')}
unit_tests += {'cores': files('test_cores.c')}
