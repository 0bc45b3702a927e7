unit_tests += {'search_core': files('test_search_core.c')}
