* Output swing: the range in which the DC gain stays within 10 dB of its value at mid-supply (point 45).
.control
dc vloop -0.9 0.9 0.02
let slope = abs(deriv(v(inn)))
let gain_drop = db(slope / slope[45])
meas dc out_low find v(out) when gain_drop=10 fall=1
meas dc out_high find v(out) when gain_drop=10 rise=1
let swing = out_high - out_low
print swing
.endc
