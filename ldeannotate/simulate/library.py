"""The user's model library: which of the deck's devices it has, and their model cards."""

import os
import re
from contextlib import suppress
from functools import cached_property
from math import log
from typing import NamedTuple

from ..base.errors import InputError, listing
from ..base.files import STANDARD_STREAM, StrPath, digest, read_text
from ..base.limits import DEFAULT_LIMITS, Limits
from ..deck.schema import Deck
from ..spice.cards import split
from ..spice.document import Definition, Document, card_pattern
from ..spice.expressions import ExpressionError, Scope
from ..spice.source import Card
from .includes import sections

_INSTANCES = card_pattern("[mnxy]")
_MODELS = card_pattern(r"\.model\b")
_BRACKETED = re.compile(r"(\S+\s+\S+\s+\w+[\s+]*)\((.*)\)", re.DOTALL)
_TYPICAL = ("tt", "typical", "mos_tt", "typ", "nom")
_FAMILIES: dict[float, str] = {14: "bsim4", 54: "bsim4", 69: "psp", 103: "psp"}
_DEEPEST = 4
"""Wrappers within wrappers."""
_CALL_WORDS = (6, 7, 8)
"""Of a card that calls a transistor: its name, four to six nets, and the subcircuit."""
_TRIAL = {"w": 2e-6, "l": 1e-6, "sa": 7e-7, "sb": 9e-7}


class ModelCard(NamedTuple):
    card: Card
    parameters: dict[str, str]
    scope: Scope
    is_inner: bool = False
    """Whether it stands inside the wrapper that uses it."""

    @property
    def kind(self) -> str:
        """The word after the model's name, such as nmos or psp103va."""
        return self.card.text.replace("+", " ").replace("(", " ").lower().split(None, 3)[2]

    @property
    def family(self) -> str | None:
        """As a deck names it; None for a compact model that we do not know."""
        if self.kind.startswith("psp"):
            return "psp"
        return _FAMILIES.get(self.value("level") or 54)

    def value(self, name: str) -> float | None:
        if name not in self.parameters:
            return None
        try:
            return self.scope.evaluate(self.parameters[name])
        except ExpressionError as error:
            raise InputError(
                f"{self.card.place}: cannot evaluate {name} = {self.parameters[name][:80]}: "
                f"{error}"
                + "; read a file or section that defines it"
                * ("not defined" in str(error))
            ) from None


class Model(NamedTuple):
    name: str
    letter: str
    """That starts a card of it: x for a wrapper."""
    bins: list[ModelCard]
    """In the library's order."""
    altered: tuple[str, ...] = ()
    """The sizes and distances that its wrapper changes on their way to the transistor."""

    @property
    def version(self) -> float | None:
        """As far as ngspice tells them apart: 4.6.2 is 4.6, and a card with none is the newest."""
        number = re.search(r"\d\.\d", self.bins[0].parameters.get("version", "4.8"))
        return float(number[0]) if number else None


class ModelLibrary:
    """One section of a library file."""

    def __init__(
        self, path: StrPath, section: str | None, deck: Deck, limits: Limits = DEFAULT_LIMITS
    ) -> None:
        self.path, self.deck = os.fspath(path), deck
        if path == STANDARD_STREAM:
            raise InputError("a model library cannot be standard input ('-'); name its file")
        self.section = _section(self.path, section, limits)
        # ngspice follows a link to a `.lib` file, and looks for its includes there.
        is_link = self.section and os.path.islink(path)
        self.document = Document(os.path.realpath(path) if is_link else path, limits, self.section)
        self.scale = deck.netlist.scale
        if card := self.document.scale:
            scope = _scope(self.document, deck)
            self.scale = ModelCard(card, split(card.text)[1], scope).value("scale") or self.scale
        self.models = find_models(self.document, deck)
        if not self.models:
            wanted = listing((device.models[0] for device in deck.devices.values()), 4)
            missing = (text for text in self.document.warnings if "cannot find" in text)
            cause = next(missing, "check --rules and --section")
            raise InputError(f"{path}: defines no model of deck {deck.name} ({wanted}); {cause}")

    @cached_property
    def sha256(self) -> str:
        """Of the files that this section reads."""
        return digest("".join(data.text for data in self.document.files.values()).encode())

    @property
    def title(self) -> str:
        """The same wherever the library lies."""
        return os.path.basename(self.path) + f" {self.section}" * bool(self.section)

    def covered(self, name: str, l: float, w: float) -> tuple[float, float]:
        """These metres, or the nearest that a bin holds: some devices come in a few sizes only."""

        def nearest(card: ModelCard, axis: str, size: float) -> float:
            low, high = card.value(f"{axis}min") or 0.0, card.value(f"{axis}max") or 1.0
            margin = min((high - low) / 2, low / 100)
            return size if low <= size < high else min(max(size, low + margin), high - margin)

        sizes = ((nearest(c, "l", l), nearest(c, "w", w)) for c in self.models[name].bins)
        return min(sizes, key=lambda s: abs(log(s[0] / l)) + abs(log(s[1] / w)), default=(l, w))

    def least_length(self, name: str) -> float:
        """The shortest gate, in metres, that the deck draws and the device's cards cover."""
        limits = (card.value("lmin") or 0.0 for card in self.models[name].bins)
        return max(
            min(limits, default=0.0), self.deck.drawing.length if self.deck.drawing else 1.5e-7
        )


