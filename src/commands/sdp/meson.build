core_sources += files('corner.c', 'model.c', 'operating.c', 'percentile.c', 'sdp.c')
