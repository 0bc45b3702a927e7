# Each area lists its cmocka programs in unit/AREA/meson.build as `unit_tests += {name: files(...)}`, and its
# benchmark programs as `bench_programs += {name: files(...)}`.
unit_tests = {}
bench_programs = {}
areas = ['base', 'netlist', 'script', 'study', 'eval', 'plugin', 'sampling', 'surface', 'search', 'worst',
         'yield', 'check', 'size', 'bounds', 'compare', 'report']
foreach area : areas
  subdir('unit' / area)
endforeach

cmocka = dependency('cmocka')
test_includes = include_directories('.', '..')
test_environment = {
  'NGCORNER_SOURCE': meson.project_source_root(),
  'NGCORNER_BUILD': meson.project_build_root(),
}
# `ninja test-programs` builds these; a plain build leaves them out, unless it is a developer's,
# with -Dwerror=true.
programs = []
every = get_option('werror')
foreach name, sources : unit_tests
  programs += executable('test_' + name, sources,
    include_directories: test_includes, dependencies: [core, cmocka], build_by_default: every)
  test(name, programs[-1], env: test_environment, timeout: 300)
endforeach
foreach name, sources : bench_programs
  programs += executable('bench_' + name, sources,
    include_directories: test_includes, dependencies: core, build_by_default: every)
endforeach
# Clients of the public header alone. Every C file must be built here or above: clang-tidy needs its command.
foreach name, source : {'example': '../docs/example.c', 'optimiser': '../docs/optimiser.c',
                        'simulation_client': 'e2e/simulation_client.c'}
  programs += executable(name, source,
    include_directories: includes, link_with: library, dependencies: cc.find_library('m'), build_by_default: every)
endforeach
programs += executable('library_client', 'e2e/library_client.c',
  include_directories: [includes, test_includes], link_with: library, dependencies: [cmocka, cc.find_library('m')],
  build_by_default: every)
alias_target('test-programs', programs)
