project('ngcorner', 'c',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>=1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
# No fused multiply-add: one seed gives one result on every machine of a cluster.
add_project_arguments('-D_GNU_SOURCE', '-ffp-contract=off', '-Wshadow', '-Wstrict-prototypes',
  '-Wmissing-prototypes', '-Wvla', '-Wformat=2', '-Wno-format-nonliteral', '-Wno-missing-field-initializers',
  language: 'c')

add_project_arguments('-DNGC_VERSION="@0@"'.format(meson.project_version()), language: 'c')

system_deps = [
  cc.find_library('m'),
  dependency('dl'),
  dependency('threads'),
  dependency('openblas', include_type: 'system'),
  dependency('lapacke', include_type: 'system'),
  cc.find_library('sdp', has_headers: ['csdp/declarations.h']),
  dependency('nlopt'),
  dependency('yaml-0.1'),
  dependency('sqlite3'),
  dependency('libxxhash'),
]
mpi = dependency('ompi-c', required: get_option('mpi'), include_type: 'system')
includes = include_directories('src')

core_sources = []
foreach folder : ['base', 'netlist', 'script', 'study', 'eval', 'sampling', 'surface', 'search', 'worst',
                  'sdp', 'yield', 'check', 'size', 'bounds', 'compare', 'report', 'commands']
  subdir('src' / folder)
endforeach

core_library = static_library('ngcorner-core', core_sources,
  include_directories: includes, dependencies: system_deps, gnu_symbol_visibility: 'hidden', pic: true)
core = declare_dependency(link_with: core_library, include_directories: includes, dependencies: system_deps)

# Where the worker and the other parts are installed; ngc_find_part looks there.
parts_dir = get_option('libdir') / 'ngcorner'
subdir('plugin')
subdir('src/api')
subdir('src/cli')

library = shared_library('ngcorner', api_sources,
  c_args: api_arguments, include_directories: includes, link_whole: core_library, dependencies: system_deps,
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(), soversion: '0', install: true)

if mpi.found()
  shared_module('ngcorner-mpi', 'src/mpi/mpi_transport.c', name_prefix: '',
    include_directories: includes, dependencies: mpi, install: true, install_dir: parts_dir)
endif

# The installed program finds the library from where it stands, so that the whole prefix can move.
to_prefix = []
foreach part : get_option('bindir').split('/')
  to_prefix += '..'
endforeach
program = executable('ngcorner', cli_sources,
  include_directories: includes, link_with: library, dependencies: dependency('dl'),
  install: true, install_rpath: '$ORIGIN' / '/'.join(to_prefix) / get_option('libdir'))

install_headers('src/ngcorner.h')
# With a plain name in place of the target, the file lists no private dependencies, whose headers no client needs.
import('pkgconfig').generate(name: 'ngcorner', description: 'Worst-case corners and yield of ngspice netlists',
  libraries: ['-L${libdir}', '-lngcorner'] + (get_option('prefix') == '/usr' ? [] : ['-Wl,-rpath,${libdir}']))

data_dir = get_option('datadir')
foreach text : [['--man-page', 'ngcorner.1', get_option('mandir') / 'man1'],
                ['--schema', 'study.schema.json', data_dir / 'ngcorner']]
  custom_target(text[1], command: [program, text[0]], depends: library, output: text[1], capture: true,
    install: true, install_dir: text[2])
endforeach
subdir('src/cli/completion')
foreach folder : ['circuits', 'testbenches', 'configs']
  install_subdir(folder, install_dir: data_dir / 'ngcorner' / 'examples')
endforeach
install_subdir('docs', install_dir: data_dir / 'doc' / 'ngcorner')
install_data('README.md', install_dir: data_dir / 'doc' / 'ngcorner')

if get_option('tests')
  subdir('tests')
endif
