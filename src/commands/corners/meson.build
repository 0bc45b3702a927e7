core_sources += files('corners.c')
core_sources += files('../results/earlier.c', '../results/keep.c', '../results/read.c')
