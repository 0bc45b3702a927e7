# 8-bit adder, a0 to s7: one sparse model for each of 168 modes, in 458 statistical variables.
command: fit
deck: ../testbenches/adder/a0_to_s7.cir
model: msr
samples: 6300   # 30 a mode, and a fifth of the total to test on

ranges:
  vdd: {values: [1.62, 1.8, 1.98]}
  slope: {values: [20p, 40p, 70p, 100p, 160p, 250p, 400p]}
  cload: {values: [2f, 4f, 7f, 10f, 16f, 25f, 40f, 60f]}

units: {delay: s}
