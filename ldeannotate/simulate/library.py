"""A model library: one section of a file, and the deck's devices that it defines."""

import os
from collections.abc import Sequence
from functools import cached_property
from math import log

from ..base.files import digest
from ..deck.schema import Deck
from ..spice.document import Document, Part
from ..spice.source import Source
from .cards import Model, ModelCard


class ModelLibrary:
    """A library as `document` loads it, so with the parameters and branches that hold there.

    `readings` are the outermost ones of its files. `is_own` tells that the models stand in a file
    with the user's circuit or commands, which cannot be copied as a library.
    """

    def __init__(self, part: Part, document: Document, deck: Deck, is_own: bool = False) -> None:
        self.path, self.section = part
        self.document, self.deck, self.is_own = document, deck, is_own
        self.readings: list[Source] = []
        self.models: dict[str, Model] = {}

    @cached_property
    def scale(self) -> float:
        """The unit of W and L, in metres."""
        card, deck = self.document.scale, self.deck
        if card is None:
            return deck.netlist.scale
        scope = self.document.scope(deck.simulation.nominal)
        return ModelCard(card, scope).value("scale") or deck.netlist.scale

    @cached_property
    def paths(self) -> Sequence[str]:
        """The files that this section reads."""
        return list({each.path: None for top in self.readings for each in top.readings()})

    @cached_property
    def sha256(self) -> str:
        return digest("".join(self.document.graph.file(e).text for e in self.paths).encode())

    @property
    def title(self) -> str:
        """A name that is the same wherever the library lies."""
        return " ".join(filter(None, [os.path.basename(self.path), self.section]))

    @property
    def description(self) -> str:
        return f"{self.path}, section {self.section}" if self.section else self.path

    def covered(self, name: str, l: float, w: float) -> tuple[float, float]:
        """Return these metres, or the nearest that a bin holds. Some devices have few sizes."""

        def nearest(card: ModelCard, axis: str, size: float) -> float:
            low, high = card.value(f"{axis}min") or 0.0, card.value(f"{axis}max") or 1.0
            margin = min((high - low) / 2, low / 100)
            return size if low <= size < high else min(max(size, low + margin), high - margin)

        sizes = ((nearest(c, "l", l), nearest(c, "w", w)) for c in self.models[name].bins)
        return min(sizes, key=lambda s: abs(log(s[0] / l)) + abs(log(s[1] / w)), default=(l, w))

    def least_length(self, name: str) -> float:
        """Return the shortest gate, in metres, that the deck draws and the model cards cover."""
        limits = (card.value("lmin") or 0.0 for card in self.models[name].bins)
        return max(
            min(limits, default=0.0), self.deck.drawing.length if self.deck.drawing else 1.5e-7
        )
