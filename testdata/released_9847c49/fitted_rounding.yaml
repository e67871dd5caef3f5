version: 1
extends: fitted_sige.yaml
devices:
  nmos:
    rounding:
      source: Fitted to rounding.csv
      lengths: [4.5e-08, 6.0e-08, 1.6e-07, 3.2e-07]
      ion: [753.1675, 598.1973, 272.7854, 156.6398]
      ioff: [0.0001389454, 9.641736e-05, 2.69358e-05, 1.09393e-05]
      swing: 0.1
      leakage_gain: 1.0
      overlap: 1.8e-08
      charge: 2.049113e-09
      edge: 2.5e-08
      ka: 0.0
      kb: 349695.6
      slant_on: 4.267808e-12
      slant_off: 0.1786999
      source_weight: 0.2874949
      simulated: null
