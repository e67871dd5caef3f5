version: 1
name: gf180mcu
description: GlobalFoundries GF180MCU. Its model cards have zeros for stress and for wells.

layers:
  comp: 22/0
  poly2: 30/0
  drawn_nwell: 21/0
  dnwell: 12/0
  lvpwell: 204/0
  # DNWELL is n-type up to the surface wherever no LVPWELL is drawn in it.
  bare_dnwell: dnwell not lvpwell not drawn_nwell
  n_type: drawn_nwell or bare_dnwell
  # For a gate, that is: an N+ one in DNWELL is an NMOS's even where its LVPWELL is left out.
  nwell: drawn_nwell or bare_dnwell not nplus
  pplus: 31/0
  nplus: 32/0
  dualgate: 55/0
  native: 5/0
  mos_capacitor: 166/5
  ldmos: 226/0
  not_mos: mos_capacitor or ldmos
  drift: 210/0 or 11/39
  drift_contact: drift and contact and comp
  resistor: 110/5
  contact: 33/0
  metal1: 34/0
  via1: 35/0
  metal2: 36/0
  metal3: 42/0
  metal4: 46/0
  metal5: 81/0
  metaltop: 53/0
  # The MIM plate lies under the top metal, whichever that is, and stops the vias that land on it.
  # A via is wiring below the capacitor if the plate has a higher via, or a higher metal covers it.
  fusetop: 75/0
  via2: 38/0 not (fusetop avoiding (40/0 or 41/0 or 82/0) not metal4 not metal5)
  via3: 40/0 not (fusetop avoiding (41/0 or 82/0) not metal5)
  via4: 41/0 not (fusetop avoiding 82/0 not metaltop)
  via5: 82/0 not fusetop
  ntap: comp and nplus and n_type
  ptap: comp and pplus not n_type
  isolated_pwell: dnwell not n_type

geometry:
  diffusion: comp
  poly: poly2
  contact: contact
  well: drawn_nwell
  inner_wells: [isolated_pwell, bare_dnwell]
  resistor: resistor
  ballast: true
  drift: drift
  sti_search: 5u
  smax: 5u
  scref: 1u
  corners: true

columns:
  poly_space: {kind: distance, layer: poly2, search: 2u}
  metal1_cover: {kind: coverage, layer: metal1}
  metal2_cover: {kind: coverage, layer: metal2}

stack:
  vias:
    contact: [comp, poly2, metal1]
    drift_contact: [comp, drift]
    via1: [metal1, metal2]
    via2: [metal2, metal3]
    via3: [metal3, metal4]
    via4: [metal4, metal5]
    via5: [metal5, metaltop]
  labels:
    poly2: [30/10]
    metal1: [34/10]
    metal2: [36/10]
    metal3: [42/10]
    metal4: [46/10]
    metal5: [81/10]
    metaltop: [53/10]
  bodies: {n_type: ntap, isolated_pwell: ptap}
  substrate_tap: ptap

netlist:
  fingers: [nf]
  repeats: [par]
  shorts: ["rm?", "tm*k", efuse]
  resistors: ["?poly*", "?plus_?", nwell]
  primitives: ["cap_*", "mim_*", "?moscap*", "diode_*", "npn_*", "pnp_*", "vnpn*", "vpnp*"]
  coil_markers: [151/5]
  missing_pins: {vnw: [vdd], vpw: [vss]}

simulation:
  family: bsim4
  version: 4.5
  forwards: [sa, sb, sd]
  forwards_in: {xyce: []}
  nominal: {sw_stat_global: 0, sw_stat_mismatch: 0, mc_skew: 3, fnoicor: 0}

