"""Layout-dependent effects, from a layout into its netlist."""
