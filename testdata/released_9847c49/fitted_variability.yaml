version: 1
extends: fitted_rounding.yaml
devices:
  nmos:
    variability:
      source: Fitted to variability.csv
      c1: 1.994402e-18
      c2: 1.122201e+16
      decay: 2.001154e-08
      wc: 2.0e-08
      sigma_l: 2.0e-09
      fitted_lengths: [3.0e-08, 5.0e-07]
      a_beta: 7.986213e-09
      a_dibl: 8.0e-10
      a_n: 0.0
      vds: 0.5
      overdrive: 0.2
      gm_id: 10.0
      by_length:
        gm_id: 10.0
        vds: 0.5
        lengths:
        - {l: 4.5e-08, gm_id: 11.09, mobility_gain: 0.722}
        - {l: 5.85e-08, gm_id: 11.18, mobility_gain: 0.7813}
        - {l: 9.0e-08, gm_id: 11.29, mobility_gain: 0.8548}
        - {l: 1.8e-07, gm_id: 11.4, mobility_gain: 0.9267}
        - {l: 4.5e-07, gm_id: 11.47, mobility_gain: 0.9707}
        - {l: 1.35e-06, gm_id: 11.49, mobility_gain: 0.9903}
      process_vth: 0.012
      process_beta: 0.02
