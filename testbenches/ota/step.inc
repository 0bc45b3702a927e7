* A follower's response to a 0.4 V step up at 0 and down at 250 ns. Settling is to 1 % of the step,
* and the slew rates are taken between 20 % and 70 % of it.
.control
tran 2n 500n
let moved = v(out) - v(out)[0]
let error = abs(moved - v(inp) + v(mid))
meas tran settle_rise when error=4m fall=last to=249n
meas tran settle_fall trig at=250n targ error val=4m fall=last
meas tran rise_time trig moved val=0.08 rise=1 targ moved val=0.28 rise=1
meas tran fall_time trig moved val=0.32 fall=1 targ moved val=0.12 fall=1
let slew_rise = 0.2 / rise_time
let slew_fall = 0.2 / fall_time
print slew_rise slew_fall
.endc
