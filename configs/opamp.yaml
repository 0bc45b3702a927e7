# The Miller OTA as a two-stage op-amp: models over 4 sigma, in the 47 strongest of 50 statistical variables.
command: fit
deck: ../testbenches/miller_ota/ac.cir
sections: {statistical: detailed}
screen: 47
samples: 1500
test_samples: 500
spread: 4

units: {offset: V, power: W, gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB}
