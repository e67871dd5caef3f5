version: 1
name: sg13g2
description: IHP SG13G2. Its PSP model cards have zeros for stress and for wells.

layers:
  activ: 1/0
  gatpoly: 5/0
  nwell: 31/0
  nbulay: 32/0
  psd: 14/0
  thickgateox: 44/0
  resistor: 24/0 or 128/0
  cont: 6/0
  metal1: 8/0
  via1: 19/0
  metal2: 10/0
  via2: 29/0
  metal3: 30/0
  via3: 49/0
  metal4: 50/0
  via4: 66/0
  metal5: 67/0
  mim: 36/0
  # A via on a MIM plate does not reach the metal under the plate.
  topvia1: 125/0 not mim
  topmetal1: 126/0
  topvia2: 133/0
  topmetal2: 134/0
  ntap: nwell not psd and activ
  ptap: psd not nwell and activ
  isolated_pwell: nbulay not nwell
  implanted_pwell: isolated_pwell not 46/21
  varactor: nbulay and thickgateox and nwell not psd

geometry:
  diffusion: activ
  poly: gatpoly
  contact: cont
  well: nwell
  inner_wells: [implanted_pwell]
  resistor: resistor
  capacitor: varactor
  sti_search: 5u
  smax: 5u
  scref: 1u
  corners: true

columns:
  poly_space: {kind: distance, layer: gatpoly, search: 2u}
  metal1_cover: {kind: coverage, layer: metal1}
  metal2_cover: {kind: coverage, layer: metal2}

stack:
  vias:
    cont: [activ, gatpoly, metal1]
    via1: [metal1, metal2]
    via2: [metal2, metal3]
    via3: [metal3, metal4]
    via4: [metal4, metal5]
    topvia1: [metal5, topmetal1]
    topvia2: [topmetal1, topmetal2]
  labels:
    metal1: [8/25, 8/2]
    metal2: [10/25, 10/2]
    metal3: [30/25, 30/2]
    metal4: [50/25, 50/2]
    metal5: [67/25, 67/2]
    topmetal1: [126/25, 126/2]
    topmetal2: [134/25, 134/2]
  bodies: {nwell: ntap, isolated_pwell: ptap}
  substrate_tap: ptap

netlist:
  fingers: [ng, nf]
  shorts: [lvsres, "res_metal?", "res_topmetal?"]
  resistors: [rsil, rppd, rhigh, ntap1, ptap1]
  primitives: ["cap_*", "rfcmim", "d*antenna", "diodev*", "npn13*", "pnpmpa", "*svaricap*", bondpad,
               "idiodev*", "nmoscl_?", scr1, "sg13_moscap_?", "schottky_*", isolbox]
  coils: ["inductor*"]
  coil_markers: [27/0]

simulation:
  family: psp
  version: 103
  forwards: []

# The folder ihp-sg13g2 of IHP-Open-PDK. SG13CMOS5L has model files of the same names.
pdk:
  signs: ["*/libs.ref/sg13g2_stdcell", "*/libs.tech/ngspice/models/sg13g2_hbt*", "*sg13g2/libs.*"]
  libraries: [libs.ref/*_stdcell*/spice/*.spice, libs.ref/*_stdcell*/cdl/*.cdl]
  models: [libs.tech/ngspice/models/cornerMOSlv.lib, libs.tech/ngspice/models/cornerMOShv.lib]

drawing:
  source: IHP's SG13G2 layout rules; each line names its rule
  sa: 0.34u
  sd: 0.38u
  length: 0.13u
  width: 1u
  contact: 0.16u
  contact_gap: 0.11u
  spacing: 0.21u
  poly_overhang: 0.18u  # Gat.c
  poly_spacing: 0.18u  # Gat.b
  poly_gap: 0.07u  # Gat.d
  well_enclosure: 0.31u  # NW.c
  well_gap: 0.31u  # NW.d
  well_spacing: 1.8u  # NW.b1
  well_tap_enclosure: 0.24u  # NW.e
  well_tap_gap: 0.24u  # NW.f
  well_width: 0.62u  # NW.a
  contact_spacing: 0.18u  # Cnt.b
  contact_enclosure: 0.07u  # Cnt.c, Cnt.d
  poly_contact_gap: 0.14u  # Cnt.e
  metal_enclosure: 0.05u  # M1.c1
  metal_spacing: 0.18u  # M1.b
  tap_distance: 20u  # LU.a, LU.b
  tap_implants: {nmos: [psd]}
  covers:
    psd:
      source: pSD.a, b, c, c1, d, i
      enclosure: 0.18u
      tap_enclosure: 0.03u
      gate_enclosure: 0.3u
      gap: 0.18u
      spacing: 0.31u
      width: 0.31u
    thickgateox:
      source: TGO.a, b, c, e, f
      enclosure: 0.27u
      gate_enclosure: 0.34u
      gap: 0.27u
      spacing: 0.86u
      width: 0.86u
      devices:
        poly_spacing: 0.25u  # Gat.b1
        well_enclosure: 0.62u  # NW.c1
        well_tap_enclosure: 0.62u  # NW.e1
        well_gap: 0.62u  # NW.d1
        well_tap_gap: 0.62u  # NW.f1

# The LVS deck has names of its own for rfmode=1, and its first releases had the layout cells'.
devices:
  sg13_lv_nmos:
    type: nmos
    vdd: 1.2
    models: [sg13_lv_nmos, rfnmos]
    outside: [nwell, thickgateox]
    mismatch:
      source: IHP-Open-PDK (commit 5cccb16), sg13g2_moslv_mismatch.lib
      a_vth: 3.9n  # delvto_mm
      a_mobility: 5n  # factuo_mm
      omits: its random W and L
  sg13_lv_pmos:
    type: pmos
    vdd: 1.2
    models: [sg13_lv_pmos, rfpmos]
    inside: [nwell]
    outside: [thickgateox]
    implants: [psd]
    mismatch:
      source: IHP-Open-PDK (commit 5cccb16), sg13g2_moslv_mismatch.lib
      a_vth: 2.2n  # delvto_mm
      a_mobility: 3.3n  # factuo_mm
      omits: its random W and L
  sg13_hv_nmos:
    type: nmos
    vdd: 3.3
    models: [sg13_hv_nmos, rfnmoshv, nmoshv]
    inside: [thickgateox]
    outside: [nwell]
    mismatch:
      source: IHP-Open-PDK (commit 5cccb16), sg13g2_moshv_mismatch.lib
      a_vth: 7n  # delvto_mm
      a_mobility: 5n  # factuo_mm
      omits: its random W and L
  sg13_hv_pmos:
    type: pmos
    vdd: 3.3
    models: [sg13_hv_pmos, rfpmoshv, pmoshv]
    inside: [nwell, thickgateox]
    implants: [psd]
    mismatch:
      source: IHP-Open-PDK (commit 5cccb16), sg13g2_moshv_mismatch.lib
      a_vth: 4.5n  # delvto_mm
      a_mobility: 4n  # factuo_mm
      omits: its random W and L
