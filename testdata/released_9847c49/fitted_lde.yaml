version: 1
extends: fitted_wells.yaml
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
    on_state:
      source: ngspice on wrappers.lib tt (sha256:c6932252bce8) at 1.1 V
      sizes:
      - l: 4.5e-08
        w: 1.25e-07
        gm_id: 2.53
        mobility_gain: 0.4744
        curvature: [-4.183, 0.5447, -0.2911]
      - l: 5.4e-08
        w: 1.25e-07
        gm_id: 2.674
        mobility_gain: 0.5381
        curvature: [-4.354, 0.5429, -0.287]
      - l: 6.75e-08
        w: 1.25e-07
        gm_id: 2.832
        mobility_gain: 0.6098
        curvature: [-4.486, 0.5201, -0.2722]
      - l: 9.0e-08
        w: 1.25e-07
        gm_id: 3.007
        mobility_gain: 0.691
        curvature: [-4.567, 0.4672, -0.2418]
      - l: 1.35e-07
        w: 1.25e-07
        gm_id: 3.205
        mobility_gain: 0.7831
        curvature: [-4.575, 0.372, -0.1898]
      - l: 1.5e-07
        w: 6.0e-07
        gm_id: 3.247
        mobility_gain: 0.803
        curvature: [-4.566, 0.3466, -0.1762]
      - l: 2.25e-07
        w: 1.25e-07
        gm_id: 3.382
        mobility_gain: 0.8651
        curvature: [-4.511, 0.2557, -0.1285]
      - l: 4.5e-07
        w: 1.25e-07
        gm_id: 3.526
        mobility_gain: 0.9311
        curvature: [-4.411, 0.1406, -0.06952]
      - l: 1.35e-06
        w: 1.25e-07
        gm_id: 3.627
        mobility_gain: 0.9768
        curvature: [-4.315, 0.04966, -0.02424]
    gm_id: null
    mobility_gain: null
    vdd: 1.1
    nonmonotonic:
      source: 'Fitted to lde.csv, but for stil, stiv, ca: Invented; illustrative only'
      pairs:
        sa:
          reference: [7.2e-07, 7.2e-07]
          sizes:
          - l: 1.5e-07
            w: 6.0e-07
            vth: {a: 18.94322, b: 0.08593098, c: 0.04121098, d: 0.02574084, beta: 368.712, n: 0.5005008}
            idsat: {a: 32.17918, b: 0.07229025, c: 0.02222827, d: -0.04141214, beta: 22.86758, n: 0.5092813}
            swept: [1.2e-07, 2.4e-06]
