unit_tests += {'csv': files('test_csv.c'), 'extreme': files('test_extreme.c'), 'fit': files('test_fit.c')}
foreach name : ['msr', 'msr_scale', 'ridges', 'sdp']
  bench_programs += {name: files('../../bench' / name + '.c')}
endforeach
