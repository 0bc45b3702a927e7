# 6T cell at 1.2 V: its three static margins in 22 statistical variables.
# `fit` models them over 5 sigma; `worst` and `yield` take the same study and use its specs.
command: fit
testbenches:
  - ../testbenches/sram/hold.cir
  - ../testbenches/sram/read.cir
  - ../testbenches/sram/write.cir
model: p2m
samples: 1500
test_samples: 500
spread: 5

specs:
  - snm>=400m
  - read_margin>=180m
  - write_margin>=390m

units: {snm: V, read_margin: V, write_margin: V}
