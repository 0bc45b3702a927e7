# From a folder under the prefix back up to it.
to_prefix_from = {}
foreach folder : [parts_dir, get_option('datadir') / 'ngcorner']
  up = []
  foreach part : folder.split('/')
    up += '..'
  endforeach
  to_prefix_from += {folder: '/'.join(up)}
endforeach

executable('ngcorner-inside', files('call.c', 'main.c', 'vectors.c'),
  c_args: '-DNGC_TO_BIN="@0@"'.format(to_prefix_from[parts_dir] / get_option('bindir')),
  include_directories: [includes, include_directories('..')], link_with: core_library,
  link_args: '-Wl,--as-needed', install: true, install_dir: parts_dir)
import('fs').copyfile('ngcorner-call.sp', install: true, install_dir: parts_dir)

# The file that users load finds the other two from where it stands: beside it in the build folder.
configure_file(input: 'ngcorner.sp.in', output: 'ngcorner.sp', configuration: {'PARTS': '.'})
installed_loader = configure_file(input: 'ngcorner.sp.in', output: 'ngcorner.sp.installed',
  configuration: {'PARTS': to_prefix_from[get_option('datadir') / 'ngcorner'] / parts_dir})
install_data(installed_loader, rename: 'ngcorner.sp', install_dir: get_option('datadir') / 'ngcorner')
