core_sources += files(
  'behavioral.c', 'bins.c', 'cards.c', 'circuit.c', 'deck.c', 'dialect.c', 'elaborate.c', 'element.c', 'expression.c',
  'fields.c', 'functions.c', 'include_path.c', 'library.c', 'model.c', 'modes.c', 'overrides.c', 'probe.c', 'scope.c', 'settings.c',
  'source.c', 'tape.c', 'term.c', 'token.c', 'variables.c', 'wiring.c')
