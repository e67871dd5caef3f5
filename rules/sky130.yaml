version: 1
name: sky130
description: SkyWater SKY130, with the PDK's stress coefficients. It publishes none for wells.

layers:
  diff: 65/20
  tap: 65/44
  poly: 66/20
  nwell: 64/20
  dnwell: 64/18
  nsdm: 93/44
  psdm: 94/20
  lvtn: 125/44
  hvtp: 78/44
  hvi: 75/20
  hvntm: 125/20
  npc: 95/20
  low_voltage_native: 81/60
  hvtr: 18/20
  tunnel: 80/20
  # The marker of the 16 V devices, and those of the 20 V ones.
  extended_drain: 81/57 or 81/58 or 110/14
  drift: extended_drain not diff
  drift_contact: drift and licon and tap
  resistor: 65/13 or 66/13
  poly_resistor: 66/13
  precision_resistor: 86/20 or 79/20
  # The PDK's layer table calls it poly.short. It lies on the links of the tie cells.
  link: 66/15
  licon: 66/44
  li1: 67/20
  mcon: 67/44
  met1: 68/20
  via: 68/44
  met2: 69/20
  via2: 69/44
  met3: 70/20
  capm: 89/44
  met4: 71/20
  cap2m: 97/44
  met5: 72/20
  # A via on a MIM plate does not reach the metal under the plate.
  via3: 70/44 not capm
  via4: 71/44 not cap2m
  ntap: tap and nwell
  ptap: tap not nwell
  isolated_pwell: dnwell not nwell

geometry:
  diffusion: diff
  taps: tap
  poly: poly
  contact: licon
  well: nwell
  resistor: resistor
  link: link
  drift: drift
  sti_search: 5u
  smax: 5u
  scref: 1u
  corners: true

columns:
  poly_space: {kind: distance, layer: poly, search: 2u}
  metal1_cover: {kind: coverage, layer: met1}
  metal2_cover: {kind: coverage, layer: met2}

stack:
  vias:
    licon: [diff, tap, poly, li1]
    drift_contact: [tap, drift]
    mcon: [li1, met1]
    via: [met1, met2]
    via2: [met2, met3]
    via3: [met3, met4]
    via4: [met4, met5]
  labels:
    poly: [66/5, 66/16]
    li1: [67/5, 67/16]
    met1: [68/5, 68/16]
    met2: [69/5, 69/16]
    met3: [70/5, 70/16]
    met4: [71/5, 71/16]
    met5: [72/5, 72/16]
  bodies: {nwell: ntap, isolated_pwell: ptap}
  substrate_tap: ptap

netlist:
  scale: 1u
  fingers: [nf]
  repeats: [mult]
  shorts: [short, "*res_generic_m?", "*res_generic_l1", "mrm?", mrl1, "*reram_cell*"]
  resistors: ["*res_*_po*", "*res_generic_*", "*res_iso_pw"]
  primitives: ["*__cap_*", "*__diode_*", "*__model__*", "*__npn*", "*__pnp*"]
  coils: ["*__ind_*"]
  coil_markers: [82/24]
  missing_pins: {vpb: [vpwr], vnb: [vgnd]}

simulation:
  family: bsim4
  version: 4.5
  forwards: [sa, sb, sd]
  own_bins: true
  others: {sky130_continuous: ["*/combined/*", "*/combined_models/*", "*continuous/sky130.lib*"]}
  nominal: {mc_mm_switch: 0, mc_pr_switch: 0}

