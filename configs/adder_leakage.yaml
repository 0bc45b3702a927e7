# Bounds on the leakage of the 8-bit adder on a short-channel process whose statistics are only roughly known.
command: bounds
deck: ../testbenches/leakage/adder.cir

# The model is fitted over these ranges. The supply and the temperature may lie anywhere in theirs.
ranges:
  leff: [19.6n, 29.4n]    # 20 %
  vth: [0.378, 0.462]     # 10 %
  tox: [1.61n, 1.89n]     # 8 %
  vdd: [0.9, 1.1]         # 10 %
  temp: [50, 70]          # 10 degrees

leakage:
  length: leff
  threshold: vth
  oxide: tox
  supply: vdd
  temperature: temp
  subthreshold: isub
  gate: igate
  total: itotal
  max_error: 0.05         # terms are added to the model until each current is within 5 %

# Half of each variation is between chips and half moves this block within its chip.
# Each part is a truncated normal whose deviation is known to about 10 %, and whose mean to a fifth of a deviation.
uncertain:
  leff_global: &length {normal: {mean: [-0.14n, 0.14n], sigma: [0.62n, 0.77n], truncate: 3}}
  leff_local: *length
  vth_global: &threshold {normal: {mean: [-1.2m, 1.2m], sigma: [5.3m, 6.6m], truncate: 3}}
  vth_local: *threshold
  tox_global: &oxide {normal: {mean: [-4p, 4p], sigma: [18p, 22p], truncate: 3}}
  tox_local: *oxide

# Global parts are independent of local ones. How the parameters move together is not known.
dependence:
  unknown:
    - [leff_global, vth_global, tox_global]
    - [leff_local, vth_local, tox_local]

specs:
  - itotal<=1.2u

units: {isub: A, igate: A, itotal: A}
