"""Matching one circuit with stand-ins for its repeated blocks, and opening the faulty ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Bools, Floats, Ints, compact, distinct
from ..extract.stitch import Extraction, Nets
from ..geometry.boxes import Boxes
from ..layout.hierarchy import Hierarchy, Placements
from ..layout.nets import distinct_pairs
from ..match.budget import Budget
from ..match.flat import FlatMatch, MatchTask
from ..match.readings import NetlistReading
from ..netlist.cell import BLOCK_PIN, Cell
from ..netlist.flatten import Flat
from .calls import BlockCalls, find_calls
from .search import BlockSearch, Candidate
from .tree import Contents, contents, depth_first, exchanged, with_calls_replaced

if TYPE_CHECKING:
    from .proof import ProvedBlock

_MOST_ROUNDS = 8
"""Matches of one level, after which it is given up for the flat path. Each opens one more depth."""
_SURE_SHARE = 0.9
"""The share of a placement's pins that must have paired, for its call to be beyond doubt."""
Labels = list[tuple[str, int]]


class BlockSetting(NamedTuple):
    """What is the same at every level."""

    task: MatchTask
    reading: NetlistReading
    budget: Budget
    hierarchy: Hierarchy
    diffusion: Boxes
    """Each cell's bounds on that layer."""
    prove: "Callable[[BlockSetting, Candidate, int], ProvedBlock | None]"


class ClosedBlock(NamedTuple):
    """A block, and those of its placements that have stand-ins."""

    block: "ProvedBlock"
    places: Ints

    @property
    def stand_ins(self) -> int:
        """The number of gates that stand in for these placements."""
        return len(self.places) * self.block.pins


