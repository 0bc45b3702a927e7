.include ../../circuits/miller_ota.cir
.include ../ota/follower.inc
