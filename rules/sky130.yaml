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
  low_voltage_native: 81/60
  extended_drain: 81/57
  resistor: 65/13 or 66/13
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
  sti_search: 5u
  smax: 5u
  scref: 1u
  corners: true

stack:
  vias:
    licon: [diff, tap, poly, li1]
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
  shorts: [short, "*res_generic_m?", "*res_generic_l1", "mrm?", mrl1]
  resistors: ["*res_*_po*", "*res_generic_*", "*res_iso_pw"]
  primitives: ["*cap_*", "*diode*", "*__npn*", "*__pnp*", "*__ind_*"]
  missing_pins: {vpb: [vpwr], vnb: [vgnd]}

simulation:
  family: bsim4
  version: 4.5
  forwards: [sa, sb, sd]
  nominal: {mc_mm_switch: 0, mc_pr_switch: 0}

drawing: {sa: 0.29u, sd: 0.29u, length: 0.15u, width: 1u, contact: 0.17u, contact_gap: 0.055u, spacing: 0.27u}

devices:
  nfet_01v8:
    type: nmos
    models: [sky130_fd_pr__nfet_01v8, nfet_01v8, nshort, sky130_fd_pr__special_nfet_01v8]
    outside: [nwell, hvi, lvtn]
    implants: [nsdm]
  nfet_01v8_lvt:
    type: nmos
    models: [sky130_fd_pr__nfet_01v8_lvt, nfet_01v8_lvt, nlowvt]
    inside: [lvtn]
    outside: [nwell, hvi]
    implants: [nsdm]
  pfet_01v8:
    type: pmos
    models: [sky130_fd_pr__pfet_01v8, pfet_01v8, pshort]
    inside: [nwell]
    outside: [hvi, lvtn, hvtp]
    implants: [psdm]
  pfet_01v8_lvt:
    type: pmos
    models: [sky130_fd_pr__pfet_01v8_lvt, pfet_01v8_lvt, plowvt]
    inside: [nwell, lvtn]
    outside: [hvi, hvtp]
    implants: [psdm]
  pfet_01v8_hvt:
    type: pmos
    models: [sky130_fd_pr__pfet_01v8_hvt, pfet_01v8_hvt, phighvt, sky130_fd_pr__special_pfet_01v8_hvt]
    inside: [nwell, hvtp]
    outside: [hvi, lvtn]
    implants: [psdm]
  nfet_g5v0d10v5:
    type: nmos
    models: [sky130_fd_pr__nfet_g5v0d10v5, nfet_g5v0d10v5, nhv]
    inside: [hvi]
    outside: [nwell, lvtn, extended_drain]
    implants: [nsdm]
  pfet_g5v0d10v5:
    type: pmos
    models: [sky130_fd_pr__pfet_g5v0d10v5, pfet_g5v0d10v5, phv]
    inside: [nwell, hvi]
    outside: [extended_drain]
    implants: [psdm]
  nfet_05v0_nvt:
    type: nmos
    models: [sky130_fd_pr__nfet_05v0_nvt, nfet_05v0_nvt, nhvnative]
    inside: [hvi, lvtn]
    outside: [nwell, low_voltage_native, extended_drain]
    implants: [nsdm]
  nfet_03v3_nvt:
    type: nmos
    models: [sky130_fd_pr__nfet_03v3_nvt, nfet_03v3_nvt, ntvnative]
    inside: [hvi, lvtn, low_voltage_native]
    outside: [nwell, extended_drain]
    implants: [nsdm]
