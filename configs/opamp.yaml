# The Miller OTA as a two-stage op-amp: models over 4 sigma, in the 47 strongest of 50 statistical variables.
command: fit
deck: ../testbenches/miller_ota/ac.cir
sections: {statistical: detailed}
screen: 47
samples: 8000   # 1,500 are enough for all but cmrr and psrr_vss, which pass through a null
test_samples: 2000
spread: 4

units: {offset: V, power: W, gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB}
