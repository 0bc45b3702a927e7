unit_tests += {'page': files('test_page.c'), 'svg': files('test_svg.c')}
unit_tests += {'terminal': files('test_terminal.c')}
