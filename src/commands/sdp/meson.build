core_sources += files('corner.c', 'model.c', 'operating.c', 'sdp.c')
