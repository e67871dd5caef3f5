"""Pieces of benches for the example amplifier."""

CIRCUIT = "Vdd vdd 0 1.1\nVin in 0 0.65\nIbias vdd bias 20u\nXamp vdd 0 in out bias out amp\n"
LOADS = ".include ../demo45.lib\n.include amp.spice\n"
OFFSET = "op\nlet offset = v(out) - v(in)\nprint offset\n"


def control(commands):
    return f".control\n{commands}\n.endc\n"


def both(found, name="offset"):
    return [found["figures"][name][end] for end in ("before", "after")]
