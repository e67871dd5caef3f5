"""The ways in which a netlist may be meant, and the wiring and first matches that each gives."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, components, group_sum
from ..netlist.cell import LINK, MAYBE_WIRE, STUBBY_LINK, WIRE
from .circuit import Circuits


class NetlistReading(NamedTuple):
    """A choice of None is made by `settle`, from the numbers of nets."""

    plain_resistors_join: bool | None = None
    """Whether a resistor with a value and no model is wire."""
    links_join: bool | None = None
    """Whether each resistor that is short enough to be a tie cell's link is wire."""
    share_copies: bool | None = None
    """Whether a multiplied call is one copy with wider transistors."""
    use_labels: bool = True
    join_labels: bool | None = None
    """Whether layout nets with one label start out as one; None decides by each net's size."""
    merge_stacks: bool = True
    """Off for duplicates that look alike on one side only, as where a label is on one of them."""

    def is_wire(self, kind: Ints) -> Bools:
        """Tell for resistors of these kinds whether they join their nets."""
        found = kind == WIRE
        if self.plain_resistors_join:
            found |= is_plain(kind)
        if self.links_join:
            found |= is_link(kind)
        return found


def is_plain(kind: Ints) -> Bools:
    """Tell which resistors may be an extractor's wire, whatever markers the layout has."""
    return (kind == MAYBE_WIRE) | (kind == STUBBY_LINK)


def is_link(kind: Ints) -> Bools:
    """Tell which resistors are wire if the layout marks them as links."""
    return (kind == LINK) | (kind == STUBBY_LINK)


def settle(
    circuits_of: Callable[[bool], Circuits], reading: NetlistReading
) -> tuple[Circuits, NetlistReading]:
    """Make the open choices so that the netlist has about as many nets as the layout.

    `circuits_of(share_copies)` gives the two circuits side by side.
    """
    first = circuits_of(bool(reading.share_copies))
    tables = {bool(reading.share_copies): first}
    if reading.share_copies is None and first.flat.has_multiplied_calls:
        tables[True] = circuits_of(True)
    kind = first.resistors[1]
    plain = _choices(reading.plain_resistors_join, bool(is_plain(kind).any()))
    links = _choices(reading.links_join, first.may_have_links)
    options = [
        (both, reading._replace(share_copies=share, plain_resistors_join=a, links_join=b))
        for (share, both), a, b in product(tables.items(), plain, links)
    ]
    return min(options, key=lambda each: _surplus_nets(*each)) if options[1:] else options[0]


def _choices(given: bool | None, matters: bool) -> list[bool]:
    return [False, True] if given is None and matters else [bool(given)]


def _surplus_nets(circuits: Circuits, reading: NetlistReading) -> int:
    """Count by how many nets with transistors the two sides differ."""
    terminals = wiring(circuits, reading)[circuits.terminals[:3]]
    used = np.bincount(terminals.ravel(), minlength=circuits.nets) > 0
    return abs(int(used[: circuits.first_net].sum()) - int(used[circuits.first_net :].sum()))


def wiring(circuits: Circuits, reading: NetlistReading) -> Ints:
    """Return for each net the one that stands for it once wires and repeated labels are joined."""
    ends, kind = circuits.resistors
    wired = components(circuits.nets, *ends[:, reading.is_wire(kind)])
    repeated = circuits.repeated_labels
    if not (repeated and reading.use_labels) or reading.join_labels is False:
        return wired
    load = _load(circuits, wired)
    pairs = []
    for name, nets in repeated.items():
        loads = load[list(set(nets))]
        wanted = load[wired[circuits.names[name]]] if name in circuits.names else 0.0
        if reading.join_labels or abs(loads.sum() - wanted) < abs(loads - wanted).min():
            pairs += [(nets[0], net) for net in nets]
    return components(circuits.nets, *np.array(pairs, np.int64).reshape(-1, 2).T)[wired]


def _load(circuits: Circuits, wired: Ints) -> Floats:
    """Add up the transistor width on each net."""
    return np.sum(
        [group_sum(wired[row], circuits.w, circuits.nets) for row in circuits.terminals[:3]], axis=0
    )


def label_seeds(circuits: Circuits, wired: Ints) -> Ints:
    """Pair the nets that a label and the netlist call alike, if the label is on one net in use."""
    used = np.zeros(circuits.nets, bool)
    used[wired[circuits.terminals[:3]]] = True
    pairs = []
    for name in sorted(circuits.labels.keys() & circuits.names.keys()):
        nets = {net for net in wired[circuits.labels[name]].tolist() if used[net]} or {
            wired[circuits.labels[name][0]]
        }
        if len(nets) == 1:
            pairs.append((nets.pop(), wired[circuits.names[name]]))
    return np.array(pairs, np.int64).reshape(-1, 2).T
