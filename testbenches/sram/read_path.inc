* Everything around the read path `xdut`, which the deck places.
.include ../../circuits/sram_read_path.cir
.param vdd=1.8 slope=100p cload=20f

vdd vdd 0 {vdd}
vrow row 0 pwl(0 0 {slope} {vdd})
cload out 0 {cload}

* Cell 0 holds a 0. The others hold a 1, and so leak from the bit line that should stay high.
.ic v(xdut.xcell0.q)=0
.ic v(xdut.xcell1.qb)=0 v(xdut.xcell2.qb)=0 v(xdut.xcell3.qb)=0 v(xdut.xcell4.qb)=0 v(xdut.xcell5.qb)=0
.ic v(xdut.xcell6.qb)=0 v(xdut.xcell7.qb)=0 v(xdut.xcell8.qb)=0 v(xdut.xcell9.qb)=0 v(xdut.xcell10.qb)=0
.ic v(xdut.xcell11.qb)=0 v(xdut.xcell12.qb)=0 v(xdut.xcell13.qb)=0 v(xdut.xcell14.qb)=0 v(xdut.xcell15.qb)=0

* Bypass skips the idle cells, and autostop ends the run at the output's edge.
.options bypass=1 autostop noinit
.tran 15p 3n
.meas tran delay trig v(row) val={vdd/2} rise=1 targ v(out) val={vdd/2} rise=1