def _section(path: str, wanted: str | None, limits: Limits) -> str | None:
    known = sections(read_text(path, limits).text)
    section = wanted.lower() if wanted else next((s for s in _TYPICAL if s in known), None)
    if section in known or not (known or section):
        return section
    fault = f"has no section '{wanted}'" if wanted else "has no typical corner by a name we know"
    remedy = f"give --section, one of: {listing(known, 30)}" if known else "it has none"
    raise InputError(f"{path}: {fault}; {remedy}")


def _scope(document: Document, deck: Deck) -> Scope:
    return Scope(
        {**document.root.parameters(), **deck.simulation.nominal}, None, document.functions
    )


def find_models(document: Document, deck: Deck) -> dict[str, Model]:
    """The deck's devices that a library, or a netlist with its includes, defines."""
    scope, shared = _scope(document, deck), list(document.root.cards(_MODELS))
    found = {}
    for name, device in deck.devices.items():
        for model in () if device.unchanged else device.models:
            if wrapper := document.root.find(model):
                altered = _altered(wrapper, scope, deck.netlist.scale)
                found[name] = Model(model, "x", _wrapped_bins(wrapper, shared, scope), altered)
            elif bins := _bins(shared, model, scope):
                found[name] = Model(model, "n" if bins[0].kind.startswith("psp") else "m", bins)
            if name in found:
                break
    return found


def _wrapped_bins(
    wrapper: Definition, cards: list[Card], outer: Scope, depth: int = _DEEPEST
) -> list[ModelCard]:
    """The cards of a wrapper's first transistor, which may lie in another wrapper."""
    by_size = ExpressionError("it depends on the transistor's size, and a deck holds bins only")
    scope = Scope({**wrapper.parameters(), **dict.fromkeys(("w", "l", "nf"), by_size)}, outer)
    own = list(wrapper.cards(_MODELS))
    for instance in wrapper.cards(_INSTANCES):
        words = split(instance.text)[0]
        if words[0][0] not in "xX":
            inside = [each._replace(is_inner=True) for each in _bins(own, words[-1], scope)]
            return inside or _bins(cards, words[-1], scope)
        inner = wrapper.find(words[-1].lower())
        if not (inner and depth and len(words) in _CALL_WORDS):
            continue
        if bins := _wrapped_bins(inner, [*own, *cards], outer, depth - 1):
            return bins
    return []


def _altered(wrapper: Definition, outer: Scope, scale: float) -> tuple[str, ...]:
    """As by a shrink factor or a change of unit. Found by handing it a transistor of our own."""
    card = next((c for c in wrapper.cards(_INSTANCES) if c.text[0] not in "xX"), None)
    handed = {name: metres / scale for name, metres in _TRIAL.items()}
    scope, altered = Scope({**wrapper.parameters(), **handed, "nf": 2.0}, outer), []
    for name, text in split(card.text)[1].items() if card else ():
        # A distance that the wrapper fixes is another matter, and the patched copy frees it.
        if name in handed and re.search(rf"(?i)\b{name}\b", text):
            with suppress(ExpressionError):
                ratio = round(scope.evaluate(text) / handed[name], 3)
                if ratio != 1 and (name, ratio) != ("w", 2):  # Its W may be one finger's.
                    altered.append(name)
    return tuple(altered)


def _bins(cards: list[Card], model: str, scope: Scope) -> list[ModelCard]:
    named = re.compile(rf"\S+\s+{re.escape(model)}(\.\w+)?[\s+]+\w", re.IGNORECASE)
    found = []
    for card in cards:
        if named.match(card.text):
            bracketed = _BRACKETED.match(card.text)
            found.append(
                ModelCard(
                    card, split(" ".join(bracketed.groups()) if bracketed else card.text)[1], scope
                )
            )
    return found
