"""A subcircuit with its parameters evaluated and its cards sorted into kinds."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .document import Card
from .expressions import Scope
from .library import Binding

WIRE, MAYBE_WIRE, DESIGNED = range(3)
"""What a resistor is. A plain value may be an extractor's wire or a designer's resistor."""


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


class Call(NamedTuple):
    card: Card
    name: str
    cell: "Cell"
    nets: list[int]
    m: float
    word: int
    """Which of the card's words names the subcircuit."""


class Cell:
    """A subcircuit with one set of parameter values. Its nets: the globals, the pins, the rest."""

    def __init__(self, binding: Binding, shared: Sequence[str]) -> None:
        self.binding = binding
        self.names = [*shared, *(pin.lower() for pin in binding.pins)]
        self.outer_nets = len(self.names)
        self.transistors: list[Transistor] = []
        self.calls: list[Call] = []
        self.resistors: list[tuple[int, int, int]] = []
        self.black_boxes: Counter[str] = Counter()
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

    def join(self, words: Sequence[str], kind: int = WIRE) -> None:
        """Put a resistor of this kind between the first net and each of the others."""
        nets = self.nets(words)
        self.resistors += [(nets[0], net, kind) for net in nets[1:]]
