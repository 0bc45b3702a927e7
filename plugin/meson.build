# The worker takes only the readers from the core, so the linker leaves OpenBLAS and its threads out.
worker_parts = files('worker/cards.c', 'worker/hazards.c')
worker = executable('ngcorner-worker',
  worker_parts,
  files('worker/host.c', 'worker/loaded.c', 'worker/main.c', 'worker/noise.c', 'worker/plan.c', 'worker/sampler.c',
        'worker/shims.c', 'worker/spice.c', 'worker/start.c', 'worker/stop.c', 'worker/transistors.c',
        'worker/waveform.c'),
  files('worker/original.c', 'worker/snapshot.c', 'worker/witness.c'),
  include_directories: includes, link_with: core_library, link_args: '-Wl,--as-needed', export_dynamic: true,
  install: true, install_dir: parts_dir)

if import('fs').is_file('inside/meson.build')
  subdir('inside')
endif
