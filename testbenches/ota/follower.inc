* The subcircuit `ota` as a voltage follower, with its supplies, bias and load.
* vloop lies in the feedback path: at AC it opens the loop, and at DC it moves the output alone.
.param vdd=1.8 ibias=10u cload=5p

vdd vdd 0 dc {vdd} ac 0
vss vss 0 dc 0 ac 0
ibias vdd bias {ibias}
vmid mid 0 {vdd/2}
vin inp mid dc 0 ac 0 pulse(0 0.4 0 1n 1n 249n 1)
vloop out inn dc 0 ac 1
xdut inp inn out bias vdd vss ota
cload out 0 {cload}

.options reltol=1e-5 vntol=1e-8 noinit
