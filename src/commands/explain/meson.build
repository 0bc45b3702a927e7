core_sources += files('explain.c', 'scatter.c', 'shifts.c', 'transistors.c', 'waveforms.c')
