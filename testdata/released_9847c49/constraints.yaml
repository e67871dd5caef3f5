version: 1
limits:
  - name: headroom
    devices: ["*mos"]
    max: {dvth: 60m, mobility_change: 20%, metal1_cover: 0.9}
    min: {lod: 0.1, well: 0.15u, poly_space: 0.15}
groups:
  - name: load mirror
    instances: [Xload/MREF, Xload/MOUT]
    spread: {dvth: 4m}
mirrors: {sca: 3}
pairs: {dvth: 1m}
figures:
  offset_mv: {change: 2, min: -3, max: 3}
waivers:
  - instances: [Xload/*]
    quantity: sca
    reason: Trimmed at test
