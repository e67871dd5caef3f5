"""The circuits that a simulated tester sees: one block of a module's netlist, or one device alone.

A whole module is slow to solve, and nearly all of it is idle. So the decoders are simulated once
by themselves, and each block then with the select levels that they gave. Of the rest of the module
it keeps the switches that leak into its lines.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..base.arrays import Floats
from ..spice.cards import split
from .floor import PAD, Tap

FORCED, SENSED = ("fg", "fd", "fs"), ("sd", "ss")
BODY, SUPPLY, GROUND = "fb", "vdda", "vssa"
PROBE_OHMS = 5.0
_LEAST_OHMS = 0.05
"""Through less, the rounding of voltages is more current than ngspice lets pass as settled."""
_CONTINUATION = re.compile(r"\n\+")


class Element(NamedTuple):
    """A transistor's card."""

    name: str
    """Without its first letter."""
    letter: str
    nets: tuple[str, ...]
    """Drain, gate, source and body."""
    model: str
    parameters: Mapping[str, str]

    @property
    def channel(self) -> set[str]:
        return {self.nets[0], self.nets[2]}

    def line(self, suffix: str) -> str:
        nets = " ".join("0" if net == GROUND else net + suffix for net in self.nets)
        parameters = " ".join(f"{key}={value}" for key, value in self.parameters.items())
        return f"{self.letter}{self.name}{suffix} {nets} {self.model} {parameters}"


class Bench(NamedTuple):
    """A circuit on the tester's nets `FORCED` and `SENSED`, and the devices that it reaches."""

    elements: Sequence[Element]
    wires: Sequence[tuple[str, str, float]]
    """Two nets, and the ohms between them."""
    selects: Mapping[str, Floats]
    """For each select line, its voltage at each device's address."""
    devices: Sequence[str]


def subcircuits(text: str) -> dict[str, list[Element]]:
    """The transistors of each subcircuit in a netlist as `structures` writes it."""
    found: dict[str, list[Element]] = {}
    own: list[Element] = []
    for line in _CONTINUATION.sub(" ", text.replace("\r", "").lower()).splitlines():
        words, parameters = split(line) if line[:1] in (".", "m", "x") else ([], {})
        if words[:1] == [".subckt"]:
            own = found.setdefault(words[1], [])
        elif len(words) == 6 and "w" in parameters:
            own.append(Element(words[0][1:], line[0], tuple(words[1:5]), words[5], parameters))
    return found


def _reached(
    elements: Iterable[Element], starts: Collection[str], stops: Collection[str]
) -> set[str]:
    """The nets that these channels join to the first, without passing through the second."""
    beside: defaultdict[str, set[str]] = defaultdict(set)
    for element in elements:
        for net in element.channel:
            beside[net] |= element.channel
    reached, pending = set(starts), list(starts)
    while pending:
        new = beside[pending.pop()] - reached - set(stops)
        reached |= new
        pending += new
    return reached


def split_logic(elements: Sequence[Element]) -> tuple[list[Element], list[Element]]:
    """The decoders, which are all that the supply feeds; and the switches and devices."""
    fed = _reached(elements, [SUPPLY], [GROUND, BODY])
    return [e for e in elements if e.channel & fed], [e for e in elements if not e.channel & fed]


def direct_bench(device: Element) -> Bench:
    """Four ideal probes on the device itself."""
    probed = device._replace(nets=("fd", "fg", "fs", BODY))
    return Bench([probed], [("fd", "sd", 1.0), ("fs", "ss", 1.0)], {}, [device.name])


def block_bench(
    analog: Sequence[Element],
    selects: Mapping[str, Floats],
    devices: Sequence[str],
    taps: Sequence[Tap],
    sheet_resistance: float,
) -> Bench:
    """What the pads reach at the addresses of these devices, which gave these select levels."""
    high = max(levels.max() for levels in selects.values())
    idle = {net for net, levels in selects.items() if levels.max() < high / 2}
    live = _reached((e for e in analog if e.nets[1] not in idle), FORCED + SENSED, [BODY])
    elements = [e for e in analog if e.channel & live and e.channel <= live | {BODY}]
    elements += _lumped([e for e in analog if e.channel & live and e.channel - live - {BODY}], live)
    nodes, wires = _wiring(taps, live, {e.name for e in elements}, sheet_resistance)
    return Bench(
        [e._replace(nets=tuple(nodes.get((net, e.name), net) for net in e.nets)) for e in elements],
        wires,
        {e.nets[1]: selects[e.nets[1]] for e in elements if e.nets[1] in selects},
        devices,
    )


def _lumped(leaks: Sequence[Element], live: Collection[str]) -> Iterator[Element]:
    """One card for the like switches from a live net into idle blocks, which are clamped."""
    alike: defaultdict[object, list[Element]] = defaultdict(list)
    for each in leaks:
        drain, source = (net if net in live else BODY for net in each.nets[::2])
        sizes = (each.parameters.get(key) for key in "wl")
        nets = (drain, each.nets[1], source, each.nets[3])
        alike[drain, source, each.model, *sizes].append(each._replace(nets=nets))
    for group in alike.values():
        count = sum(float(each.parameters.get("m", 1)) for each in group)
        middle = group[len(group) // 2]
        yield middle._replace(parameters={**middle.parameters, "m": f"{count:g}"})


def _wiring(
    taps: Sequence[Tap], live: Collection[str], used: Collection[str], sheet_resistance: float
) -> tuple[dict[tuple[str, str], str], list[tuple[str, str, float]]]:
    """Each card's own node on a resistive net, and the wire between neighbours."""
    nodes: dict[tuple[str, str], str] = {}
    wires = []
    for net in sorted({tap.net for tap in taps if tap.net in live}):
        own = (t for t in taps if t.net == net and (t.terminal in used or t.terminal == PAD))
        along = sorted(own, key=lambda tap: tap.x)
        nodes |= {(net, tap.terminal): f"{net}_at_{tap.terminal}" for tap in along}
        for one, other in pairwise(along):
            ohms = max(sheet_resistance * (other.x - one.x) / one.width, _LEAST_OHMS)
            wires.append((nodes[net, one.terminal], nodes[net, other.terminal], ohms))
        if (net, PAD) in nodes:
            wires.append((net, nodes[net, PAD], PROBE_OHMS))
    return nodes, wires
