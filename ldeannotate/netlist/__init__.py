"""The circuit in a netlist: its devices and hierarchy, and writing it back. No geometry."""