# As open_pdks, volare and ciel install gf180mcuA to gf180mcuD.
pdk:
  signs: ["*/libs.ref/gf180mcu_*", "*/libs.tech/*/sm141064.*", "gf180mcu*/libs.*"]
  libraries: [libs.ref/*_sc_*/spice/*.spice, libs.ref/*_sc_*/cdl/*.cdl]
  models: [libs.tech/ngspice/sm141064.ngspice, libs.tech/ngspice/sm141064.spice]

drawing:
  source: The GF180MCU design manual; each line names its rule
  sa: 0.44u
  sd: 0.52u
  length: 0.28u
  width: 1u
  contact: 0.22u
  contact_gap: 0.15u
  spacing: 0.36u
  least_width: 0.22u  # DF.2a
  diffusion_area: 0.2025e-12  # DF.9
  poly_overhang: 0.22u  # PL.4
  poly_spacing: 0.24u  # PL.3a
  poly_gap: 0.1u  # PL.5a
  well_enclosure: 0.43u  # DF.4c
  well_gap: 0.43u  # DF.16
  well_spacing: 1.4u  # NW.2b
  well_tap_enclosure: 0.12u  # DF.4d
  well_tap_gap: 0.12u  # DF.17
  well_width: 0.86u  # NW.1a
  contact_spacing: 0.25u  # CO.2a
  contact_enclosure: 0.07u  # CO.3, CO.4
  poly_contact_gap: 0.17u  # CO.8
  metal_enclosure: 0.06u  # CO.6b
  metal_spacing: 0.23u  # M1.2a
  tap_distance: 20u  # DF.13, DF.14
  tap_implants: {nmos: [pplus], pmos: [nplus]}
  covers:
    nplus:
      source: NP.1, 2, 3a, 5a, 5b, 5c, 5d
      enclosure: 0.16u
      tap_enclosure: 0.02u
      gate_enclosure: 0.23u
      gap: 0.16u
      spacing: 0.4u
      width: 0.4u
    pplus:
      source: PP.1, 2, 3a, 5a, 5b, 5c, 5d
      enclosure: 0.16u
      tap_enclosure: 0.02u
      gate_enclosure: 0.23u
      gap: 0.16u
      spacing: 0.4u
      width: 0.4u
    native: {source: "NAT.1, 2, 3, 7", enclosure: 2u, gap: 0.3u, spacing: 0.74u, well_gap: 0.5u}
    dualgate:
      source: DV.2, 3, 5, 6, 8, 9
      enclosure: 0.24u
      poly_enclosure: 0.4u
      gap: 0.24u
      spacing: 0.44u
      width: 0.7u
      covers_well: true
      devices:
        length: 0.7u  # PL.2, for the 6 V NMOS
        least_width: 0.3u  # DF.2a
        poly_gap: 0.3u  # PL.5a, 5b
        well_enclosure: 0.6u  # DF.4c
        well_tap_enclosure: 0.16u  # DF.4d
        well_gap: 0.6u  # DF.16
        well_tap_gap: 0.16u  # DF.17
        well_spacing: 1.7u  # NW.2b
        tap_distance: 15u  # DF.13, DF.14

# For five metals, as gf180mcuC and gf180mcuD have.
array:
  source: The GF180MCU design manual's layout rules and its table of resistances
  switch: nfet_06v0
  pull_up: pfet_06v0
  length: 0.7u  # PL.2
  vdda: 6
  levels:
    - {cut: contact, metal: metal1, size: 0.22u, space: 0.25u, enclosure: 0.08u}  # CO.1, 2a, 4
    - {cut: via1, metal: metal2, size: 0.26u, space: 0.36u, enclosure: 0.06u}  # V1.1, 2b, 3d
    - {cut: via2, metal: metal3, size: 0.26u, space: 0.36u, enclosure: 0.06u}  # V2.1, 2b, 3d
    - {cut: via3, metal: metal4, size: 0.26u, space: 0.36u, enclosure: 0.06u}  # V3.1, 2b, 3d
    - {cut: via4, metal: metal5, size: 0.26u, space: 0.36u, enclosure: 0.12u}  # V4.1, 2b; MT.1
  wire: metal1
  wire_space: 0.28u  # M2.2a
  sheet_resistance: 0.09
  antenna: {ratio: 400, thickness: 0.55u}  # ANT.3, and metal2's thickness
  pad_opening: 37/0

devices:
  nfet_03v3:
    type: nmos
    vdd: 3.3
    models: [nfet_03v3, nfet_03v3_dss, nfet_03v3_dn, nfet_03v3_dn_dss,
             nmos_3p3, nmos_3p3_sab, nmos_3p3_dw, nmos_3p3_dw_sab]
    outside: [nwell, dualgate, not_mos]
    implants: [nplus]
    mismatch:
      source: gf180mcu (commit 18d1294), sm141064.ngspice, section fets_mm, nfet_03v3
      a_vth: 7.148n  # par_vth
      a_mobility: 7.008n  # par_k
      of_pair: true
      dl: -0.15u  # minus par_l
      dw: 0.1u  # minus par_w
      copies: par
  pfet_03v3:
    type: pmos
    vdd: 3.3
    models: [pfet_03v3, pfet_03v3_dss, pfet_03v3_dn, pfet_03v3_dn_dss,
             pmos_3p3, pmos_3p3_sab, pmos_3p3_dw, pmos_3p3_dw_sab]
    inside: [nwell]
    outside: [dualgate, not_mos]
    implants: [pplus]
    mismatch:
      source: gf180mcu (commit 18d1294), sm141064.ngspice, section fets_mm, pfet_03v3
      a_vth: 6.66n  # par_vth
      a_mobility: 2.833n  # par_k
      of_pair: true
      dl: -0.15u  # minus par_l
      dw: 0.1u  # minus par_w
      copies: par
  # The 5 V devices are the 6 V ones at a shorter length, and tools use either name for them.
  nfet_06v0:
    type: nmos
    vdd: 6
    models: [nfet_06v0, nfet_06v0_dss, nfet_06v0_dn, nfet_06v0_dn_dss,
             nmos_6p0, nmos_6p0_sab, nmos_6p0_dw, nmos_6p0_dw_sab,
             nfet_05v0, nfet_05v0_dss, nfet_05v0_dn, nfet_05v0_dn_dss,
             nmos_5p0, nmos_5p0_sab, nmos_5p0_dw, nmos_5p0_dw_sab]
    inside: [dualgate]
    outside: [nwell, native, not_mos]
    implants: [nplus]
    mismatch:
      source: gf180mcu (commit 18d1294), sm141064.ngspice, section fets_mm, nfet_06v0
      a_vth: 11.55n  # par_vth
      a_mobility: 0  # par_k
      of_pair: true
      dl: -0.4u  # minus par_l
      dw: 0.5u  # minus par_w
      copies: par
  pfet_06v0:
    type: pmos
    vdd: 6
    models: [pfet_06v0, pfet_06v0_dss, pfet_06v0_dn, pfet_06v0_dn_dss,
             pmos_6p0, pmos_6p0_sab, pmos_6p0_dw, pmos_6p0_dw_sab,
             pfet_05v0, pfet_05v0_dss, pfet_05v0_dn, pfet_05v0_dn_dss,
             pmos_5p0, pmos_5p0_sab, pmos_5p0_dw, pmos_5p0_dw_sab]
    inside: [nwell, dualgate]
    outside: [not_mos]
    implants: [pplus]
    mismatch:
      source: gf180mcu (commit 18d1294), sm141064.ngspice, section fets_mm, pfet_06v0
      a_vth: 10.51n  # par_vth
      a_mobility: 5.17n  # par_k
      of_pair: true
      dl: -0.3u  # minus par_l
      dw: 0.4u  # minus par_w
      copies: par
  nfet_06v0_nvt:
    type: nmos
    vdd: 6
    models: [nfet_06v0_nvt, nmos_6p0_nat]
    inside: [dualgate, native]
    outside: [nwell, not_mos]
    implants: [nplus]
  # An extended drain has no SB, so these are matched and left unchanged.
  nfet_10v0_asym:
    type: nmos
    models: [nfet_10v0_asym, nmos_10p0_asym]
    inside: [ldmos]
    outside: [pplus]
    unchanged: true
  pfet_10v0_asym:
    type: pmos
    models: [pfet_10v0_asym, pmos_10p0_asym]
    inside: [ldmos, pplus]
    unchanged: true
