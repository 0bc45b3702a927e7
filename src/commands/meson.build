core_sources += files()
foreach command : ['worst', 'sdp', 'mc', 'yield', 'fit', 'bounds', 'compare', 'inspect', 'init']
  subdir(command)
endforeach
