core_sources += files(
  'behavioral.c', 'bins.c', 'card_changes.c', 'cards.c', 'circuit.c', 'corner_choice.c', 'deck.c', 'defaults.c',
  'dialect.c', 'digital.c', 'elaborate.c', 'element.c', 'expression.c', 'fields.c', 'functions.c', 'include_path.c',
  'inventory.c', 'library.c', 'ltspice_part.c', 'model.c', 'modes.c', 'overrides.c', 'probe.c', 'scope.c', 'settings.c',
  'shift.c', 'source.c', 'step.c', 'switches.c', 'tape.c', 'temperature.c', 'term.c', 'token.c', 'tolerance.c',
  'transistor.c', 'variables.c', 'wiring.c')
