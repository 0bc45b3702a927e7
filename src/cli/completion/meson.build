# In a folder of its own, since bash looks it up under the program's name.
custom_target('completion', command: [program, '--completion'], depends: library, output: 'ngcorner', capture: true,
  install: true, install_dir: data_dir / 'bash-completion' / 'completions')
