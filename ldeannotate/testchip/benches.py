"""The circuits that a simulated tester sees: one block of a module's netlist, or one device alone.

A whole module is slow to solve, and nearly all of it is idle. So the decoders are simulated once
by themselves, and each block then with the select levels that they gave. Of the rest of the module
it keeps the switches that leak into its lines.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..base.arrays import Floats
from ..spice.cards import split
from ..spice.document import Definition, card_pattern
from .module import BODY, GROUND, INPUT_SUPPLY, SUPPLY
from .strip import PAD, WirePoint

FORCED, SENSED = ("fg", "fd", "fs"), ("sd", "ss")
_LEAST_OHMS = 0.05
"""In a smaller resistor, the rounding of voltages gives more current than ngspice's tolerance."""
_INSTANCES = card_pattern("[mx]")


class MosInstance(NamedTuple):
    """A transistor's instance line."""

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


class TesterBench(NamedTuple):
    """A circuit on the tester's nets `FORCED` and `SENSED`, and the devices that it reaches."""

    elements: Sequence[MosInstance]
    wires: Sequence[tuple[str, str, float]]
    """Two nets, and the ohms between them."""
    selects: Mapping[str, Floats]
    """For each select line, its voltage at each device's address."""
    devices: Sequence[str]


def transistors_of(subcircuit: Definition) -> Iterator[MosInstance]:
    """Yield the transistors of a subcircuit as `structures` writes it."""
    for line in subcircuit.cards(_INSTANCES):
        words, parameters = split(line.text.lower())
        if len(words) == 6 and "w" in parameters:
            name, *nets, model = words
            yield MosInstance(name[1:], name[0], tuple(nets), model, parameters)


def _reached(
    elements: Iterable[MosInstance], starts: Collection[str], stops: Collection[str]
) -> set[str]:
    """Return the nets that these channels join to `starts`, without passing through `stops`."""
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


def split_logic(elements: Sequence[MosInstance]) -> tuple[list[MosInstance], list[MosInstance]]:
    """Return the decoders, which are all that the supplies feed, and then the rest."""
    fed = _reached(elements, [SUPPLY, INPUT_SUPPLY], [GROUND, BODY])
    return [e for e in elements if e.channel & fed], [e for e in elements if not e.channel & fed]


def direct_bench(device: MosInstance) -> TesterBench:
    """Return a bench with four ideal probes on the device itself."""
    probed = device._replace(nets=("fd", "fg", "fs", BODY))
    return TesterBench([probed], [("fd", "sd", 1.0), ("fs", "ss", 1.0)], {}, [device.name])


class Wiring(NamedTuple):
    """What gives a module's force lines and buses their resistance."""

    points: Sequence[WirePoint]
    sheet_resistance: float
    path_resistance: float
    """From the tester to each force pad, in ohms."""


def block_bench(
    analog: Sequence[MosInstance],
    selects: Mapping[str, Floats],
    devices: Sequence[str],
    wiring: Wiring,
) -> TesterBench:
    """Return what the pads reach at these devices' addresses, which gave these select levels."""
    high = max(levels.max() for levels in selects.values())

    def is_idle(element: MosInstance) -> bool:
        _, gate, _, body = element.nets
        is_pmos = body == SUPPLY
        return gate in selects and bool(((selects[gate] > high / 2) == is_pmos).all())

    live = _reached((e for e in analog if not is_idle(e)), FORCED + SENSED, [BODY])
    elements = [e for e in analog if e.channel & live and e.channel <= live | {BODY}]
    elements += _lumped([e for e in analog if e.channel & live and e.channel - live - {BODY}], live)
    nodes, wires = _resistors(wiring, live, {e.name for e in elements})
    return TesterBench(
        [e._replace(nets=tuple(nodes.get((net, e.name), net) for net in e.nets)) for e in elements],
        wires,
        {e.nets[1]: selects[e.nets[1]] for e in elements if e.nets[1] in selects},
        devices,
    )


def _lumped(leaks: Sequence[MosInstance], live: Collection[str]) -> Iterator[MosInstance]:
    """Yield one instance for each set of identical switches into idle, clamped blocks."""
    alike: defaultdict[object, list[MosInstance]] = defaultdict(list)
    for each in leaks:
        drain, source = (net if net in live else BODY for net in each.nets[::2])
        sizes = (each.parameters.get(key) for key in "wl")
        nets = (drain, each.nets[1], source, each.nets[3])
        alike[drain, source, each.model, *sizes].append(each._replace(nets=nets))
    for group in alike.values():
        count = sum(float(each.parameters.get("m", 1)) for each in group)
        middle = group[len(group) // 2]
        yield middle._replace(parameters={**middle.parameters, "m": f"{count:g}"})


def _resistors(
    wiring: Wiring, live: Collection[str], used: Collection[str]
) -> tuple[dict[tuple[str, str], str], list[tuple[str, str, float]]]:
    """Return each transistor's own node on a resistive net, and the wires between the nodes."""
    points, sheet_resistance, path_resistance = wiring
    nodes: dict[tuple[str, str], str] = {}
    wires = []
    for net in sorted({point.net for point in points if point.net in live}):
        own = (t for t in points if t.net == net and (t.terminal in used or t.terminal == PAD))
        along = sorted(own, key=lambda point: point.x)
        nodes |= {(net, point.terminal): f"{net}_at_{point.terminal}" for point in along}
        for one, other in pairwise(along):
            ohms = max(sheet_resistance * (other.x - one.x) / one.width, _LEAST_OHMS)
            wires.append((nodes[net, one.terminal], nodes[net, other.terminal], ohms))
        if (net, PAD) in nodes:
            wires.append((net, nodes[net, PAD], max(path_resistance, _LEAST_OHMS)))
    return nodes, wires
