"""A subcircuit flattened into columns, one step per cell and not per instance.

An *instance* is one transistor's line at one place in the hierarchy, and gets one set of values.
A call with m=2 makes two *devices* of each instance below it.
"""

import re
import zlib
from bisect import bisect_right
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Bools, Floats, Hashes, Ints, expand, mix
from ..base.errors import InputError
from ..base.limits import Limits
from ..deck.schema import Deck
from .cell import Cell, Transistor
from .devices import any_of
from .positions import placement


class CallBatch(NamedTuple):
    """All calls from one cell to another.

    Call k of the parent's use p is the child's use `first + p × len(calls) + k`.
    """

    parent: Cell
    calls: list[int]
    first: int


class Uses:
    """The places in the hierarchy where one cell is used."""

    def __init__(self) -> None:
        self.count = 0
        self.blocks: list[CallBatch] = []
        self.first_instance = 0
        """Instance `first_instance + use × len(transistors) + k` is transistor k's."""


class _CellCopies(NamedTuple):
    use: Ints
    nets: Ints
    weight: Floats


class _Frames(NamedTuple):
    """Where the copies of one cell lie, by their calls' names and coordinates."""

    path: Hashes
    origin: Array
    turn: Array
    mirrored: Bools


def name_hashes(names: list[str]) -> Hashes:
    return mix(
        np.array([zlib.crc32(name.lower().encode(errors="replace")) for name in names], np.int64)
    )


class Flat:
    """Instances are numbered at once. Devices and their nets are laid out when first asked for."""

    def __init__(self, top: Cell, deck: Deck, limits: Limits, share_copies: bool = False) -> None:
        """With `share_copies`, a multiplied call is one copy with wider transistors."""
        if top.devices > limits.max_devices:
            raise InputError(
                f"{top.binding.body.header.place}: the circuit flattens to "
                f"{top.devices:,.0f} devices, "
                f"more than {limits.max_devices:,}; choose a smaller --subckt or raise "
                "--max-devices"
            )
        self.top, self._deck, self._share = top, deck, share_copies
        self.uses = {cell: Uses() for cell in parents_first(top)}
        self.uses[top].count = 1
        self.transistors: list[Transistor] = []
        self.instances = 0
        cards = []
        for cell, uses in self.uses.items():
            count = len(cell.transistors)
            cards.append(np.tile(len(self.transistors) + np.arange(count), uses.count))
            self.transistors += cell.transistors
            uses.first_instance = self.instances
            self.instances += uses.count * count
            for child, calls in cell_calls(cell).items():
                below = self.uses[child]
                below.blocks.append(CallBatch(cell, calls, below.count))
                below.count += uses.count * len(calls)
        self.card: Ints = np.concatenate(cards)
        """Each instance's index into `transistors`."""

    @cached_property
    def _devices(self) -> "_Devices":
        return _Devices(self.uses, self._deck, self._share)

    @cached_property
    def _places(self) -> tuple[Hashes, Array]:
        return _paths_and_positions(self.uses, self._share)

    @property
    def instance(self) -> Ints:
        """Each device's instance. The next four columns are by device too."""
        return self._devices.columns["instance"]

    @property
    def terminals(self) -> Ints:
        """The nets, in rows for gate, source, drain and bulk."""
        return self._devices.columns["terminals"]

    @property
    def weight(self) -> Floats:
        return self._devices.columns["weight"]

    @property
    def path(self) -> Hashes:
        """A hash of the instance names above the device."""
        return self._places[0]

    @property
    def position(self) -> Array:
        return self._places[1]

    @property
    def resistors(self) -> Ints:
        """The resistors, in rows for one net, the other net and the kind."""
        return self._devices.columns["resistors"]

    @property
    def net_count(self) -> int:
        return self._devices.net_count

    @property
    def has_multiplied_calls(self) -> bool:
        """Whether some call has a whole multiplier, and so may be drawn as several copies."""
        return self._devices.has_multiplied_calls

    def column(self, field: str) -> Array:
        """Return a field of `Transistor` for each instance line."""
        return np.array([getattr(transistor, field) for transistor in self.transistors])

    @cached_property
    def device(self) -> Ints:
        """Each instance line's index among the deck's devices, or -1."""
        return self.column("device").astype(np.int64)

    def nets_of(self, cell: Cell) -> Ints:
        """Return the flat net that each net of a cell is, with a row for each copy of the cell."""
        outer, first = self._devices.cell_nets[cell]
        return _with_inner_nets(cell, outer, first)

    def supplies(self) -> Ints:
        """Return the nets that some cell calls by a supply's name."""
        return np.concatenate(self._devices.supplies)

    def black_boxes(self) -> Counter[str]:
        """Count how often each subcircuit with no body is called."""
        found: Counter[str] = Counter()
        for cell, uses in self.uses.items():
            found.update({name: count * uses.count for name, count in cell.black_boxes.items()})
            if cell is not self.top and cell.binding.body.is_stub:
                found[cell.binding.body.name] += uses.count
        return found

    @cached_property
    def _cell_starts(self) -> tuple[list[int], list[Cell]]:
        cells = [cell for cell in self.uses if cell.transistors]
        return [self.uses[cell].first_instance for cell in cells], cells

    def _prefix(self, cell: Cell, use: int) -> str:
        if cell is self.top:
            return ""
        blocks = self.uses[cell].blocks
        block = blocks[bisect_right(blocks, use, key=lambda each: each.first) - 1]
        above, call = divmod(use - block.first, len(block.calls))
        return f"{self._prefix(block.parent, above)}{block.parent.calls[block.calls[call]].name}/"

    def instance_name(self, instance: int) -> str:
        starts, cells = self._cell_starts
        cell = cells[at := bisect_right(starts, instance) - 1]
        use, index = divmod(instance - starts[at], len(cell.transistors))
        return self._prefix(cell, use) + cell.transistors[index].name

    @cached_property
    def instance_names(self) -> list[str]:
        prefixes, names = {self.top: [""]}, []
        for cell, uses in self.uses.items():
            for parent, calls, _ in uses.blocks:
                steps = [parent.calls[index].name + "/" for index in calls]
                prefixes.setdefault(cell, []).extend(p + s for p in prefixes[parent] for s in steps)
            names += [prefix + t.name for prefix in prefixes[cell] for t in cell.transistors]
        return names

    def net_name(self, net: int) -> str:
        if net < self.top.outer_nets:
            return self.top.names[net]
        blocks = self._devices.net_blocks
        start, cell, use = blocks[bisect_right(blocks, net, key=lambda b: b[0]) - 1]
        copy, index = divmod(net - start, len(cell.names) - cell.outer_nets)
        return self._prefix(cell, int(use[copy])) + cell.names[cell.outer_nets + index]


