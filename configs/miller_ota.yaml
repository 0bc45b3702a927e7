# Two-stage Miller OTA on the generic process: 26 statistical and 3 operating variables.
testbenches:
  - ../testbenches/miller_ota/ac.cir
  - ../testbenches/miller_ota/swing.cir
  - ../testbenches/miller_ota/step.cir

ranges:
  vdd: [1.62, 1.98]
  temp: [-40, 125]
  ibias: [9u, 11u]

specs:
  - swing>=0.93
  - gain>=82.3
  - ugbw>=7.5Meg
  - pm>=72
  - cmrr>=58
  - psrr_vdd>=76
  - psrr_vss>=58
  - settle_fall<=100n
  - settle_rise<=100n
  - slew_fall>=6Meg
  - slew_rise>=6.5Meg

units: {swing: V, gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB,
        settle_fall: s, settle_rise: s, slew_fall: V/s, slew_rise: V/s,
        offset: V, power: W, out_low: V, out_high: V, rise_time: s, fall_time: s}
