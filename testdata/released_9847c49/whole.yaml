version: 1
name: demo45
description: An invented 45 nm process with every effect on. Illustrative only.
illustrative: true

layers:
  active: 1/0
  poly: 2/0
  nwell: 3/0
  contact: 4/0
  metal1: 5/0
  via1: 6/0
  metal2: 7/0
  tap: 8/0
  resistor: 9/0
  via2: 16/0
  metal3: 17/0
  printed_active: 1/100
  printed_poly: 2/100
  ntap: tap and nwell
  ptap: tap not nwell

geometry:
  diffusion: active
  taps: tap
  poly: poly
  contact: contact
  well: nwell
  resistor: resistor
  sti_search: 2u
  smax: 3u
  scref: 1u

printing:
  diffusion: printed_active
  poly: printed_poly
  diffusion_radius: 60n
  poly_radius: 30n
  corners:
    defocus: {diffusion_radius: 90n, diffusion_bias: -12n}

columns:
  poly_space: {kind: distance, layer: poly, search: 2u}
  metal1_cover: {kind: coverage, layer: metal1}
  metal2_cover: {kind: coverage, layer: metal2}

stack:
  vias:
    contact: [active, tap, poly, metal1]
    via1: [metal1, metal2]
    via2: [metal2, metal3]
  labels: {metal1: [5/1], metal2: [7/1], metal3: [17/1]}
  bodies: {nwell: ntap}
  substrate_tap: ptap

simulation:
  family: bsim4
  version: 4.7
  stress: folded
  well_proximity: native

variation: {np_correlation: 0.4}

drawing:
  sa: 0.12u
  sd: 0.14u
  length: 45n
  width: 0.25u
  contact: 60n
  contact_gap: 40n
  spacing: 80n
  poly_overhang: 60n
  poly_spacing: 0.1u
  poly_gap: 40n
  well_enclosure: 0.1u
  well_gap: 0.1u
  well_spacing: 0.4u

array:
  source: Invented; illustrative only
  switch: nmos
  pull_up: pmos
  levels:
    - {cut: contact, metal: metal1, size: 60n, space: 80n, enclosure: 10n}
    - {cut: via1, metal: metal2, size: 60n, space: 80n, enclosure: 20n}
    - {cut: via2, metal: metal3, size: 60n, space: 80n, enclosure: 20n}
  wire: metal1
  wire_space: 0.1u
  sheet_resistance: 0.2
  well_margin: 0.1u

