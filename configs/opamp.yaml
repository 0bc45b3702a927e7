# The Miller OTA as a two-stage op-amp: models over 4 sigma, in the 47 strongest of 50 statistical variables.
command: fit
deck: ../testbenches/miller_ota/ac.cir
sections: {statistical: detailed}
screen: 47
# cmrr and psrr_vss pass through a null and need this many samples, which take about ten minutes to fit.
# For the other measures -n 1500 --test-samples 500 is enough.
samples: 8000
test_samples: 2000
spread: 4

units: {offset: V, power: W, gain: dB, ugbw: Hz, pm: deg, cmrr: dB, psrr_vdd: dB, psrr_vss: dB}
