"""The graph of SPICE files, of which a netlist, a model library and a bench are three views."""
