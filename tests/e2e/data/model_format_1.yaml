# Every construct of format 1. Never change this file: users hold models like it.
format: 1
inputs:
- {name: pc1, low: -3.0, high: 3.0, nominal: 0.0, distribution: normal, sum: {a: 0.5, b: 0.5}}
- {name: temp, low: -40.0, high: 125.0, nominal: 27.0}
modes:
  axes: [corner, vdd]
  values:
  - [tt, 1.8]
  - [ss, 1.62]
measures:
  delay:
    error: 0.04
    rms: 0.01
    kind: p2m
    centre: [0.0, 27.0]
    scale: [1.0, 50.0]
    formulas:
    - constant: 1.0
      terms:
      - [2.0, 0]
      - [3.0, 0, 1]
      ridges:
      - direction: [1.0, 0.0]
        curvature: 0.5
    - constant: 2.0
      ridges:
      - direction: [0.6, 0.8]
        low: -2.0
        high: 4.0
        values: [5.0, 2.5, 4.5, 4.0]
