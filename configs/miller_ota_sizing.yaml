# The Miller OTA with tighter specs than it meets, and the least gate area that does meet them at 3 sigma.
command: size
deck: ../testbenches/miller_ota/ac.cir

ranges:
  vdd: [1.62, 1.98]
  temp: [-40, 125]

specs:
  - gain>=80
  - ugbw>=12Meg
  - pm>=65
  - -4m<=offset<=4m
  - power<=300u

sizes:
  auto: true              # every width and length, with pairs and mirrors kept together
  xdut.rz: 500:10k:E24
minimize: gate_area

units: {gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB, offset: V, power: W}