@dataclass(frozen=True, eq=False)
class BlockLevel:
    """The gates of one placement, and the subcircuit that they are to be."""

    setting: BlockSetting
    root: Placements
    whole: Extraction
    cell: Cell
    """The subcircuit, which calls stand-ins in place of the closed blocks."""
    size: int
    """Its number of instances, with those of its blocks."""
    closed: tuple[ClosedBlock, ...] = ()
    expected: tuple[Ints, ...] = ()
    """Pairs of a gate of an opened placement and the instance that its block would give it."""

    @classmethod
    def of(
        cls, setting: BlockSetting, root: Placements, whole: Extraction, cell: Cell
    ) -> "BlockLevel":
        """Search a circuit for repeated blocks, and close them all."""
        held = contents(cell)
        level = cls(setting, root, whole, cell, held[cell].instances)
        found = level._find_blocks(root, cell, held, ())
        return replace(level, cell=_with_stand_ins(cell, found), closed=found)

    def _find_blocks(
        self,
        within: Placements,
        parent: Cell,
        held: Mapping[Cell, Contents],
        others: Sequence[ClosedBlock],
    ) -> tuple[ClosedBlock, ...]:
        """Prove the blocks inside some placements of `parent`. They share no gate with `others`."""
        found: list[ClosedBlock] = []

        def accept(candidate: Candidate) -> bool:
            first_length = max((each.block.next_length for each in (*others, *found)), default=1)
            block = self.setting.prove(self.setting, candidate, first_length)
            if block is None or not self._is_own((*others, *found))[block.copies.gates].all():
                return False
            found.append(ClosedBlock(block, np.arange(len(block.copies.gates))))
            return True

        BlockSearch(self.setting.hierarchy, self.setting.diffusion, within, self.whole).run(
            parent, held, accept
        )
        return tuple(found)

    def _is_own(self, closed: Sequence[ClosedBlock]) -> Bools:
        """Tell for each gate whether it lies in none of these. The last entry is for no gate."""
        own = np.ones(self.whole.size + 1, bool)
        for block, places in closed:
            own[block.copies.gates[places]] = False
        own[-1] = True
        return own

    @cached_property
    def gates(self) -> Ints:
        """The gates in no closed block. They come first in `layout`, and the stand-ins follow."""
        return np.flatnonzero(self._is_own(self.closed)[:-1])

    @property
    def layout(self) -> Extraction:
        """What the matcher is given."""
        return self._layout_and_nets[0]

    @property
    def nets(self) -> Ints:
        """For each net of `layout`, the one of the whole."""
        return self._layout_and_nets[1]

    @cached_property
    def _layout_and_nets(self) -> tuple[Extraction, Ints]:
        whole, nets = self.whole, self.whole.nets
        assert nets
        size, table = nets.size, whole.table
        boxes, rows = [whole.boxes[:, self.gates]], [whole.row[self.gates]]
        terminals = [nets.terminals[:, self.gates]]
        for block, places in self.closed:
            added = block.stand_in.gates(block.copies, places, block.boxes, block.nets, size)
            boxes.append(added.boxes)
            rows.append(added.row + len(table["l"]))
            terminals.append(added.terminals)
            table = {name: np.concatenate([table[name], added.table[name]]) for name in table}
            size += len(places)
        named = [net for _, net in nets.labels] + [net for _, _, net in nets.inner_labels]
        used = [np.hstack(terminals), nets.resistors, nets.taps, np.array(named, np.int64)]
        _, kept = compact(np.concatenate([each.ravel() for each in used]), size)
        number = np.zeros(size, np.int64)
        number[kept] = np.arange(len(kept))
        ends, resistors, taps = (number[each] for each in used[:3])
        nets = Nets(len(kept), ends, [], resistors, taps)
        # The netlist's coordinates are in the cell's own frame.
        placed = self.root.inward(np.hstack(boxes))
        return Extraction(whole.cell, whole.unit, placed, np.concatenate(rows), table, nets), kept

    def stand_in_gates(self) -> Iterator[Ints]:
        """Yield for each closed block its gates in `layout`, by placement and pin."""
        start = len(self.gates)
        for each in self.closed:
            yield start + np.arange(each.stand_ins).reshape(-1, each.block.pins)
            start += each.stand_ins

    def real_gates(self, gates: Ints, in_netlist: bool) -> tuple[Ints, Ints]:
        """Replace each stand-in among some gates of `layout` with the gates on its pin.

        This returns the place among `gates` that each gate of `whole` comes from, and that gate.
        """
        own = np.flatnonzero(gates < len(self.gates))
        owners, found = [own], [self.gates[gates[own]]]
        for (block, places), numbers in zip(self.closed, self.stand_in_gates(), strict=True):
            given = np.flatnonzero(np.isin(gates, numbers))
            given = given[np.unique(gates[given], return_index=True)[1]]
            for index in given.tolist():
                place, pin = divmod(int(gates[index] - numbers[0, 0]), block.pins)
                inside = block.copies.gates[places[place], block.gates_on(pin, in_netlist)]
                found.append(inside[inside >= 0])
                owners.append(np.full(len(found[-1]), index))
        return np.concatenate(owners), np.concatenate(found)

    def gates_behind(self, pins: Ints, in_netlist: bool) -> tuple[Ints, Floats]:
        """Answer the matcher, as `BlockPins` describes."""
        pin, gates = self.real_gates(pins, in_netlist)
        boxes = self.root.inward(self.whole.boxes[:, gates])
        return pin, (boxes[:2] + boxes[2:]) * (self.whole.unit / 2)

    def known_nets(self, flat: Flat) -> Ints:
        """Pair the nets on which all the expected pairs of a gate and an instance agree.

        So an opened placement keeps its block's free choices, and only its faults are left to find.
        """
        if not self.expected or flat.top is not self.cell:
            return np.empty((2, 0), np.int64)
        assert self.layout.nets
        number, _ = depth_first(flat, self.block_sizes)
        is_usable = (flat.device[flat.card] != BLOCK_PIN) & (np.bincount(flat.instance) == 1)
        own = np.flatnonzero(is_usable[flat.instance])
        theirs, ours = np.full(self.size, -1), np.full(self.whole.size + 1, -1)
        theirs[number[flat.instance[own]]] = flat.terminals[0, own]
        ours[self.gates] = self.layout.nets.terminals[0, : len(self.gates)]
        gate, instance = np.hstack(self.expected)
        pairs = np.stack([ours[gate], theirs[instance]])
        a, b = distinct_pairs(pairs[:, (pairs >= 0).all(axis=0)])
        return np.stack([a, b])[:, (np.bincount(a)[a] == 1) & (np.bincount(b)[b] == 1)]

    def match_once(self, labels: Labels, reading: NetlistReading) -> "LevelMatch":
        """Match with the stand-ins as they are."""
        assert self.layout.nets
        nets = np.searchsorted(self.nets, [net for _, net in labels]).tolist()
        own = [(text, net) for (text, _), net in zip(labels, nets, strict=True)]
        layout = self.layout._replace(nets=self.layout.nets._replace(labels=own))
        task = self.setting.task._replace(layout=layout, cell=self.cell, blocks=self)
        found = self.setting.budget.match(task, reading)
        return LevelMatch(self, found, find_calls(self, found), labels, reading)

    def opened(
        self, found: FlatMatch, calls: Sequence[BlockCalls], stays: Sequence[Bools]
    ) -> "BlockLevel":
        """Open all placements but those that stay, and all calls but theirs."""
        kept = [
            ClosedBlock(block, places[own])
            for (block, places), own in zip(self.closed, stays, strict=True)
        ]
        _, starts = depth_first(found.flat, self.block_sizes)
        bodies: dict[int, Cell] = {}
        expected = list(self.expected)
        # Where any pins were exchanged, the pairing of the others may rest on a free choice.
        trusts_pins = not any(each.exchanges_pins for each in calls)
        for (block, places), its, own in zip(self.closed, calls, stays, strict=True):
            first = starts.get(block.cell, NO_INTS)
            uses = np.setdiff1d(np.arange(len(first)), its.use[own]).tolist()
            inner: tuple[ClosedBlock, ...] = ()
            if uses and len(uses) == (~own).sum():
                within = block.copies.places.take(places[~own])
                inner = self._find_blocks(within, block.candidate.wired, block.candidate.held, kept)
                kept += inner
            body = _with_stand_ins(block.candidate.cell, inner)
            bodies |= dict.fromkeys(first[uses].tolist(), body)
            known = ~own & np.isin(its.use, uses) & ((its.pin >= 0).mean(axis=1) >= _SURE_SHARE)
            if trusts_pins and known.any():
                expected.append(block.pairs_at(places[known], first[its.use[known]]))
        cell = with_calls_replaced(self.cell, self.block_sizes, bodies)
        closed = tuple(each for each in kept if len(each.places))
        if found.missing and not closed:
            expected = []
        return replace(self, cell=cell, closed=closed, expected=tuple(expected))

    @property
    def block_sizes(self) -> dict[Cell, int]:
        """The number of instances that each stand-in cell stands for."""
        return {block.cell: block.size for block, _ in self.closed}

    @cached_property
    def hides_ties(self) -> bool:
        """Whether a stand-in leaves out something that could settle a free choice."""
        return any(block.hides_ties for block, _ in self.closed)


