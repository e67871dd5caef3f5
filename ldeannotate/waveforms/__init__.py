"""Waveforms from ngspice, and the figures that a designer would read from them."""
