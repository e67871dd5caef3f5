"""Which transistors a test chip holds: the sweeps of table 1 in Kim et al., and one of the well."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.errors import counted, listing
from ..base.log import Log, note
from ..calibrate.sweeps import REFERENCE, WELL
from ..deck.drawing_rules import DrawingRules
from ..deck.effects import PAIRS
from ..deck.schema import Deck
from ..models.well import one_edge
from .device_rules import DeviceRules
from .writer import EPSILON, microns

_UNEVEN = {9: ((0, 3), (0, 6), (0, 8), (2, 5), (7, 2), (8, 4)), 4: ((0, 2), (3, 1))}
"""For each number of symmetric points, the pairs of them that make the asymmetric ones."""
_WELL_POINTS = 7


class GateSize(NamedTuple):
    device: str
    l: float
    w: float


class SweepPoint(NamedTuple):
    """One transistor under test and its surroundings. Lengths are in microns."""

    name: str
    device: str
    sweep: str
    l: float
    w: float
    distances: dict[str, float]
    sc: float | None = None
    """From the gate's end on side 1 to a well edge, if there is one in reach."""
    well_edges: int = 1
    """With 2, side 2 has an edge at the same distance."""

    @property
    def has_bars(self) -> tuple[bool, bool]:
        """Whether diffusion sets STIV on each side. A bar would lie across a well edge."""
        return self.sweep != WELL, self.well_edges == 1

    def extents(self, rules: DeviceRules) -> tuple[float, float]:
        """Return how far its diffusion and bars reach beyond the gate, on the two sides."""
        d, bar = self.distances, rules.bar(self.w)
        return d["sa"] + d["stil1"] + bar, d["sb"] + d["stil2"] + bar


def plan_sweeps(
    base: DrawingRules[float], sizes: Sequence[GateSize], replicas: int
) -> tuple[list[SweepPoint], Log]:
    """Return all sweeps at all sizes, numbered, with the wells' last.

    The log says which points were left out because the design rules forbid them.
    """
    pairs: list[SweepPoint] = []
    wells: list[SweepPoint] = []
    log = Log()
    for device in dict.fromkeys(size.device for size in sizes):
        rules, own = DeviceRules(base, device), [size for size in sizes if size.device == device]
        longest = max(size.l for size in own)
        left_out: dict[str, list[SweepPoint]] = {}
        for each in (point for size in own for point in _points(rules, size)):
            if reason := _why_forbidden(rules, each, longest):
                left_out.setdefault(reason, []).append(each)
            else:
                (wells if each.sweep == WELL else pairs).append(each)
        for reason, points in left_out.items():
            sweeps = listing(dict.fromkeys(each.sweep for each in points))
            text = f"left out {counted(len(points), 'point')} of the {sweeps} sweep, as {reason}"
            log += note("sweep-point-left-out", text, device)
    structures = enumerate((pairs + wells) * replicas, 1)
    return [each._replace(name=f"t{index}") for index, each in structures], log


def well_doses(deck: Deck, structures: Sequence[SweepPoint]) -> Floats:
    """Return rows of SCA, SCB and SCC."""
    sc, w, edges = np.array([(s.sc, s.w, s.well_edges) for s in structures], float).T
    return np.nan_to_num(edges * one_edge(sc, w, microns(deck.geometry.scref)))


def reference_structure(rules: DeviceRules, size: GateSize) -> SweepPoint:
    """Return the device from which each sweep changes one pair of distances."""
    base = rules.base
    space = min(4 * base.spacing, rules.sti_search)
    values = {"sa": 6 * base.sa, "stil": space, "stiv": space, "ca": base.contact_gap}
    distances = {side: rules.snapped(at) for pair, at in values.items() for side in PAIRS[pair]}
    return SweepPoint("", size.device, REFERENCE, size.l, size.w, distances)


def _points(rules: DeviceRules, size: GateSize) -> Iterator[SweepPoint]:
    """Yield the reference, 15 points for each pair (6 for CA/CB), and 8 for the well."""
    base, reference = rules.base, reference_structure(rules, size)
    ranges = {
        "sa": np.geomspace(base.sa, 30 * base.sa, 9),
        "stil": np.geomspace(base.spacing, rules.sti_search, 9),
        "stiv": np.geomspace(rules.least_stiv, rules.sti_search, 9),
        "ca": np.geomspace(base.contact_gap, 5 * base.sa, 5)[1:],
    }
    yield reference
    for pair, points in ranges.items():
        for indices in [*((i, i) for i in range(len(points))), *_UNEVEN[len(points)]]:
            sides = zip(PAIRS[pair], indices, strict=True)
            changed = {side: rules.snapped(points[i]) for side, i in sides}
            yield reference._replace(sweep=pair, distances=reference.distances | changed)
    least = base.well_enclosure if rules.is_in_well else base.well_gap
    distances = np.geomspace(least, max(rules.smax / 2, least), _WELL_POINTS)
    open_ended = reference.distances | {"stiv1": rules.sti_search}
    for sc in (*dict.fromkeys(map(rules.snapped, distances)), None):
        yield reference._replace(sweep=WELL, distances=open_ended, sc=sc)


def _why_forbidden(rules: DeviceRules, each: SweepPoint, longest: float) -> str:
    """Return the rule that a point would break beside gates of the `longest` L, or ''."""
    if min(each.distances["stil1"], each.distances["stil2"]) < rules.rules.spacing - EPSILON:
        return f"its diffusions must be {rules.rules.spacing:g} µm apart"
    if each.sc and each.sc < rules.least_well_distance() - EPSILON:
        return f"a well edge must be {rules.least_well_distance():g} µm from its gate"
    if longest > rules.longest_gate(max(each.extents(rules))):
        return (
            f"a gate of L = {longest:g} µm would be more than {rules.rules.tap_distance:g} µm "
            "from the taps beyond so long a diffusion or space"
        )
    return ""
