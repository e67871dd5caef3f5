"""A subcircuit with its parameters evaluated and its lines sorted into kinds."""

import copy
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from ..spice.expressions import Scope
from ..spice.source import Card
from .library import Binding

WIRE, MAYBE_WIRE, DESIGNED, LINK, STUBBY_LINK = range(5)
"""What a resistor is. A plain value may be an extractor's wire or a designer's resistor.

A short resistor with a model may be a tie cell's link, which is wire where the layout marks one. A
stubby one is much wider than long, and may be wire even without the marker.
"""
BLOCK_PIN = -3
"""The device of what stands in for one pin of a block that has been matched already."""


class Transistor(NamedTuple):
    card: Card
    name: str
    model: str
    device: int
    """Index among the deck's devices, or -1 for a model that the deck lacks."""
    nets: list[int]
    """Gate, source, drain and bulk."""
    l: float
    w: float
    """Microns, over all fingers of one copy."""
    nf: int
    m: float
    areas: tuple[float, float]
    """Of source and drain, in µm² for one copy; NaN if not given."""
    position: complex
    scope: Scope

    @property
    def is_empty(self) -> bool:
        """Extractors leave transistors of size zero. They have no device, and match no gate."""
        return not (self.l and self.w)

    @property
    def is_wrapped(self) -> bool:
        """Whether its instance line calls a subcircuit."""
        return self.name[0] in "xX"


class Call(NamedTuple):
    card: Card
    name: str
    cell: "Cell"
    nets: list[int]
    m: float
    word: int
    """Which of the line's words names the subcircuit."""


class Cell:
    """A subcircuit with one set of parameter values. Its nets: the globals, the pins, the rest."""

    def __init__(self, binding: Binding, shared: Sequence[str]) -> None:
        self.binding = binding
        self.names = [*shared, *(pin.lower() for pin in binding.pins)]
        self.outer_nets = len(self.names)
        self.transistors: list[Transistor] = []
        self.calls: list[Call] = []
        self.resistors: list[tuple[int, int, int]] = []
        self.supplies: list[int] = []
        """Nets that are supplies whatever they are called here."""
        self.black_boxes: Counter[str] = Counter()
        self.bodiless: list[tuple[str, list[str]]] = []
        """The name and the nets of each black box and each of the PDK's coils."""
        self.devices = 0.0
        """Cards of every kind once flattened."""
        self.holds_transistors = False
        self._index: dict[str, int] = {}
        for index, name in enumerate(self.names):
            if self._index.setdefault(name, index) != index:
                self.resistors.append((self._index[name], index, WIRE))
        self._index.setdefault("gnd", 0)
        self._index |= {pin: self._index[used.lower()] for pin, used in binding.stand_ins.items()}

    def nets(self, words: Sequence[str]) -> list[int]:
        found = []
        for word in words:
            net = self._index.get(name := word.lower())
            if net is None:
                net = self._index[name] = len(self.names)
                self.names.append(name)
            found.append(net)
        return found

    def known_nets(self, words: Sequence[str]) -> list[int]:
        """Return the nets with these names, without those that only black boxes are on."""
        return [self._index[name] for word in words if (name := word.lower()) in self._index]

    def join(self, words: Sequence[str], kind: int = WIRE) -> None:
        """Put a resistor of this kind between the first net and each of the others."""
        nets = self.nets(words)
        self.resistors += [(nets[0], net, kind) for net in nets[1:]]

    def passive_calls(self) -> Iterator[tuple[str, list[str]]]:
        """Yield the lower-case name and the nets of each call that leads to no transistor."""
        yield from self.bodiless
        for call in self.calls:
            if not call.cell.holds_transistors:
                yield call.cell.binding.body.name.lower(), [self.names[net] for net in call.nets]

    def copy(self, transistors: list[Transistor], calls: list[Call]) -> "Cell":
        """Return a copy with these transistors and calls in place of its own.

        Nets may be joined in it.
        """
        other = copy.copy(self)
        other.transistors, other.calls = transistors, calls
        other.names, other.resistors, other._index = (
            [*self.names],
            [*self.resistors],
            {**self._index},
        )
        return other


def revised(top: Cell, change: Callable[[Cell], None]) -> Cell:
    """Return a copy of a circuit in which `change` was made to each cell."""

    @cache
    def revise(cell: Cell) -> Cell:
        calls = [call._replace(cell=revise(call.cell)) for call in cell.calls]
        change(other := cell.copy(cell.transistors, calls))
        return other

    return revise(top)


def with_transistors(top: Cell, change: Callable[[Transistor], Transistor]) -> Cell:
    def change_all(cell: Cell) -> None:
        cell.transistors = list(map(change, cell.transistors))

    return revised(top, change_all)
