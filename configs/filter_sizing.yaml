# A 2 kHz low-pass filter from stock parts, which meets its specs with every part at the end of its tolerance.
command: size
deck: ../testbenches/filter/lowpass.cir
vary: {r*: 1%, c*: 2%}
sigma: inf

specs:
  - 1.92k<=corner<=2.08k
  - peak<=0.1
  - stop<=-39

# With no objective, the least margin is made as large as it can be.
sizes:
  r1: 1k:100k:E24
  r2: 1k:100k:E24
  c1: 1n:100n:E12
  c2: 1n:100n:E12

units: {corner: Hz, peak: dB, stop: dB}
