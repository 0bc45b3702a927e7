core_sources += files(
  'campaign.c',
  'commands.c',
  'launch.c',
  'run.c',
  'run_corners.c',
  'run_open.c',
  'run_report.c',
  'versions.c',
)
subdir('open')
subdir('results')
subdir('explain')
foreach command : ['worst', 'sdp', 'corners', 'size', 'mc', 'yield', 'fit', 'bounds', 'compare', 'inspect', 'init']
  subdir(command)
endforeach
