version: 1

limits:
  - name: headroom
    instances: ["*"]
    max: {dvth: 60m, mobility_change: 20%}

groups:
  - name: load mirror
    instances: [Xload/MREF, Xload/MOUT]
    spread: {dvth: 4m}

# Every differential pair that is found in the netlist.
pairs: {dvth: 1m}
