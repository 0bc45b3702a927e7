core_sources += files('corner.c', 'operating.c', 'percentile.c', 'sdp.c', 'search.c', 'surface.c')
