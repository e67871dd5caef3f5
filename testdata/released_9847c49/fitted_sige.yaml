version: 1
extends: fitted_lde.yaml
devices:
  pmos:
    sige:
      source: Fitted to sige.csv
      saref: 7.2e-07
      sbref: 7.2e-07
      r: -0.274375
      k: 0.2491555
      kw: 0.0
      relaxation: 1.550848e-07
      alpha: 0.3
      swept: [1.2e-07, 2.4e-06]
