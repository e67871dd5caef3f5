"""The user's model library: reading it, patching it and probing it with ngspice."""
