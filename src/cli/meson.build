cli_sources = files('display.c', 'main.c')
