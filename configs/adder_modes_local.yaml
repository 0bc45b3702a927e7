# 8-bit adder, a0 to s7: one sparse model for each of 168 modes, in 4,066 statistical variables.
command: fit
deck: ../testbenches/adder/a0_to_s7_local.cir
model: msr
samples: 2184   # 10 a mode to fit on, and 3 to test on
test_samples: 504

ranges:
  vdd: {values: [1.62, 1.8, 1.98]}
  slope: {values: [20p, 40p, 70p, 100p, 160p, 250p, 400p]}
  cload: {values: [2f, 4f, 7f, 10f, 16f, 25f, 40f, 60f]}

units: {delay: s}
