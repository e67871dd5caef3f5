version: 1
extends: whole.yaml
simulation: {well_proximity: folded}
devices:
  pmos:
    well_proximity:
      source: Fitted to wells.csv
      bins: []
      kvth0we: -0.003988279
      ku0we: -0.006338676
      lkvth0we: 0.0
      wkvth0we: 0.0
      pkvth0we: 0.0
      lku0we: 0.0
      wku0we: 0.0
      pku0we: 0.0
      dl: 0.0
      dw: 0.0
      k2we: 0.0
      web: 0.0
      wec: 0.0
      swept_sca: 5.0
