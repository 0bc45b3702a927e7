# 8-bit adder, b0 to s7: the likeliest corner at the 99th percentile of the delay,
# in 34 correlated inter-die variables. The correlations are illustrative.
deck: ../testbenches/adder/b0_to_s7.cir
set: {mismatch: 0}
method: sdp
percentile: 99

correlation:
  # A thicker oxide raises the threshold and the body effect, and lowers the overlap capacitance.
  - variables: [n_tox, p_tox, n_vth0, p_vth0, n_k1, p_k1, n_cov, p_cov]
    matrix:
      - [1]
      - [0.6, 1]
      - [0.4, 0.24, 1]
      - [0.24, 0.4, 0.6, 1]
      - [0.5, 0.3, 0.5, 0.3, 1]
      - [0.3, 0.5, 0.3, 0.5, 0.6, 1]
      - [-0.6, -0.36, -0.2, -0.12, -0.3, -0.18, 1]
      - [-0.36, -0.6, -0.12, -0.2, -0.18, -0.3, 0.6, 1]
  # Both types share their lithography.
  - variables: [n_lint, p_lint, n_wint, p_wint]
    matrix:
      - [1]
      - [0.9, 1]
      - [0.3, 0.27, 1]
      - [0.27, 0.3, 0.9, 1]
  # Transport
  - variables: [n_u0, p_u0, n_vsat, p_vsat, n_ua, p_ua]
    matrix:
      - [1]
      - [0.3, 1]
      - [0.5, 0.15, 1]
      - [0.15, 0.5, 0.3, 1]
      - [-0.4, -0.12, -0.2, -0.06, 1]
      - [-0.12, -0.4, -0.06, -0.2, 0.3, 1]
  # Short-channel effects
  - variables: [n_dvt0, p_dvt0, n_eta0, p_eta0, n_pclm, p_pclm, n_k2, p_k2]
    matrix:
      - [1]
      - [0.4, 1]
      - [0.7, 0.28, 1]
      - [0.28, 0.7, 0.4, 1]
      - [0.5, 0.2, 0.6, 0.24, 1]
      - [0.2, 0.5, 0.24, 0.6, 0.4, 1]
      - [0.3, 0.12, 0.3, 0.12, 0.2, 0.08, 1]
      - [0.12, 0.3, 0.12, 0.3, 0.08, 0.2, 0.4, 1]
  # Weak inversion
  - variables: [n_nfactor, p_nfactor, n_voff, p_voff]
    matrix:
      - [1]
      - [0.2, 1]
      - [-0.5, -0.1, 1]
      - [-0.1, -0.5, 0.2, 1]
  # Heavier source and drain doping raises the capacitance and lowers the resistance.
  - variables: [n_cj, p_cj, n_rdsw, p_rdsw]
    matrix:
      - [1]
      - [0.2, 1]
      - [-0.5, -0.1, 1]
      - [-0.1, -0.5, 0.2, 1]

units: {delay: s}
