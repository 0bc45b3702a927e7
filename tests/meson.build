# Each area lists its cmocka programs in unit/AREA/meson.build as `unit_tests += {name: files(...)}`, and its
# benchmark programs as `bench_programs += {name: files(...)}`.
unit_tests = {}
bench_programs = {}
areas = ['base', 'netlist', 'script', 'study', 'eval', 'plugin', 'sampling', 'surface', 'worst', 'yield',
         'bounds', 'compare', 'report']
foreach area : areas
  subdir('unit' / area)
endforeach

cmocka = dependency('cmocka')
test_includes = include_directories('.', '..')
test_environment = {
  'NGCORNER_SOURCE': meson.project_source_root(),
  'NGCORNER_BUILD': meson.project_build_root(),
}
foreach name, sources : unit_tests
  test_program = executable('test_' + name, sources,
    include_directories: test_includes, dependencies: [core, cmocka])
  test(name, test_program, env: test_environment, timeout: 300)
endforeach
foreach name, sources : bench_programs
  executable('bench_' + name, sources, include_directories: test_includes, dependencies: core)
endforeach
