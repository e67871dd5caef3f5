version: 1
extends: sky130_continuous
description: A user's changes to a shipped deck, by the names that it had
columns:
  tap_space: {kind: distance, layer: tap, search: 5u}
drawing: {sa: 0.3u, poly_spacing: 0.25u}
devices:
  nfet_01v8:
    vdd: 1.8
    on_state:
      source: Invented for a test
      sizes:
        - {l: 0.15u, w: 1u, gm_id: 1.3, mobility_gain: 0.4, curvature: [-1.4, 0.3, -0.3]}
