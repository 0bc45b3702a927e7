# SRAM read path: one sparse model for each of 168 modes, in 3,400 statistical variables.
command: fit
deck: ../testbenches/sram/read_path_local.cir
model: msr
samples: 2184   # 10 a mode to fit on, and 3 to test on
test_samples: 504

ranges:
  vdd: {values: [1.62, 1.8, 1.98]}
  slope: {values: [20p, 40p, 70p, 100p, 160p, 250p, 400p]}
  cload: {values: [5f, 10f, 15f, 20f, 35f, 60f, 100f, 150f]}

units: {delay: s}
