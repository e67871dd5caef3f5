"""The gates behind each instance, with the models evaluated on them."""

from collections.abc import Mapping
from typing import NamedTuple

from ..base.arrays import Array, Floats, Hashes, Ints, classify, mix
from ..deck.schema import Deck
from ..models.bins import bin_width
from ..models.cases import Cases, Shift
from ..models.effects import evaluate


class Fingers(NamedTuple):
    """A table with one row for each gate of each instance. Lengths are in microns."""

    table: Mapping[str, Array]
    row: Ints
    instance: Ints
    width: Floats
    source: Ints
    along: Floats
    """The gate's position along the direction of the current."""
    line: Hashes
    """A key that is equal for gates that lie in one line along the current."""

    def take(self, index: Ints) -> "Fingers":
        return Fingers._make([self.table, *(column[index] for column in self[1:])])

    def column(self, name: str) -> Array:
        return self.table[name][self.row]


class Evaluation(NamedTuple):
    """The effects on some gates. Gates with identical surroundings share one case."""

    cases: Cases
    case: Ints
    parts: dict[str, Shift]


def evaluate_once(deck: Deck, gates: Cases, strict: bool = True) -> Evaluation:
    rounds = "channel" in gates.table
    case, first = classify(mix(gates.row, gates.w, gates.bin_w, gates.source * rounds))
    cases = gates.take(first)
    return Evaluation(cases, case, evaluate(deck, cases, strict))


def simulated(deck: Deck, fingers: Fingers, w: Floats, nf: Ints | int) -> Evaluation:
    """Return the effects as a simulator evaluates them for instances of width `w` with `nf`
    fingers.
    """
    bin_w = bin_width(deck, w, nf)
    return evaluate_once(deck, Cases(fingers.table, fingers.row, w / nf, bin_w, fingers.source))
