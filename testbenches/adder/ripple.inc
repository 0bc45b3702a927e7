* The input `in` rises at 0 and sends a carry through every bit, so that s7 falls.
.include ../../circuits/adder.cir
.param vdd=1.8 slope=100p cload=10f

vdd vdd 0 {vdd}
vin in 0 pwl(0 0 {slope} {vdd})
cload s7 0 {cload}

* Bypass skips the devices that the carry has not reached or has left, and autostop ends the run at s7's edge.
.options bypass=1 autostop noinit
.tran 20p 4n
.meas tran delay trig v(in) val={vdd/2} rise=1 targ v(s7) val={vdd/2} fall=1
