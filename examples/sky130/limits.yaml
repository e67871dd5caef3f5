version: 1

# The largest difference in threshold voltage that the layout may cause within each
# differential pair and each current mirror. Both kinds are found in the netlist.
pairs: {dvth: 0.5m}
mirrors: {dvth: 0.5m}