class LevelMatch(NamedTuple):
    """A level's match with its stand-ins, and what it was asked with."""

    level: BlockLevel
    found: FlatMatch
    calls: list[BlockCalls]
    labels: Labels
    reading: NetlistReading

    def with_supplies(self, pins: Sequence[int]) -> "LevelMatch":
        """Return the same match, with these pins of the cell taken for supplies."""
        if not pins:
            return self
        found = replace(self.found, supplied=pins)
        return self._replace(found=found, calls=find_calls(self.level, found))

    @property
    def is_settled(self) -> bool:
        """Whether every stand-in may stay."""
        return all(each.may_stay.all() and not each.unclaimed for each in self.calls)

    def settled(self, stays: Sequence[Bools] | None = None) -> "LevelMatch | None":
        """Open placements and match again until no stand-in lies at a fault, or give up.

        `stays` says for each closed block which placements the first round leaves closed.
        """
        now = self
        for _ in range(_MOST_ROUNDS):
            if stays is None and now.is_settled:
                return now
            if now.level.hides_ties and now.found.free.any():
                break
            stays = stays or [each.may_stay for each in now.calls]
            level, stays = now.level.opened(now.found, now.calls, stays), None
            now = level.match_once(self.labels, self.reading).with_supplies(self.found.supplied)
        return None

    def plain_pairs(self) -> Ints:
        """Return pairs of a gate and its instance, but for blocks whose pins were exchanged."""
        level, pairs = self.level, self.found.pairs
        number, starts = depth_first(self.found.flat, level.block_sizes)
        own = pairs.gate < len(level.gates)
        parts = [np.stack([level.gates[pairs.gate[own]], number[pairs.instance[own]]])]
        for (block, places), calls in zip(level.closed, self.calls, strict=True):
            if not calls.exchanges_pins:
                parts.append(block.pairs_at(places, starts[block.cell][calls.use]))
        return np.hstack(parts)

    def spare_nets(self) -> Ints:
        """Return the nets of the level's whole that have a spare gate on them, at any depth."""
        level = self.level
        assert level.whole.nets
        spare = level.gates[self.found.spare[: len(level.gates)]]
        inside = (b.copies.nets.outer[places][:, b.spare_nets] for b, places in level.closed)
        nets = [level.whole.nets.terminals[:3, spare], *inside]
        return distinct(np.concatenate([each.ravel() for each in nets]))


def _with_stand_ins(cell: Cell, blocks: Sequence[ClosedBlock]) -> Cell:
    return exchanged(cell, {block.candidate.cell: block.cell for block, _ in blocks})
