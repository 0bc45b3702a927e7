.include ../../circuits/miller_ota.cir
.include ../ota/follower.inc
.nodeset v(bias)=0.57
