core_sources += files('design.c', 'latin.c', 'pca.c')
