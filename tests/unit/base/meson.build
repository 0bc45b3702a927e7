unit_tests += {}
unit_tests += {'text': files('test_text.c'), 'numerics': files('test_numerics.c'), 'yaml': files('test_yaml.c')}
