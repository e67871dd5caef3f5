"""The surroundings of gates. Nothing here knows a netlist."""
