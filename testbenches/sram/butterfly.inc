* The transfer curves of a cell's two halves, swept along the diagonals of the butterfly plot (Seevinck,
* List and Lohstroh, 1987). Both curves are held at q - qb = vdd * v(u). Their distance, v(q) - v(q_in), is
* then the side of the square that fits between them, with one sign in each lobe.
.include ../../circuits/sram_cell.cir
.param vdd=1.2

vdd vdd 0 {vdd}
vwl wl 0 {wl_level*vdd}
vbl bl 0 {bl_level*vdd}
vu u 0 0
xleft  qb_in q  bl  wl vdd half_cell
xright q_in  qb vdd wl vdd half_cell
eleft  q    qb_in u 0 {vdd}
eright q_in qb    u 0 {vdd}

.options reltol=1e-4 noinit
