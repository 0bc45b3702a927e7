# 6T cell at 1.2 V, mismatch only: how rarely each static margin fails, and the yield of an array.
# The hold and read margins are the smaller of two lobes, so each fails in two regions, one for each half of the cell.
command: yield
testbenches:
  - ../testbenches/sram/hold.cir
  - ../testbenches/sram/read.cir
  - ../testbenches/sram/write.cir
set: {process: 0}

specs:
  - snm>=400m
  - read_margin>=180m
  - write_margin>=390m

cells: 65536
units: {snm: V, read_margin: V, write_margin: V}
