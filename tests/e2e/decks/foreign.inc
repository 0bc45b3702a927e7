* A maker's model, in the manner of PSpice and LTspice
.subckt part in out params: gain=2, top=1.5
.model slow npn(bf=50 is=1e-15 mfg=maker)
.model fast ako:slow npn(bf=200)
.model relay vswitch(von=1 voff=0.5 ron=10 roff=1meg)
.model snap vswitch(vt=0.5 vh=0.1 ron=20)
.model ideal d(ron=1 roff=1meg vfwd=0.3)
vs in a 0
ra a 0 500 tc=1m,1u
e1 out 0 value={limit(gain*v(a), -top, top) + if(v(a) > 0 & v(a) < 5, pwrs(v(a), 2), 0) + stp(v(a))}
e2 t 0 value={table(v(a), 0, 0, 1, 2, 2, 3)}
e3 u 0 value={uplim(v(a), 1, 0.2) + dnlim(v(a), 1.3, 0.2) + vt + pwr(v(a), 2)}
rb a b 100k
rc a c 1k
q1 c b 0 [0] fast 2
r1 a s1 1k
s1 s1 0 a 0 relay
r2 a s2 1k
s2 s2 0 a 0 snap
r4 a d 1k
d1 d 0 ideal
.ends
