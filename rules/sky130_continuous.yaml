version: 1
name: sky130_continuous
extends: sky130
description: SkyWater SKY130 with its continuous models, which xschem's set-up loads.

simulation:
  others: {sky130_continuous: null, sky130: ["*/libs.tech/ngspice/*"]}

pdk:
  models: [libs.tech/combined/sky130.lib.spice, libs.tech/ngspice/sky130.lib.spice]

# What `rules import` reads from the typical corner, where it differs from the binned models.
devices:
  nfet_01v8:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__nfet_01v8.spice
      bins:
        - {lmin: 1u, lmax: 20.2u, wmin: 0.42u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 1010u, saref: 2.75u, sbref: 2.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.42u, wmax: 1010u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1u, wmax: 1010u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.42u, wmax: 1u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 1u, wmax: 1010u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.55u, wmax: 1u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.42u, wmax: 0.55u, saref: 1.1u, sbref: 1.1u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of nfet_01v8
      a_vth: 3.356n
      by_length: [0.992, 0.064]
      by_width: [0.965, 0.245]
      by_area: [0.999, 0.056]
      bins: []
      omits: null
  nfet_01v8_lvt:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__nfet_01v8_lvt.spice
      bins:
        - {lmin: 1u, lmax: 20.2u, wmin: 0.42u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 1010u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 1u, wmax: 1010u, saref: 1.74u, sbref: 1.74u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1u, wmax: 1010u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.18u, lmax: 0.5u, wmin: 0.42u, wmax: 1u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.42u, wmax: 1010u, saref: 1.1u, sbref: 1.1u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of nfet_01v8_lvt
      a_vth: 5.456n
      bins: []
      omits: null
  pfet_01v8:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__pfet_01v8.spice
      bins:
        - {lmin: 1u, lmax: 20.2u, wmin: 0.42u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 1010u, saref: 2.75u, sbref: 2.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.42u, wmax: 1010u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1u, wmax: 1010u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 1u, wmax: 1010u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.25u, wmin: 0.55u, wmax: 1u, saref: 1.04u, sbref: 1.04u}
        - {lmin: 0.15u, lmax: 0.25u, wmin: 0.42u, wmax: 0.55u, saref: 1.1u, sbref: 1.1u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of pfet_01v8
      a_vth: 5.856n
      bins: []
      omits: null
  pfet_01v8_lvt:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__pfet_01v8_lvt.spice
      bins:
        - {lmin: 1.5u, lmax: 20.2u, wmin: 0.42u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 1.5u, wmin: 3u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 1.5u, wmin: 0.42u, wmax: 3u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 1010u, saref: 2.74u, sbref: 2.74u}
        - {lmin: 0.35u, lmax: 0.5u, wmin: 0.42u, wmax: 1010u, saref: 1.74u, sbref: 1.74u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of pfet_01v8_lvt
      a_vth: 10.89n
      bins: []
      omits: null
  pfet_01v8_hvt:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__pfet_01v8_hvt.spice
      bins:
        - {lmin: 1u, lmax: 20.2u, wmin: 0.42u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 0.5u, lmax: 1u, wmin: 0.42u, wmax: 1010u, saref: 2.75u, sbref: 2.74u}
        - {lmin: 0.25u, lmax: 0.5u, wmin: 0.42u, wmax: 1010u, saref: 1.75u, sbref: 1.74u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 1u, wmax: 1010u, saref: 1.25u, sbref: 1.24u}
        - {lmin: 0.18u, lmax: 0.25u, wmin: 0.42u, wmax: 1u, saref: 1.1u, sbref: 1.1u}
        - {lmin: 0.15u, lmax: 0.18u, wmin: 0.42u, wmax: 1010u, saref: 1.1u, sbref: 1.1u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of pfet_01v8_hvt
      a_vth: 5.5n
      bins: []
      omits: null
  nfet_g5v0d10v5:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__nfet_g5v0d10v5.spice
      bins:
        - {lmin: 8u, lmax: 20.2u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 20u, wmax: 1010u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 20u, wmax: 1010u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 20u, wmax: 1010u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 15u, wmax: 20u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 15u, wmax: 20u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 15u, wmax: 20u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 7u, wmax: 15u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 7u, wmax: 15u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 7u, wmax: 15u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 5u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 5u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 5u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 5u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 5u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 5u, wmax: 7u, saref: 1.81u, sbref: 1.81u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 5u, wmax: 7u, saref: 1.81u, sbref: 1.81u}
        - {lmin: 8u, lmax: 20.2u, wmin: 3u, wmax: 5u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 3u, wmax: 5u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 3u, wmax: 5u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 3u, wmax: 5u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 3u, wmax: 5u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 3u, wmax: 5u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 3u, wmax: 5u, saref: 2.02u, sbref: 2.01u}
        - {lmin: 8u, lmax: 20.2u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 1u, wmax: 3u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 1u, wmax: 3u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 1u, wmax: 3u, saref: 2.02u, sbref: 2.01u}
        - {lmin: 8u, lmax: 20.2u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 0.75u, wmax: 1u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 0.75u, wmax: 1u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.75u, wmax: 1u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 0.42u, wmax: 0.75u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 0.42u, wmax: 0.75u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.42u, wmax: 0.75u, saref: 2.02u, sbref: 2.01u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of nfet_g5v0d10v5
      a_vth: 8.2n
      bins: []
      omits: null
  pfet_g5v0d10v5:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__pfet_g5v0d10v5.spice
      bins:
        - {lmin: 8u, lmax: 20.2u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 20u, wmax: 1010u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 20u, wmax: 1010u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 20u, wmax: 1010u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 20u, wmax: 1010u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 15u, wmax: 20u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 15u, wmax: 20u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 15u, wmax: 20u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 15u, wmax: 20u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 7u, wmax: 15u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 7u, wmax: 15u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 7u, wmax: 15u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 7u, wmax: 15u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 8u, lmax: 20.2u, wmin: 3u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 3u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 3u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 3u, wmax: 7u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 3u, wmax: 7u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 3u, wmax: 7u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 3u, wmax: 7u, saref: 2.02u, sbref: 2.01u}
        - {lmin: 8u, lmax: 20.2u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 1u, wmax: 3u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 1u, wmax: 3u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 1u, wmax: 3u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 1u, wmax: 3u, saref: 2.02u, sbref: 2.01u}
        - {lmin: 8u, lmax: 20.2u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.75u, wmax: 1u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 0.75u, wmax: 1u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 0.75u, wmax: 1u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.75u, wmax: 1u, saref: 1.81u, sbref: 1.81u}
        - {lmin: 8u, lmax: 20.2u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 4u, lmax: 8u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 2u, lmax: 4u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 1u, lmax: 2u, wmin: 0.42u, wmax: 0.75u, saref: 3u, sbref: 3u}
        - {lmin: 0.8u, lmax: 1u, wmin: 0.42u, wmax: 0.75u, saref: 2.81u, sbref: 2.81u}
        - {lmin: 0.6u, lmax: 0.8u, wmin: 0.42u, wmax: 0.75u, saref: 2.41u, sbref: 2.41u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.42u, wmax: 0.75u, saref: 2.02u, sbref: 2.01u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of pfet_g5v0d10v5
      a_vth: 12n
      bins: []
      omits: null
  nfet_05v0_nvt:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__nfet_05v0_nvt.spice
      bins:
        - {lmin: 1u, lmax: 25.25u, wmin: 0.42u, wmax: 101u, saref: 3u, sbref: 3u}
        - {lmin: 0.9u, lmax: 1u, wmin: 1u, wmax: 101u, saref: 2.54u, sbref: 2.54u}
        - {lmin: 0.9u, lmax: 1u, wmin: 0.42u, wmax: 1u, saref: 2.745u, sbref: 2.74u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of nfet_05v0_nvt
      a_vth: 6n
      bins: []
      omits: null
  nfet_03v3_nvt:
    stress:
      source: sky130_fd_pr (commit 403964d), combined_models/continuous, sky130_fd_pr__nfet_03v3_nvt.spice
      bins:
        - {lmin: 0.6u, lmax: 0.908u, wmin: 0.7u, wmax: 101u, saref: 1.95u, sbref: 1.94u}
        - {lmin: 0.6u, lmax: 0.908u, wmin: 0.42u, wmax: 0.7u, saref: 2.34u, sbref: 2.34u}
        - {lmin: 0.5u, lmax: 0.6u, wmin: 0.42u, wmax: 101u, saref: 1.95u, sbref: 1.94u}
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of nfet_03v3_nvt
      a_vth: 8.22n  # 1.37 × 6n
      by_width: [0.974, 0.26]
      bins: []
      omits: null
  esd_nfet_01v8:
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of esd_nfet_01v8
      a_vth: 8.726n  # 2.6 × 3.356n
      copies: mult
  esd_nfet_g5v0d10v5:
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of esd_nfet_g5v0d10v5
      a_vth: 11.07n  # 1.35 × 8.2n
      copies: mult
  esd_pfet_g5v0d10v5:
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of esd_pfet_g5v0d10v5
      a_vth: 12n
      copies: mult
  esd_nfet_05v0_nvt:
    mismatch:
      source: sky130_fd_pr (commit 403964d), continuous, the delvto of esd_nfet_05v0_nvt
      a_vth: 6n
      copies: mult
