core_sources += files('analysis.c', 'boundary.c', 'check.c', 'evidence.c', 'extremes.c', 'inflated.c', 'joint.c',
                      'phase_wrap.c', 'planes.c', 'samples.c', 'sampling.c',
                      'searches.c', 'spikes.c', 'verdict.c')
