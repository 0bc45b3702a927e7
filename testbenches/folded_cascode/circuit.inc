.include ../../circuits/folded_cascode.cir
.include ../ota/follower.inc
.nodeset v(bias)=0.85 v(xdut.pbias)={vdd-0.61} v(xdut.pcas)={vdd-0.93} v(xdut.mirror)=0.58
