"""Sizes beyond which an input is refused before it is expanded."""

from typing import NamedTuple


class Limits(NamedTuple):
    """The size limits. Each has a flag of the same name that raises it."""

    max_shapes: int = 200_000_000
    """The most shapes and cell placements under the top cell, once everything is placed."""
    max_devices: int = 20_000_000
    """The most transistors, resistors and subcircuit calls in the flattened netlist."""
    max_bytes: int = 1_000_000_000
    """The most bytes in one input file, once it is unpacked."""
    max_yaml_nodes: int = 200_000
    """The most values in one YAML file, once its aliases are expanded."""
    max_tokens: int = 2_000_000
    """The most words and signs in one line of a netlist, with its continuation lines."""


DEFAULT_LIMITS = Limits()
