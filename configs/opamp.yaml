# The Miller OTA as a two-stage op-amp: piecewise-linear models over 4 sigma, in 26 statistical variables.
command: fit
deck: ../testbenches/miller_ota/ac.cir
model: p2m
samples: 1500
test_samples: 500
spread: 4

units: {offset: V, power: W, gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB}
