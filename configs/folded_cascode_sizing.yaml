# The folded-cascode OTA: 14 sizes and 42 statistical variables, for the least gate area at 3 sigma.
command: size
deck: ../testbenches/folded_cascode/ac.cir

ranges:
  vdd: [1.62, 1.98]
  temp: [-40, 125]

specs:
  - gain>=70
  - ugbw>=12Meg
  - pm>=80
  - -6m<=offset<=6m
  - power<=260u
saturation: xdut.*>=20m
values_only: true   # the distances of sixteen saturation margins would cost more than the sizing

# Names with commas keep their ratio. The third number is the grid.
sizes:
  xdut.xinp.w,xdut.xinn.w: 4u:120u:5n
  xdut.xinp.l,xdut.xinn.l: 0.18u:3u:5n
  xdut.xsrcp.w,xdut.xsrcn.w: 8u:120u:5n
  xdut.xsrcp.l,xdut.xsrcn.l,xdut.xpbias.l: 0.25u:4u:5n
  xdut.xpcasp.w,xdut.xpcasn.w: 4u:100u:5n
  xdut.xpcasp.l,xdut.xpcasn.l: 0.18u:2u:5n
  xdut.xncasp.w,xdut.xncasn.w: 2u:60u:5n
  xdut.xncasp.l,xdut.xncasn.l: 0.18u:2u:5n
  xdut.xmirp.w,xdut.xmirn.w: 1u:40u:5n
  xdut.xmirp.l,xdut.xmirn.l: 0.25u:4u:5n
  xdut.xtail.w: 4u:60u:5n
  xdut.xpbias.w: 2u:40u:5n
  xdut.xpcas.w: 0.4u:6u:5n
  xdut.rbias: 10k:60k:100
minimize: gate_area

units: {gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB, offset: V, power: W}