devices:
  nmos:
    type: nmos
    vdd: 1.1
    vth_gain: 1.062
    models: [wrapped_nmos, demo45_nmos]
    outside: [nwell]
    on_state:
      source: ngspice on the invented cards of testdata/demo45.lib at 1.1 V
      sizes:
        - {l: 45n, w: 0.25u, gm_id: 2.53, mobility_gain: 0.4744, curvature: [-4.183, 0.5447, -0.2911]}
        - {l: 54n, w: 0.25u, gm_id: 2.674, mobility_gain: 0.5381, curvature: [-4.354, 0.5429, -0.287]}
        - {l: 67.5n, w: 0.25u, gm_id: 2.832, mobility_gain: 0.6098, curvature: [-4.486, 0.5201, -0.2722]}
        - {l: 90n, w: 0.25u, gm_id: 3.007, mobility_gain: 0.691, curvature: [-4.567, 0.4672, -0.2418]}
        - {l: 135n, w: 0.25u, gm_id: 3.205, mobility_gain: 0.7831, curvature: [-4.575, 0.372, -0.1898]}
        - {l: 225n, w: 0.25u, gm_id: 3.382, mobility_gain: 0.8651, curvature: [-4.511, 0.2557, -0.1285]}
        - {l: 450n, w: 0.25u, gm_id: 3.526, mobility_gain: 0.9311, curvature: [-4.411, 0.1406, -0.06952]}
        - {l: 1350n, w: 0.25u, gm_id: 3.627, mobility_gain: 0.9768, curvature: [-4.315, 0.04966, -0.02424]}
    stress:
      source: &invented Invented; illustrative only
      saref: 0.72u
      sbref: 0.72u
      ku0: -6e-9
      kvth0: 1.8e-9
      wkvth0: 1e-7
      wlodvth: 1
    well_proximity: {source: *invented, kvth0we: 2.2m, ku0we: -1.2m, web: 80, wec: 400}
    nonmonotonic:
      source: *invented
      pairs:
        sa: &sa
          reference: [0.72u, 0.72u]
          sizes:
            - l: 45n
              w: 0.1u
              vth: {a: 2, b: 0.05, c: 0.3, d: 24m, beta: 0.3, n: 1.5}
              idsat: {a: 1.5, b: 0.05, c: 0.4, d: -0.14, beta: 0.4, n: 1.2}
            - l: 45n
              w: 4u
              vth: {a: 2, b: 0.05, c: 0.3, d: 16m, beta: 0.3, n: 1.5}
              idsat: {a: 1.5, b: 0.05, c: 0.4, d: -0.1, beta: 0.4, n: 1.2}
            - l: 1u
              w: 0.1u
              vth: {a: 2, b: 0.05, c: 0.5, d: 10m, beta: 0.3, n: 1.5}
              idsat: {a: 1.5, b: 0.05, c: 0.6, d: -0.06, beta: 0.4, n: 1.2}
            - l: 1u
              w: 4u
              vth: {a: 2, b: 0.05, c: 0.5, d: 6m, beta: 0.3, n: 1.5}
              idsat: {a: 1.5, b: 0.05, c: 0.6, d: -0.04, beta: 0.4, n: 1.2}
        stil: &stil
          reference: [0.32u, 0.32u]
          sizes:
            - {l: 45n, w: 0.1u, vth: &far {a: 3, b: 0.02, c: 0.2, d: 6m, beta: 0.2}, idsat: &less {a: 3, b: 0.02, c: 0.3, d: -0.05, beta: 0.2}}
            - {l: 45n, w: 4u, vth: *far, idsat: *less}
            - {l: 1u, w: 0.1u}
            - {l: 1u, w: 4u}
        stiv: &stiv
          reference: [0.32u, 0.32u]
          sizes:
            - {l: 45n, w: 0.1u, vth: *far, idsat: *less}
            - {l: 45n, w: 4u}
            - {l: 1u, w: 0.1u, vth: *far, idsat: *less}
            - {l: 1u, w: 4u}
        ca: &ca
          reference: [40n, 40n]
          sizes:
            - {l: 45n, w: 0.1u, vth: &near {a: 8, b: 0.02, c: 0.1, d: 2m}, idsat: &more {a: 20, b: 0.02, c: 0.2, d: 12m}}
            - {l: 45n, w: 4u, vth: *near, idsat: *more}
            - {l: 1u, w: 0.1u}
            - {l: 1u, w: 4u}
    rounding:
      source: *invented
      lengths: [35n, 40n, 45n, 52n, 60n, 100n, 200n]
      ion: [941.0, 850.7, 778.7, 698.1, 625.4, 412.5, 222.3]
      ioff: [206.0u, 139.1u, 105.5u, 79.68u, 62.92u, 31.71u, 14.36u]
      swing: 77m
      leakage_gain: 0.95
      overlap: 18n
      charge: 4e-9
      edge: 20n
      kb: 5e5
      slant_on: 0.8
      slant_off: 0.1
    variability: &variability
      source: *invented
      c1: 3.2e-18
      c2: 6e14
      decay: 15n
      wc: 20n
      sigma_l: 1.5n
      a_beta: 6n
      a_dibl: 0.8n
      vds: 0.5
      gm_id: 10
      process_vth: 12m
      process_beta: 0.02
      by_length:
        gm_id: 10
        vds: 0.5
        lengths:
          - {l: 45n, gm_id: 11.09, mobility_gain: 0.722}
          - {l: 58.5n, gm_id: 11.18, mobility_gain: 0.7813}
          - {l: 90n, gm_id: 11.29, mobility_gain: 0.8548}
          - {l: 180n, gm_id: 11.4, mobility_gain: 0.9267}
          - {l: 450n, gm_id: 11.47, mobility_gain: 0.9707}
          - {l: 1350n, gm_id: 11.49, mobility_gain: 0.9903}
  pmos:
    type: pmos
    vdd: 1.1
    vth_gain: 1.062
    models: [demo45_pmos]
    inside: [nwell]
    on_state:
      source: ngspice on the invented cards of testdata/demo45.lib at 1.1 V
      sizes:
        - {l: 45n, w: 0.25u, gm_id: 2.861, mobility_gain: 0.7354, curvature: [-4.193, 0.4054, -0.235]}
        - {l: 54n, w: 0.25u, gm_id: 2.972, mobility_gain: 0.7808, curvature: [-4.264, 0.361, -0.2054]}
        - {l: 67.5n, w: 0.25u, gm_id: 3.078, mobility_gain: 0.8258, curvature: [-4.296, 0.3069, -0.1714]}
        - {l: 90n, w: 0.25u, gm_id: 3.18, mobility_gain: 0.8706, curvature: [-4.294, 0.2433, -0.1332]}
        - {l: 135n, w: 0.25u, gm_id: 3.282, mobility_gain: 0.9149, curvature: [-4.26, 0.1703, -0.09122]}
        - {l: 225n, w: 0.25u, gm_id: 3.362, mobility_gain: 0.9497, curvature: [-4.213, 0.1057, -0.05553]}
        - {l: 450n, w: 0.25u, gm_id: 3.422, mobility_gain: 0.9752, curvature: [-4.167, 0.05402, -0.02792]}
        - {l: 1350n, w: 0.25u, gm_id: 3.462, mobility_gain: 0.9918, curvature: [-4.131, 0.01823, -0.009312]}
    # These act on the signed VTH0, which is negative: a negative kvth0we raises |Vth|.
    stress: {source: *invented, saref: 0.72u, sbref: 0.72u, ku0: 7e-9, kvth0: 1.2e-9}
    well_proximity: {source: *invented, kvth0we: -2.6m, ku0we: -1.5m, web: 80, wec: 400}
    nonmonotonic:
      source: *invented
      pairs: {sa: *sa, stil: *stil, stiv: *stiv, ca: *ca}
    sige: {source: *invented, saref: 0.72u, sbref: 0.72u, r: -0.35, k: 60m, kw: 0.5}
    rounding:
      source: *invented
      lengths: [35n, 40n, 45n, 52n, 60n, 100n, 200n]
      ion: [449.5, 386.2, 339.5, 290.9, 250.4, 147.9, 72.88]
      ioff: [77.24u, 49.45u, 36.29u, 26.66u, 20.69u, 10.18u, 4.590u]
      swing: 76.6m
      leakage_gain: 1.01
      overlap: 18n
      charge: 4e-9
      edge: 20n
      kb: 4e5
      slant_on: 0.8
      slant_off: 0.1
    variability:
      <<: *variability
      by_length:
        gm_id: 10
        vds: 0.5
        lengths:
          - {l: 45n, gm_id: 11.16, mobility_gain: 0.9004}
          - {l: 58.5n, gm_id: 11.19, mobility_gain: 0.9268}
          - {l: 90n, gm_id: 11.22, mobility_gain: 0.9551}
          - {l: 180n, gm_id: 11.25, mobility_gain: 0.9789}
          - {l: 450n, gm_id: 11.26, mobility_gain: 0.9919}
          - {l: 1350n, gm_id: 11.27, mobility_gain: 0.9974}
