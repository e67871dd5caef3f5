version: 1
extends: whole.yaml
devices:
  nmos:
    stress:
      source: BSIM4 cards in cards.lib, section tt
      bins: []
      saref: 7.2e-07
      sbref: 7.2e-07
      ku0: -6.0e-09
      lku0: 0.0
      wku0: 0.0
      pku0: 0.0
      tku0: 0.0
      llodku0: 0.0
      wlodku0: 0.0
      kvth0: 1.8e-09
      lkvth0: 0.0
      wkvth0: 1.0e-07
      pkvth0: 0.0
      llodvth: 0.0
      wlodvth: 1.0
      wlod: 0.0
      xl: 0.0
      xw: 0.0
      kvsat: 0.0
      stk2: 0.0
      steta0: 0.0
    well_proximity:
      source: BSIM4 cards in cards.lib, section tt
      bins: []
      kvth0we: 0.0022
      ku0we: -0.0012
      lkvth0we: 0.0
      wkvth0we: 0.0
      pkvth0we: 0.0
      lku0we: 0.0
      wku0we: 0.0
      pku0we: 0.0
      dl: 0.0
      dw: 0.0
      k2we: 0.0
      web: 80.0
      wec: 400.0
      swept_sca: null
  pmos:
    stress:
      source: BSIM4 cards in cards.lib, section tt
      bins: []
      saref: 7.2e-07
      sbref: 7.2e-07
      ku0: 7.0e-09
      lku0: 0.0
      wku0: 0.0
      pku0: 0.0
      tku0: 0.0
      llodku0: 0.0
      wlodku0: 0.0
      kvth0: 1.2e-09
      lkvth0: 0.0
      wkvth0: 0.0
      pkvth0: 0.0
      llodvth: 0.0
      wlodvth: 0.0
      wlod: 0.0
      xl: 0.0
      xw: 0.0
      kvsat: 0.0
      stk2: 0.0
      steta0: 0.0
    well_proximity:
      source: BSIM4 cards in cards.lib, section tt
      bins: []
      kvth0we: -0.0026
      ku0we: -0.0015
      lkvth0we: 0.0
      wkvth0we: 0.0
      pkvth0we: 0.0
      lku0we: 0.0
      wku0we: 0.0
      pku0we: 0.0
      dl: 0.0
      dw: 0.0
      k2we: 0.0
      web: 80.0
      wec: 400.0
      swept_sca: null
