* Offset, power, open-loop response and rejection of a follower.
.control
op
let offset = v(inp) - v(inn)
let power = -i(vdd) * v(vdd)
print offset power

* The inverse of the gain is nearly linear in frequency, so that few points find its crossing well.
ac dec 25 10 100meg
let loop_db = db(v(out) / v(inn))
let inverse = mag(v(inn) / v(out))
let margin = 180 / pi * cph(v(out) / v(inn))
meas ac gain find loop_db at=10
meas ac ugbw when inverse=1
meas ac pm find margin when inverse=1

* Rejection at 1 kHz. A follower's output shows each disturbance as referred to the input.
alter @vin[acmag]=1
alter @vloop[acmag]=-1
ac lin 1 1k 1k
let cmrr = -db(v(out))
print cmrr

alter @vin[acmag]=0
alter @vloop[acmag]=0
alter @vdd[acmag]=1
ac lin 1 1k 1k
let psrr_vdd = -db(v(out))
print psrr_vdd

alter @vdd[acmag]=0
alter @vss[acmag]=1
ac lin 1 1k 1k
let psrr_vss = -db(v(out))
print psrr_vss
.endc
