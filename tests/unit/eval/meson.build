unit_tests += {}
unit_tests += {'engine': files('test_engine.c')}
