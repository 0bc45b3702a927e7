core_sources += files('sdp.c')
