"""Pairing a netlist's transistors with a layout's gates by connectivity."""
