# The smallest 6T cell that can be both read and written at 5 sigma.
command: size
testbenches:
  - ../testbenches/sram/read.cir
  - ../testbenches/sram/write.cir
sigma: 5

specs:
  - read_margin>=200m
  - write_margin>=400m

sizes:
  xleft.xdown.w,xright.xdown.w: 0.22u:1.5u:5n
  xleft.xdown.l,xright.xdown.l: 0.18u:0.6u:5n
  xleft.xup.w,xright.xup.w: 0.22u:1.5u:5n
  xleft.xup.l,xright.xup.l: 0.18u:0.6u:5n
  xleft.xaccess.w,xright.xaccess.w: 0.22u:1.5u:5n
  xleft.xaccess.l,xright.xaccess.l: 0.18u:0.6u:5n
minimize: gate_area

units: {read_margin: V, write_margin: V}
