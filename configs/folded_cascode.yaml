# Folded-cascode OTA on the generic process: 42 statistical and 3 operating variables.
testbenches:
  - ../testbenches/folded_cascode/ac.cir
  - ../testbenches/folded_cascode/swing.cir
  - ../testbenches/folded_cascode/noise.cir
  - ../testbenches/folded_cascode/step.cir

ranges:
  vdd: [1.62, 1.98]
  temp: [-40, 125]
  ibias: [9u, 11u]

specs:
  - offset<=10m
  - offset>=-10m
  - swing>=0.49
  - gain>=67
  - ugbw>=8.5Meg
  - pm>=86.4
  - cmrr>=50
  - psrr_vdd>=70
  - psrr_vss>=50
  - irn_100<=840n
  - irn_10k<=86n
  - irn_1meg<=22.3n
  - flicker_corner<=255k
  - settle_fall<=115n
  - settle_rise<=112n
  - slew_fall>=5.5Meg
  - slew_rise>=5.8Meg

units: {offset: V, swing: V, gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB,
        irn_100: V/√Hz, irn_10k: V/√Hz, irn_1meg: V/√Hz, flicker_corner: Hz,
        settle_fall: s, settle_rise: s, slew_fall: V/s, slew_rise: V/s,
        power: W, out_low: V, out_high: V, rise_time: s, fall_time: s}
