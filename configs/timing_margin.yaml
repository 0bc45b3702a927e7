# Bounds on a formula alone: the slack of a path whose delays are only partly known.
command: bounds

uncertain:
  logic: {normal: {mean: [580p, 600p], sigma: [25p, 35p], truncate: 4}}
  wire: {uniform: [80p, 140p]}
  jitter: {moments: {mean: 0, sigma: 8p, range: [-50p, 50p]}}
  vdd: {interval: [0.95, 1.05]}

dependence: unknown

formulas:
  delay: logic / vdd^1.3 + wire
  slack: 950p - delay - jitter

specs:
  - slack>=0
