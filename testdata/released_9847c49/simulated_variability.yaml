version: 1
extends: simulated_rounding.yaml
devices:
  pmos:
    variability:
      source: Gate slicing on wrappers.lib at 1.1 V, with given dopants
      c1: 3.256241e-18
      c2: 675501300000000.0
      decay: 1.923651e-08
      wc: 2.0e-08
      sigma_l: 1.5e-09
      fitted_lengths: [4.5e-08, 4.5e-07]
      a_beta: 6.0e-09
      a_dibl: 8.0e-10
      a_n: 0.0
      vds: 0.5
      overdrive: 0.2
      gm_id: 10.0
      by_length:
        gm_id: 10.0
        vds: 0.5
        lengths:
        - {l: 4.5e-08, gm_id: 11.155, mobility_gain: 0.9004}
        - {l: 5.85e-08, gm_id: 11.185, mobility_gain: 0.9268}
        - {l: 9.0e-08, gm_id: 11.218, mobility_gain: 0.9551}
        - {l: 1.8e-07, gm_id: 11.247, mobility_gain: 0.9789}
        - {l: 4.5e-07, gm_id: 11.263, mobility_gain: 0.9919}
        - {l: 1.35e-06, gm_id: 11.269, mobility_gain: 0.9974}
      process_vth: 0.012
      process_beta: 0.02
