"""A netlist's transistors with those in parallel merged, as the match read it.

No layout stands beside the netlist here. So a fault of the layout changes no structure, and a
design that was matched block by block needs no flat match.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Hashes, Ints, components, distinct, mix
from ..match.circuit import Circuits, plain_names
from ..match.matcher import Match
from ..match.reduce import Reduced
from ..match.solve import Start
from ..netlist.flatten import Flat

_WIRES_PER_TRANSISTOR = 2
"""A netlist with more is an extractor's, and none of its wires is a part of the design."""


class ParallelGroups(NamedTuple):
    """Nets that wires join have one number. The first five columns are by group."""

    terminals: Ints
    """Rows gate, source, drain and bulk."""
    polarity: Ints
    device: Ints
    kind: Hashes
    w: Floats
    group: Ints
    """By device of the flat netlist, as are `instance` and `source`."""
    instance: Ints
    source: Ints
    """The end on a named supply if just one is, and else the source of its instance line."""
    nets: int
    resistors: Ints
    supplies: dict[int, str]
    """The nets with a supply's name that lead to a junction or a resistor, by name."""
    is_named_supply: Bools


def parallel_groups(match: Match) -> ParallelGroups:
    """Flatten the netlist anew, so that its large tables do not outlive this step."""
    task = match.task
    flat = task.flatten(task.cell, bool(match.reading.share_copies))
    circuits = Circuits(task.layout.without_gates(), flat, task.deck)
    reduced = Reduced(circuits, *_wired_and_kept(match, circuits))
    alias, first = reduced.alias, reduced.first
    named = np.zeros(flat.net_count, bool)
    named[alias[flat.supplies()]] = True
    source, drain = alias[flat.terminals[1]], alias[flat.terminals[2]]
    ends = alias[flat.resistors[:2]]
    resistors = ends[:, ends[0] != ends[1]]
    used = distinct(np.concatenate([each[named[each]] for each in (source, drain, *resistors)]))
    return ParallelGroups(
        terminals=np.stack([alias[row[first]] for row in flat.terminals]),
        polarity=circuits.polarity[first],
        device=flat.device[circuits.card[first]],
        kind=reduced.kind,
        w=reduced.w,
        group=reduced.group,
        instance=flat.instance,
        source=np.where(named[drain] & ~named[source], drain, source),
        nets=flat.net_count,
        resistors=resistors,
        supplies={net: flat.net_name(net).rpartition("/")[2] for net in used.tolist()},
        is_named_supply=named,
    )


def _wired_and_kept(match: Match, circuits: Circuits) -> tuple[Ints, Bools]:
    """Return the net that stands for each, and the nets that no merging of stacks may take."""
    flat, nets = circuits.flat, match.task.layout.nets
    assert nets
    wires = flat.resistors[:2, match.reading.is_wire(flat.resistors[2])]
    is_part = _is_a_part(flat, *wires)
    wired = components(circuits.nets, *wires[:, ~is_part])
    if is_part.any():
        kept, ends = np.arange(circuits.nets) < flat.top.outer_nets, wired[flat.resistors[:2]]
        kept[ends[:, ends[0] != ends[1]]] = True
        return wired, kept
    kept = Start.of(circuits, match.reading._replace(use_labels=False), wired).kept
    labels = plain_names([text for text, _ in nets.labels if match.reading.use_labels])
    kept[wired[[circuits.names[name] for name in labels if name in circuits.names]]] = True
    return wired, kept


def _is_a_part(flat: Flat, a: Ints, b: Ints) -> Bools:
    """Tell which of the wires a–b are coils or metal resistors of the design.

    Those are the wires of a schematic that lead to a supply, or lie across a cross-coupled pair.
    """
    if not 0 < len(a) <= _WIRES_PER_TRANSISTOR * len(flat.instance):
        return np.zeros(len(a), bool)
    gate, source, drain, bulk = flat.terminals

    def is_among(nets: Ints) -> Bools:
        found = np.zeros(flat.net_count, bool)
        found[nets] = True
        return found

    named, ends = is_among(flat.supplies()), np.stack([a, b])
    # What holds bulks is a rail under another name.
    part = (named[a] != named[b]) & ~(is_among(bulk) & ~named)[ends].any(axis=0)
    near = np.flatnonzero(is_among(ends[:, ~part])[gate])
    controls = np.concatenate([mix(gate[near], source[near]), mix(gate[near], drain[near])])
    return part | (np.isin(mix(a, b), controls) & np.isin(mix(b, a), controls) & (a != b))
