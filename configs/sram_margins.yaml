# 6T cell at 1.2 V: piecewise-linear models of its three static margins over 5 sigma,
# each in the 32 strongest of 46 statistical variables.
command: fit
testbenches:
  - ../testbenches/sram/hold.cir
  - ../testbenches/sram/read.cir
  - ../testbenches/sram/write.cir
sections: {statistical: detailed}
screen: 32
model: p2m
samples: 1500
test_samples: 500
spread: 5

units: {snm: V, read_margin: V, write_margin: V}