# As open_pdks, volare and ciel install sky130A and sky130B.
pdk:
  signs: ["*/libs.ref/sky130_*", "*/libs.tech/*/sky130*", "sky130*/libs.*"]
  libraries: [libs.ref/*_sc_*/spice/*.spice, libs.ref/*_sc_*/cdl/*.cdl]
  models: [libs.tech/ngspice/sky130.lib.spice, libs.tech/combined/sky130.lib.spice]
  titles:
    libs.tech/ngspice/sky130.lib.spice: binned
    libs.tech/combined/sky130.lib.spice: continuous

drawing:
  source: The SKY130 PDK's periphery rules; each line names its rule
  sa: 0.29u
  sd: 0.29u
  length: 0.15u  # poly.1a
  width: 1u
  least_width: 0.42u  # difftap.2
  contact: 0.17u  # licon.1
  contact_gap: 0.055u  # licon.11
  spacing: 0.27u  # difftap.3
  poly_overhang: 0.13u  # poly.8
  poly_spacing: 0.21u  # poly.2
  poly_gap: 0.075u  # poly.4
  well_enclosure: 0.18u  # difftap.8, 10
  well_gap: 0.34u  # difftap.9
  well_tap_gap: 0.13u  # difftap.11
  well_spacing: 1.27u  # nwell.2a
  well_width: 0.84u  # nwell.1
  contact_spacing: 0.17u  # licon.2
  contact_enclosure: 0.06u  # licon.5c
  tap_contact_enclosure: 0.12u  # licon.7
  poly_contact_enclosure: 0.08u  # licon.8a
  poly_contact_gap: 0.19u  # licon.14
  metal_enclosure: 0.08u  # li.5
  metal_spacing: 0.17u  # li.3
  contact_distance: 5.7u  # licon.12
  tap_distance: 15u  # LU.2 and LU.3, as Magic checks them
  tap_implants: {nmos: [psdm], pmos: [nsdm]}
  covers:
    nsdm: {source: "nsd.1, 2, 5a, 7", enclosure: 0.125u, gap: 0.13u, spacing: 0.38u, width: 0.38u}
    psdm:
      source: psd.1, 2, 5a, 7; licon.9
      enclosure: 0.125u
      gap: 0.13u
      poly_contact_gap: 0.11u
      spacing: 0.38u
      width: 0.38u
    hvntm: {source: hvntm.1 to 6a, enclosure: 0.185u, gap: 0.185u, spacing: 0.7u, width: 0.7u}
    npc:
      source: npc.1, 2, 4; licon.13, 15
      encloses: poly_contact
      enclosure: 0.1u
      gap: 0.09u
      spacing: 0.27u
      width: 0.27u
    lvtn:
      source: lvtn.1a, 2, 3b, 4b, 10
      encloses: gate
      enclosure: 0.18u
      gap: 0.235u
      spacing: 0.38u
      width: 0.38u
      well_enclosure: 0.38u
    hvtp:
      source: hvtp.1 to 4
      encloses: gate
      enclosure: 0.18u
      gap: 0.18u
      spacing: 0.38u
      width: 0.38u
    hvtr: {source: "hvtr.1 to 3", encloses: gate, enclosure: 0.18u, spacing: 0.38u, width: 0.38u}
    # Fixes draw none of these three, but keep away from them.
    dnwell: {source: "dnwell.5; nwell.5, 6, 7", enclosure: 0, well_gap: 4.5u, well_wall: 1.03u}
    poly_resistor: {source: poly.9, enclosure: 0, gap: 0.48u, poly_gap: 0.48u}
    precision_resistor:
      source: rpm.7 and rpm.9, as Magic checks them
      enclosure: 0
      gap: 0.63u
      poly_gap: 0.2u
    hvi:
      source: hvi.1, 2a, 5; hvdifftap.22, 23; hvnwell.9
      enclosure: 0.18u
      gap: 0.18u
      spacing: 0.7u
      width: 0.6u
      covers_well: true
      well_gap: 0.7u
      devices:
        length: 0.5u  # hvpoly.13
        spacing: 0.3u  # hvdifftap.15a
        tap_spacing: 0.37u  # hvdifftap.15b
        well_enclosure: 0.33u  # hvdifftap.17, 19
        well_gap: 0.43u  # hvdifftap.18, 24
        well_tap_gap: 0.43u  # hvdifftap.20
        well_spacing: 2u  # hvnwell.8

array:
  source: The SKY130 PDK's periphery rules and its table of resistances
  switch: nfet_g5v0d10v5
  pull_up: pfet_g5v0d10v5
  vdda: 5
  levels:
    - {cut: licon, metal: li1, size: 0.17u, space: 0.17u, enclosure: 0.08u}  # licon.1, 2, 8a
    - {cut: mcon, metal: met1, size: 0.17u, space: 0.19u, enclosure: 0.06u}  # ct.1, 2; m1.5
    - {cut: via, metal: met2, size: 0.15u, space: 0.17u, enclosure: 0.085u}  # via.1a, 2, 5a
    - {cut: via2, metal: met3, size: 0.2u, space: 0.2u, enclosure: 0.085u}  # via2.1a, 2, 5
    - {cut: via3, metal: met4, size: 0.2u, space: 0.2u, enclosure: 0.09u}  # via3.1, 2, 5
    - {cut: via4, metal: met5, size: 0.8u, space: 0.8u, enclosure: 0.31u}  # via4.1, 2; m5.3
  wire: met1
  wire_space: 0.14u  # m1.2, m2.2. No wire is so wide that m1.3b or m2.3b applies
  sheet_resistance: 0.125
  antenna: {ratio: 400, thickness: 0.36u}  # ar.met2.1, and met2's thickness
  pad_opening: 76/20
  tile:
    source: Tiny Tapeout's analog specifications, and its template tt_analog_2x2_3v3.def
    size: 2x2
    width: 319.24u
    height: 225.76u
    digital_pins: {first: 131.1u, pitch: 2.76u, width: 0.3u, height: 1u}
    analog_pins: {first: 136.62u, pitch: 19.32u, width: 0.9u, height: 1u}
    stripe_width: 1.2u
    wire_space: 0.3u  # m3.2, m4.2
    boundary: 235/4
    pin: 71/16
    tie: 71/13
    tie_model: sky130_fd_pr__res_generic_m4
    vdpwr: 1.8
    vapwr: 3.3
    path_resistance: 500
    most_current: 4m
    # Simulated at 1.8 V with the typical corner of sky130_fd_pr (commit f62031a). Each is the most
    # over W of 0.42, 1 and 5 µm and SA of 0.29 and 2.9 µm. pfet_01v8_lvt starts at 0.35 µm.
    lengths: [0.15u, 0.25u, 0.35u, 0.5u, 1u, 2u, 4u, 8u, 20u]
    currents:
      nfet_01v8: [537, 368, 306, 241, 139, 76.1, 39.6, 20.1, 8.22]
      nfet_01v8_lvt: [604, 432, 371, 290, 174, 107, 65.8, 36.7, 15.6]
      pfet_01v8: [242, 131, 91.6, 65.7, 31.2, 14.6, 7.01, 3.36, 1.3]
      pfet_01v8_lvt: [190, 190, 190, 130, 63.6, 30.5, 14.5, 6.97, 2.79]
      pfet_01v8_hvt: [178, 102, 75, 52.4, 25.1, 11.8, 5.65, 2.72, 1.04]

# The stress coefficients are what `rules import` reads from the typical corner. The mismatch
# coefficients are what studies/sky130_mismatch.py derives from it.
devices:
  nfet_01v8:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__nfet_01v8, nfet_01v8, nshort, sky130_fd_pr__special_nfet_01v8]
    outside: [nwell, hvi, lvtn]
    implants: [nsdm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__nfet_01v8__tt.pm3.spice
      ku0: -2.7e-08
      wlodku0: 1
      kvth0: 9.8e-09
      wkvth0: 2e-07
      wlodvth: 1
      kvsat: 0.2
      bins:
        - {lmin: 2u, lmax: 100u, wmin: 0.36u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.36u, wmax: 100u, saref: 2.75u, sbref: 2.74u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.36u, wmax: 100u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.42u, wmax: 100u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.36u, wmax: 0.42u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 3u, wmax: 100u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1.26u, wmax: 3u, saref: 1.04u, sbref: 1.04u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.84u, wmax: 1.26u, saref: 1.1u, sbref: 1.1u}
        # ngspice rounds a W of 0.52 to just below this border.
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.5201u, wmax: 0.84u, saref: 1.04u, sbref: 1.04u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.36u, wmax: 0.5201u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.36u, wmax: 100u, saref: 1.04u, sbref: 1.04u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of nfet_01v8
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 3.81n
      bins:
        - {l: [0.15u, 0.18u], w: [0.36u, 7u], a_vth: [4.78n, 4.4n, 4.69n, 4.38n]}
        - {l: [0.15u, 0.5u], w: [7u, 100u], a_vth: [4.4n, 3.78n, 3.69n, 3.79n]}
        - {l: [0.18u, 0.25u], w: [0.36u, 1.26u], a_vth: 4.57n}
        - {l: [0.18u, 0.25u], w: [1.26u, 3u], a_vth: 4.32n}
        - {l: [0.18u, 0.25u], w: [3u, 7u], a_vth: 4.29n}
        - {l: [0.25u, 0.5u], w: [0.36u, 1.26u], a_vth: [4.57n, 4.47n, 3.85n, 3.8n]}
        - {l: [0.25u, 0.5u], w: [1.26u, 2u], a_vth: [4.47n, 4.17n, 3.8n, 3.82n]}
        - {l: [0.25u, 0.5u], w: [2u, 7u], a_vth: [4.17n, 4.13n, 3.82n, 3.69n]}
        - {l: [4u, 8u], w: [0.36u, 0.52u], a_vth: 7.56n}
        - {l: [4u, 8u], w: [7u, 100u], a_vth: 7.55n}
  nfet_01v8_lvt:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__nfet_01v8_lvt, nfet_01v8_lvt, nlowvt]
    inside: [lvtn]
    outside: [nwell, hvi]
    implants: [nsdm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__nfet_01v8_lvt__tt.pm3.spice and lod.spice
      ku0: -2.7e-08
      wlodku0: 1
      kvth0: 7.9e-09
      wkvth0: 3e-07
      wlodvth: 1
      kvsat: 0.2
      bins:
        - {lmin: 2u, lmax: 100u, wmin: 0.42u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.42u, wmax: 100u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 100u, saref: 1.74u, sbref: 1.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.42u, wmax: 100u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.42u, wmax: 100u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.42u, wmax: 100u, saref: 1.04u, sbref: 1.04u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of nfet_01v8_lvt
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 5.75n
      bins:
        - {l: [0.15u, 0.18u], w: [7u, 100u], a_vth: 7.69n}
        - {l: [4u, 8u], w: [7u, 100u], a_vth: 7.59n}
  pfet_01v8:
    type: pmos
    vdd: 1.8
    models: [sky130_fd_pr__pfet_01v8, pfet_01v8, pshort]
    inside: [nwell]
    outside: [hvi, lvtn, hvtp]
    implants: [psdm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__pfet_01v8__tt.pm3.spice and lod.spice
      ku0: 4.5e-08
      wku0: 2.5e-07
      wlodku0: 1
      kvth0: 3.29e-08
      wkvth0: 2e-07
      wlodvth: 1
      kvsat: 0.5
      bins:
        - {lmin: 2u, lmax: 100u, wmin: 0.42u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.42u, wmax: 100u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 100u, saref: 1.74u, sbref: 1.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.42u, wmax: 100u, saref: 1.24u, sbref: 1.24u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.42u, wmax: 100u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.42u, wmax: 100u, saref: 1.04u, sbref: 1.04u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of pfet_01v8
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 6.11n
      bins:
        - {l: [0.15u, 0.18u], w: [0.42u, 0.84u], a_vth: 8.45n}
        - {l: [0.15u, 0.18u], w: [0.84u, 1.26u], a_vth: 8.92n}
        - {l: [0.15u, 0.18u], w: [1.26u, 1.68u], a_vth: 8.64n}
        - {l: [0.15u, 0.18u], w: [1.68u, 2u], a_vth: [8.78n, 9.31n, 8.44n, 8.46n]}
        - {l: [0.15u, 0.18u], w: [2u, 100u], a_vth: [9.31n, 8.73n, 8.46n, 8.52n]}
        - {l: [0.18u, 0.25u], w: [0.42u, 1.26u], a_vth: [8.26n, 8.65n, 7.62n, 7.72n]}
        - {l: [0.18u, 0.25u], w: [1.26u, 100u], a_vth: [8.65n, 8.52n, 7.72n, 8.42n]}
        - {l: [0.25u, 0.5u], w: [0.42u, 3u], a_vth: 7.91n}
        - {l: [0.25u, 0.5u], w: [3u, 100u], a_vth: [8.2n, 8.42n, 7.72n, 7.81n]}
  pfet_01v8_lvt:
    type: pmos
    vdd: 1.8
    models: [sky130_fd_pr__pfet_01v8_lvt, pfet_01v8_lvt, plowvt]
    inside: [nwell, lvtn]
    outside: [hvi, hvtp]
    implants: [psdm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__pfet_01v8_lvt__tt.pm3.spice and lod.spice
      ku0: 5.9e-08
      wlodku0: 1
      kvth0: 1.76e-08
      wkvth0: 7.3e-07
      wlodvth: 1
      bins:
        - {lmin: 1.5u, lmax: 100u, wmin: 0.42u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 1.5u, wmin: 0.42u, wmax: 100u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 100u, saref: 1.74u, sbref: 1.74u}
        - {lmin: 0.35u, lmax: 0.5u, wmin: 0.42u, wmax: 100u, saref: 1.44u, sbref: 1.44u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of pfet_01v8_lvt
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 14.43n
      bins:
        - {l: [0.35u, 0.5u], w: [0.42u, 1u], a_vth: [14.93n, 14.64n, 16.4n, 16.08n]}
        - {l: [0.35u, 0.5u], w: [1u, 3u], a_vth: 18.2n}
        - {l: [0.35u, 0.5u], w: [3u, 5u], a_vth: [14.5n, 14.47n, 15.93n, 15.91n]}
        - {l: [0.35u, 0.5u], w: [5u, 7u], a_vth: 18.1n}
        - {l: [0.35u, 0.5u], w: [7u, 100u], a_vth: [14.46n, 14.43n, 15.89n, 15.86n]}
        - {l: [0.5u, 1u], w: [0.55u, 1u], a_vth: 13.7n}
        - {l: [0.5u, 1u], w: [1u, 100u], a_vth: 16.78n}
        - {l: [1u, 4u], w: [0.42u, 1u], a_vth: 10.04n}
        - {l: [4u, 8u], w: [0.55u, 1u], a_vth: 10.04n}
        - {l: [8u, 20u], w: [0.42u, 1u], a_vth: 10.04n}
        - {l: [20u, 100u], w: [0.42u, 0.55u], a_vth: 10.05n}
  pfet_01v8_hvt:
    type: pmos
    vdd: 1.8
    models: [sky130_fd_pr__pfet_01v8_hvt, pfet_01v8_hvt, phighvt, sky130_fd_pr__special_pfet_01v8_hvt]
    inside: [nwell, hvtp]
    outside: [hvi, lvtn]
    implants: [psdm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__pfet_01v8_hvt__tt.pm3.spice
      ku0: 4.5e-08
      wku0: 2.5e-07
      wlodku0: 1
      kvth0: 2.65e-08
      wkvth0: 2.5e-07
      wlodvth: 1
      kvsat: 0.4
      bins:
        - {lmin: 2u, lmax: 100u, wmin: 0.36u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.36u, wmax: 100u, saref: 2.75u, sbref: 2.74u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.36u, wmax: 100u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 2u, wmax: 100u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 1.65u, wmax: 2u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.94u, wmax: 1.65u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.36u, wmax: 0.94u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1.65u, wmax: 100u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1.26u, wmax: 1.65u, saref: 1.04u, sbref: 1.04u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.36u, wmax: 1.26u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.36u, wmax: 100u, saref: 1.04u, sbref: 1.04u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of pfet_01v8_hvt
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 5.82n
      bins:
        - {l: [0.15u, 0.18u], w: [0.36u, 0.86u], a_vth: [6.19n, 6.45n, 6.15n, 6.66n]}
        - {l: [0.15u, 0.18u], w: [0.86u, 7u], a_vth: 6.51n}
        - {l: [0.15u, 0.25u], w: [7u, 100u], a_vth: [6.51n, 5.61n, 6.19n, 5.77n]}
        - {l: [0.18u, 0.25u], w: [0.36u, 0.86u], a_vth: [6.12n, 6.55n, 6.22n, 5.8n]}
        - {l: [0.18u, 0.25u], w: [0.86u, 1.12u], a_vth: [6.55n, 6.31n, 5.8n, 5.76n]}
        - {l: [0.18u, 0.25u], w: [1.12u, 1.26u], a_vth: [6.31n, 6.57n, 5.76n, 5.77n]}
        - {l: [0.18u, 0.25u], w: [1.26u, 1.68u], a_vth: [6.67n, 6.32n, 5.79n, 6.61n]}
        - {l: [0.18u, 0.25u], w: [1.68u, 2u], a_vth: [6.32n, 6.34n, 6.61n, 6n]}
        - {l: [0.18u, 0.25u], w: [2u, 7u], a_vth: 6.22n}
        - {l: [0.25u, 0.5u], w: [0.36u, 0.54u], a_vth: [6.22n, 5.76n, 5.69n, 5.69n]}
        - {l: [0.25u, 0.5u], w: [1.26u, 1.68u], a_vth: [5.77n, 6.61n, 5.86n, 5.99n]}
        - {l: [0.25u, 0.5u], w: [1.68u, 2u], a_vth: [6.61n, 6n, 5.99n, 6n]}
        - {l: [0.25u, 0.5u], w: [3u, 100u], a_vth: 5.99n}
  nfet_g5v0d10v5:
    type: nmos
    vdd: 5
    models: [sky130_fd_pr__nfet_g5v0d10v5, nfet_g5v0d10v5, nhv]
    inside: [hvi]
    outside: [nwell, lvtn, extended_drain]
    implants: [nsdm, hvntm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__nfet_g5v0d10v5__tt.pm3.spice and lod.spice
      ku0: -4.5e-08
      wku0: 2e-07
      wlodku0: 1
      kvth0: 1.1e-08
      wkvth0: 6.5e-07
      wlodvth: 1
      kvsat: 0.3
      bins:
        - {lmin: 2u, lmax: 100u, wmin: 0.42u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.42u, wmax: 100u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.8u, lmax: 1u, wmin: 0.42u, wmax: 100u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 0.42u, wmax: 100u, saref: 2.02u, sbref: 2.01u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.42u, wmax: 100u, saref: 1.81u, sbref: 1.81u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of nfet_g5v0d10v5
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 6.18n
      bins:
        - {l: [0.5u, 0.6u], w: [0.42u, 100u], a_vth: [10.07n, 10.52n, 11.7n, 12.15n]}
        - {l: [0.6u, 1u], w: [0.42u, 100u], a_vth: [5.71n, 5.93n, 6.78n, 7n]}
        - {l: [1u, 2u], w: [0.42u, 3u], a_vth: [5.42n, 5.58n, 5.87n, 6.02n]}
        - {l: [1u, 2u], w: [3u, 5u], a_vth: [6.97n, 6.99n, 7.53n, 7.54n]}
        - {l: [1u, 2u], w: [5u, 100u], a_vth: [5.59n, 5.6n, 6.03n, 6.05n]}
        - {l: [2u, 4u], w: [0.42u, 0.7u], a_vth: 6n}
        - {l: [4u, 8u], w: [0.42u, 100u], a_vth: 5.18n}
  pfet_g5v0d10v5:
    type: pmos
    vdd: 5
    models: [sky130_fd_pr__pfet_g5v0d10v5, pfet_g5v0d10v5, phv]
    inside: [nwell, hvi]
    outside: [extended_drain]
    implants: [psdm]
    stress:
      source: sky130_fd_pr (commit f62031a), sky130_fd_pr__pfet_g5v0d10v5__tt.pm3.spice and lod.spice
      ku0: 7e-08
      wlodku0: 1
      kvth0: 3.5e-08
      wkvth0: 6.5e-07
      wlodvth: 1
      kvsat: 0.4
      bins:
        - {lmin: 2u, lmax: 100u, wmin: 0.42u, wmax: 100u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.42u, wmax: 100u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.8u, lmax: 1u, wmin: 0.42u, wmax: 100u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 0.42u, wmax: 100u, saref: 2.02u, sbref: 2.01u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.42u, wmax: 100u, saref: 1.81u, sbref: 1.81u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of pfet_g5v0d10v5
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 6.21n
      bins:
        - {l: [0.5u, 0.6u], w: [0.42u, 0.7u], a_vth: [6.64n, 6.79n, 7.6n, 8.53n]}
        - {l: [0.5u, 0.6u], w: [0.7u, 0.75u], a_vth: [4.07n, 4.08n, 5.12n, 5.14n]}
        - {l: [0.5u, 0.6u], w: [0.75u, 1u], a_vth: [6.8n, 7.08n, 8.56n, 9.72n]}
        - {l: [0.5u, 0.6u], w: [1u, 1.5u], a_vth: [8.14n, 9.34n, 11.18n, 11.35n]}
        - {l: [0.5u, 0.6u], w: [1.5u, 3u], a_vth: [5.69n, 5.34n, 6.91n, 6.39n]}
        - {l: [0.5u, 0.6u], w: [3u, 5u], a_vth: [7.63n, 8.34n, 9.13n, 9.02n]}
        - {l: [0.5u, 0.6u], w: [5u, 7u], a_vth: [5.01n, 5.05n, 5.41n, 5.43n]}
        - {l: [0.5u, 0.6u], w: [7u, 10u], a_vth: 8.74n}
        - {l: [0.5u, 0.6u], w: [10u, 20u], a_vth: 5.27n}
        - {l: [0.5u, 0.6u], w: [20u, 100u], a_vth: 8.78n}
        - {l: [0.6u, 0.8u], w: [0.42u, 0.7u], a_vth: [7.6n, 8.53n, 8.09n, 9.09n]}
        - {l: [0.6u, 0.8u], w: [0.75u, 1u], a_vth: [5.14n, 5.83n, 5.48n, 5.76n]}
        - {l: [0.6u, 0.8u], w: [1u, 1.5u], a_vth: 5.84n}
        - {l: [0.6u, 0.8u], w: [1.5u, 100u], a_vth: [5.92n, 5.46n, 5.85n, 6.02n]}
        - {l: [0.8u, 1u], w: [0.42u, 0.7u], a_vth: [8.09n, 9.09n, 9.23n, 9.36n]}
        - {l: [0.8u, 1u], w: [1u, 5u], a_vth: 5.96n}
        - {l: [0.8u, 2u], w: [0.7u, 1u], a_vth: [5.45n, 5.76n, 5.7n, 6.18n]}
        - {l: [1u, 2u], w: [0.42u, 0.7u], a_vth: 6.59n}
        - {l: [2u, 4u], w: [0.42u, 0.75u], a_vth: 5.77n}
        - {l: [2u, 8u], w: [0.75u, 1u], a_vth: [5.72n, 6.18n, 5.99n, 6.09n]}
        - {l: [4u, 8u], w: [0.42u, 0.75u], a_vth: [5.76n, 5.84n, 5.38n, 5.99n]}
        - {l: [8u, 100u], w: [0.42u, 1u], a_vth: [5.38n, 6.09n, 5.89n, 6.09n]}
  nfet_05v0_nvt:
    type: nmos
    vdd: 5
    models: [sky130_fd_pr__nfet_05v0_nvt, nfet_05v0_nvt, nhvnative, sky130_fd_pr__nfet_01v8_nvt]
    inside: [hvi, lvtn]
    outside: [nwell, low_voltage_native, extended_drain]
    implants: [nsdm, hvntm]
    stress:
      source: sky130_fd_pr (commit 403964d), sky130_fd_pr__nfet_05v0_nvt.pm3.spice
      ku0: -3e-08
      wku0: 2e-07
      wlodku0: 1
      kvth0: -7e-09
      wkvth0: 8e-07
      wlodvth: 1
      kvsat: 0.4
      bins:
        - {lmin: 24.995u, lmax: 25.005u, wmin: 0.995u, wmax: 1.005u, saref: 3u, sbref: 3u}
        - {lmin: 7.995u, lmax: 8.005u, wmin: 0.995u, wmax: 1.005u, saref: 3u, sbref: 3u}
        - {lmin: 3.995u, lmax: 4.005u, wmin: 9.995u, wmax: 10.005u, saref: 3u, sbref: 3u}
        - {lmin: 3.995u, lmax: 4.005u, wmin: 0.995u, wmax: 1.005u, saref: 3u, sbref: 3u}
        - {lmin: 1.995u, lmax: 2.005u, wmin: 9.995u, wmax: 10.005u, saref: 3u, sbref: 3u}
        - {lmin: 1.995u, lmax: 2.005u, wmin: 0.995u, wmax: 1.005u, saref: 3u, sbref: 3u}
        - {lmin: 0.995u, lmax: 1.005u, wmin: 0.415u, wmax: 0.425u, saref: 2.745u, sbref: 2.74u}
        - {lmin: 0.895u, lmax: 0.905u, wmin: 9.995u, wmax: 10.005u, saref: 2.54u, sbref: 2.54u}
        - {lmin: 0.895u, lmax: 0.905u, wmin: 0.995u, wmax: 1.005u, saref: 2.54u, sbref: 2.54u}
        - {lmin: 0.895u, lmax: 0.905u, wmin: 0.695u, wmax: 0.705u, saref: 2.54u, sbref: 2.54u}
        - {lmin: 0.895u, lmax: 0.905u, wmin: 0.415u, wmax: 0.425u, saref: 2.54u, sbref: 2.54u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of nfet_05v0_nvt
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 1.25n
      bins:
        - {l: [0.8951u, 0.905u], w: [0.415u, 0.425u], a_vth: 2.92n}
        - {l: [0.8951u, 0.905u], w: [0.695u, 0.705u], a_vth: 2.82n}
        - {l: [0.8951u, 0.905u], w: [0.995u, 1.005u], a_vth: 2.75n}
        - {l: [0.8951u, 0.905u], w: [9.995u, 10.005u], a_vth: 4.99n}
  nfet_03v3_nvt:
    type: nmos
    vdd: 3.3
    models: [sky130_fd_pr__nfet_03v3_nvt, nfet_03v3_nvt, ntvnative]
    inside: [hvi, lvtn, low_voltage_native]
    outside: [nwell, extended_drain]
    implants: [nsdm, hvntm]
    stress:
      source: sky130_fd_pr (commit 403964d), sky130_fd_pr__nfet_03v3_nvt.pm3.spice
      ku0: -3e-08
      wku0: 5e-07
      wlodku0: 1
      kvth0: -2e-09
      wlodvth: 1
      kvsat: 0.3
      bins:
        - {lmin: 0.795u, lmax: 0.805u, wmin: 0.415u, wmax: 0.425u, saref: 2.34u, sbref: 2.34u}
        - {lmin: 0.595u, lmax: 0.605u, wmin: 0.995u, wmax: 1.005u, saref: 1.95u, sbref: 1.94u}
        - {lmin: 0.595u, lmax: 0.605u, wmin: 0.695u, wmax: 0.705u, saref: 1.95u, sbref: 1.94u}
        - {lmin: 0.595u, lmax: 0.605u, wmin: 0.415u, wmax: 0.425u, saref: 1.95u, sbref: 1.94u}
        - {lmin: 0.495u, lmax: 0.505u, wmin: 9.995u, wmax: 10.005u, saref: 1.745u, sbref: 1.74u}
        - {lmin: 0.495u, lmax: 0.505u, wmin: 3.995u, wmax: 4.005u, saref: 1.745u, sbref: 1.74u}
        - {lmin: 0.495u, lmax: 0.505u, wmin: 0.995u, wmax: 1.005u, saref: 1.745u, sbref: 1.74u}
        - {lmin: 0.495u, lmax: 0.505u, wmin: 0.695u, wmax: 0.705u, saref: 1.745u, sbref: 1.74u}
        - {lmin: 0.495u, lmax: 0.505u, wmin: 0.415u, wmax: 0.425u, saref: 1.745u, sbref: 1.74u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), the vth0 and toxe slopes of nfet_03v3_nvt
      copies: mult
      omits: its random voff and nfactor, and what its random toxe does to the current
      a_vth: 6.13n
  # These have the layers of a device above and a model of their own. They are measured only.
  esd_nfet_01v8:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__esd_nfet_01v8, esd_nfet_01v8, sky130_fd_pr__nfet_01v8_esd, nshortesd]
    outside: [nwell, hvi, lvtn]
    implants: [nsdm]
  esd_nfet_g5v0d10v5:
    type: nmos
    vdd: 5
    models: [sky130_fd_pr__esd_nfet_g5v0d10v5, esd_nfet_g5v0d10v5, nhvesd]
    inside: [hvi]
    outside: [nwell, lvtn, extended_drain]
    implants: [nsdm, hvntm]
  esd_pfet_g5v0d10v5:
    type: pmos
    vdd: 5
    models: [sky130_fd_pr__esd_pfet_g5v0d10v5, esd_pfet_g5v0d10v5, phvesd]
    inside: [nwell, hvi]
    outside: [extended_drain]
    implants: [psdm]
  esd_nfet_05v0_nvt:
    type: nmos
    vdd: 5
    models: [sky130_fd_pr__esd_nfet_05v0_nvt, esd_nfet_05v0_nvt]
    inside: [hvi, lvtn]
    outside: [nwell, low_voltage_native, extended_drain]
    implants: [nsdm, hvntm]
  # A bit cell's netlist has cards for poly that only grazes a diffusion, with sizes of their own.
  special_nfet_latch:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__special_nfet_latch, special_nfet_latch, npd]
    by_nets: true
    outside: [nwell, hvi, lvtn]
    implants: [nsdm]
  special_nfet_pass:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__special_nfet_pass, special_nfet_pass, npass]
    by_nets: true
    outside: [nwell, hvi, lvtn]
    implants: [nsdm]
  special_nfet_pass_lvt:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__special_nfet_pass_lvt, special_nfet_pass_lvt]
    inside: [lvtn]
    outside: [nwell, hvi]
    implants: [nsdm]
  special_pfet_latch:
    type: pmos
    vdd: 1.8
    models:
      - sky130_fd_pr__special_pfet_latch
      - special_pfet_latch
      - sky130_fd_pr__special_pfet_pass
      - special_pfet_pass
      - ppu
    by_nets: true
    inside: [nwell, hvtp]
    outside: [hvi, lvtn]
    implants: [psdm]
  # This one has a layer of its own.
  pfet_01v8_mvt:
    type: pmos
    vdd: 1.8
    models: [sky130_fd_pr__pfet_01v8_mvt, pfet_01v8_mvt, pmedlvt]
    inside: [nwell, hvtr]
    outside: [hvi, lvtn, hvtp]
    implants: [psdm]
  # The rest are matched and left unchanged. Each RF model is fitted to one layout, stress and all.
  rf_nfet_01v8:
    type: nmos
    models: [sky130_fd_pr__rf_nfet_01v8_bm02]
    layouts: ["sky130_fd_pr__rf_nfet_01v8_[abhm]*", "sky130_fd_pr__nfet_01v8_[ahm]*m0?w?p??l0p??"]
    outside: [nwell, hvi, lvtn]
    unchanged: true
  rf_nfet_01v8_lvt:
    type: nmos
    models: [sky130_fd_pr__rf_nfet_01v8_lvt_bm02]
    layouts: ["sky130_fd_pr__rf_nfet_01v8_lvt_*", "sky130_fd_pr__nfet_01v8_lvt_?m0?w?p??l0p??"]
    inside: [lvtn]
    outside: [nwell, hvi]
    unchanged: true
  rf_nfet_g5v0d10v5:
    type: nmos
    models: [sky130_fd_pr__rf_nfet_g5v0d10v5_bm02]
    layouts: ["sky130_fd_pr__rf_nfet_g5v0d10v5_*", "sky130_fd_pr__nfet_g5v0d10v5_am??w?p??l0p??"]
    inside: [hvi]
    outside: [nwell, lvtn, extended_drain]
    unchanged: true
  rf_pfet_01v8:
    type: pmos
    models: [sky130_fd_pr__rf_pfet_01v8_bm02]
    layouts:
      - "sky130_fd_pr__rf_pfet_01v8_[abh]*"
      - "sky130_fd_pr__rf_pfet_01v8_mc*"
      - "sky130_fd_pr__pfet_01v8_[ahm]*m0?w?p??l0p??"
    inside: [nwell]
    outside: [hvi, lvtn, hvtp]
    unchanged: true
  rf_pfet_01v8_lvt:
    type: pmos
    models: [sky130_fd_pr__rf_pfet_01v8_lvt_am02w3p00l0p35]
    layouts: ["sky130_fd_pr__rf_pfet_01v8_lvt_*", "sky130_fd_pr__pfet_01v8_lvt_am0?w?p??l0p??"]
    inside: [nwell, lvtn]
    outside: [hvi, hvtp]
    unchanged: true
  rf_pfet_01v8_mvt:
    type: pmos
    models: [sky130_fd_pr__rf_pfet_01v8_mvt_af02w0p84l0p15]
    layouts: ["sky130_fd_pr__rf_pfet_01v8_mvt_*"]
    inside: [nwell, hvtr]
    outside: [hvi, lvtn, hvtp]
    unchanged: true
  # So are the models of the flash cell.
  special_sonosfet_star:
    type: nmos
    models:
      - sky130_fd_bs_flash__special_sonosfet_star
      - sky130_fd_bs_flash__special_sonosfet_original
    inside: [tunnel, lvtn]
    outside: [nwell, hvi]
    unchanged: true
  special_nfet_pass_flash:
    type: nmos
    vdd: 1.8
    models: [sky130_fd_pr__special_nfet_pass_flash, special_nfet_pass_flash]
    outside: [nwell, hvi, lvtn]
    unchanged: true
  # An extended drain has no SB, and its well edge lies under the gate by design.
  nfet_extended_drain:
    type: nmos
    models:
      - sky130_fd_pr__nfet_g5v0d16v0
      - sky130_fd_pr__nfet_20v0
      - sky130_fd_pr__nfet_20v0_iso
      - sky130_fd_pr__nfet_20v0_nvt
      - sky130_fd_pr__nfet_20v0_nvt_iso
      - sky130_fd_pr__nfet_20v0_reverse_iso
      - sky130_fd_pr__nfet_20v0_zvt
      - nfet_g5v0d16v0
      - nfet_20v0
    inside: [extended_drain]
    outside: [psdm]
    unchanged: true
  pfet_extended_drain:
    type: pmos
    models: [sky130_fd_pr__pfet_g5v0d16v0, sky130_fd_pr__pfet_20v0, pfet_g5v0d16v0, pfet_20v0]
    inside: [extended_drain, psdm]
    unchanged: true
