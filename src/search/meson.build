core_sources += files('archive.c', 'ball.c', 'batcher.c', 'gradient.c')
