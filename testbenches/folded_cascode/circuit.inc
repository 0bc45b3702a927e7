.include ../../circuits/folded_cascode.cir
.include ../ota/follower.inc
