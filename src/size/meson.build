core_sources += files('ageing.c', 'allowance.c', 'corners.c', 'descent.c', 'design.c', 'gradients.c', 'jump.c', 'model.c',
  'pin.c', 'qp.c', 'rounding.c', 'size.c', 'structure.c', 'trial.c', 'turning.c', 'variable.c')