class _Devices:
    """Every device with its nets, placed from the top down."""

    def __init__(self, uses: dict[Cell, Uses], deck: Deck, share_copies: bool) -> None:
        top = next(iter(uses))
        self._share = share_copies
        self._supplies = [
            (max(re.split(r"[*?]|\[.*\]", pattern), key=len), any_of([pattern]).match)
            for pattern in deck.netlist.supplies
        ]
        """For each pattern of supplies: a text that every such name holds, and the full test."""
        self.net_count, self.has_multiplied_calls = top.outer_nets, False
        self.net_blocks: list[tuple[int, Cell, Ints]] = []
        """For each cell: the first of its inner nets, and the use that each copy is of."""
        self.cell_nets: dict[Cell, tuple[Ints, int]] = {}
        """For each cell: its copies' outer nets, and the first of their inner nets."""
        self.supplies: list[Ints] = []
        self._parts: dict[str, list[Array]] = {}
        self._above: dict[Cell, tuple[_CellCopies, Ints]] = {}

        nets, one, use = np.arange(top.outer_nets)[None], np.ones(1), np.zeros(1, np.int64)
        self._place(top, 0, _CellCopies(use, nets, one))
        for cell, own in list(uses.items())[1:]:
            parts = [self._copies(block, *self._above[block.parent]) for block in own.blocks]
            copies = _CellCopies(*map(np.concatenate, zip(*parts, strict=True)))
            self._place(cell, own.first_instance, copies)
        self._above.clear()
        self.columns = {
            name: np.concatenate(self._parts.pop(name), axis=-1) for name in list(self._parts)
        }

    def _place(self, cell: Cell, first_instance: int, copies: _CellCopies) -> None:
        size, inner = len(copies.use), len(cell.names) - cell.outer_nets
        self.net_blocks.append((self.net_count, cell, copies.use))
        self.cell_nets[cell] = copies.nets, self.net_count
        nets = _with_inner_nets(cell, copies.nets, self.net_count)
        self.net_count += size * inner
        named = self._named_like_supplies(cell.names)
        self.supplies.append(nets[:, [*named, *cell.supplies]].ravel())
        if cell.calls:
            self._above[cell] = copies, nets

        count = len(cell.transistors)
        terminals = np.array([t.nets for t in cell.transistors], np.int64).reshape(count, 4).T
        ends = np.array(cell.resistors, np.int64).reshape(-1, 3).T
        for name, column in {
            "instance": (first_instance + copies.use[:, None] * count + np.arange(count)).ravel(),
            "terminals": np.stack([nets[:, row].ravel() for row in terminals]),
            "weight": np.repeat(copies.weight, count),
            "resistors": np.stack(
                [nets[:, ends[0]].ravel(), nets[:, ends[1]].ravel(), np.tile(ends[2], size)]
            ),
        }.items():
            self._parts.setdefault(name, []).append(column)

    def _named_like_supplies(self, names: list[str]) -> list[int]:
        return [
            index
            for text, fits in self._supplies
            for index, name in enumerate(names)
            if text in name and fits(name)
        ]

    def _copies(self, block: CallBatch, above: _CellCopies, nets: Ints) -> _CellCopies:
        calls = [block.parent.calls[index] for index in block.calls]
        child = calls[0].cell
        shared = list(range(child.outer_nets - len(child.binding.pins)))
        m = np.array([call.m for call in calls])
        self.has_multiplied_calls |= bool((_repeats(m, share_copies=False) > 1).any())
        repeats = _repeats(m, self._share)
        call = np.repeat(np.arange(len(m)), repeats)
        pins = np.array([shared + each.nets for each in calls], np.int64)[call]
        return _CellCopies(
            (block.first + above.use[:, None] * len(calls) + call).ravel(),
            nets[:, pins].reshape(-1, child.outer_nets),
            np.outer(above.weight, (m / repeats)[call]).ravel(),
        )


