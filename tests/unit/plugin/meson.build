unit_tests += {}
unit_tests += {'hazards': files('test_hazards.c') + worker_parts}
shared_module('faulty_ngspice', 'faulty_ngspice.c', dependencies: dependency('ngspice'))
shared_module('no_locks', 'no_locks.c', dependencies: dependency('dl'))