def _repeats(m: Floats, share_copies: bool) -> Ints:
    """Return how many copies the calls with these multipliers make."""
    return np.where((m == np.rint(m)) & (not share_copies), m, 1).astype(np.int64)


def _with_inner_nets(cell: Cell, outer: Ints, first: int) -> Ints:
    shape = len(outer), len(cell.names) - cell.outer_nets
    return np.hstack([outer, first + np.arange(shape[0] * shape[1]).reshape(shape)])


def _paths_and_positions(uses: dict[Cell, Uses], share_copies: bool) -> tuple[Hashes, Array]:
    """Return each device's path and position. Only symmetric circuits need them."""
    zero = np.zeros(1, np.int64)
    frames = {next(iter(uses)): _Frames(mix(zero), zero + 0j, zero + (1 + 0j), zero > 0)}
    paths, positions = [], []
    for cell, own in uses.items():
        if parts := [_frames(block, frames[block.parent], share_copies) for block in own.blocks]:
            frames[cell] = _Frames(*map(np.concatenate, zip(*parts, strict=True)))
        at = np.array([t.position for t in cell.transistors], complex)
        paths.append(np.repeat(frames[cell].path, len(at)))
        positions.append(_moved(frames[cell], at).ravel())
    return np.concatenate(paths), np.concatenate(positions)


def _frames(block: CallBatch, above: _Frames, share_copies: bool) -> _Frames:
    calls = [block.parent.calls[index] for index in block.calls]
    repeats = _repeats(np.array([call.m for call in calls]), share_copies)
    call, copy = expand(np.zeros(len(calls), np.int64), repeats)
    at, turn, mirrored = (
        np.array(c)[call] for c in zip(*(placement(each.card) for each in calls), strict=True)
    )
    names = mix(name_hashes([each.name for each in calls])[call], copy)
    return _Frames(
        mix(above.path[:, None], names).ravel(),
        _moved(above, at).ravel(),
        (above.turn[:, None] * np.where(above.mirrored[:, None], turn.conj(), turn)).ravel(),
        (above.mirrored[:, None] != mirrored).ravel(),
    )


def _moved(frames: _Frames, points: Array) -> Array:
    local = np.where(frames.mirrored[:, None], points.conj(), points)
    return frames.origin[:, None] + frames.turn[:, None] * local


def cell_calls(cell: Cell) -> dict[Cell, list[int]]:
    """Return each cell that this one calls, and which of its calls do."""
    found: dict[Cell, list[int]] = {}
    for index, call in enumerate(cell.calls):
        found.setdefault(call.cell, []).append(index)
    return found


def parents_first(top: Cell) -> list[Cell]:
    done: dict[Cell, None] = {}

    def visit(cell: Cell) -> None:
        if cell not in done:
            for child in dict.fromkeys(call.cell for call in reversed(cell.calls)):
                visit(child)
            done[cell] = None

    visit(top)
    return list(reversed(done))
