"""The model cards that the simulator takes for each of the deck's devices."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from ..base.errors import InputError
from ..deck.schema import Deck
from ..spice.cards import split
from ..spice.conditions import CONDITIONS, live_cards
from ..spice.document import Definition, Document, card_pattern
from ..spice.expressions import ExpressionError, Scope
from ..spice.source import Card, Source

_INSTANCES = card_pattern(rf"[mnxy]|{CONDITIONS}")
_MODELS = card_pattern(rf"\.model\b|{CONDITIONS}")
_MODEL_NAME = re.compile(r"\S+[\s+]+(\S+)[\s+]+\w")
_BRACKETED = re.compile(r"(\S+\s+\S+\s+\w+[\s+]*)\((.*)\)", re.DOTALL)
_FAMILIES: dict[float, str] = {14: "bsim4", 54: "bsim4", 69: "psp", 103: "psp"}
_DEEPEST = 4
"""The most wrappers within wrappers that are followed."""
_CALL_WORDS = (6, 7, 8)
"""A line that calls a transistor has its name, four to six nets, and the subcircuit."""
_TRIAL = {"w": 2e-6, "l": 1e-6, "sa": 7e-7, "sb": 9e-7}
_BY_SIZE = dict.fromkeys(
    ("w", "l", "nf"),
    ExpressionError("it depends on the transistor's size, and a deck holds bins only"),
)

Values = Mapping[str, float | ExpressionError]


class ModelCard:
    """One `.model` card, with the parameters that are in force at it."""

    def __init__(self, card: Card, scope: Scope, is_inner: bool = False) -> None:
        self.card, self.scope = card, scope
        self.is_inner = is_inner
        """Whether it stands inside the wrapper that uses it."""

    @cached_property
    def parameters(self) -> dict[str, str]:
        bracketed = _BRACKETED.match(self.card.text)
        return split(" ".join(bracketed.groups()) if bracketed else self.card.text)[1]

    @property
    def kind(self) -> str:
        """The word after the model's name, such as nmos or psp103va."""
        return self.card.text.replace("+", " ").replace("(", " ").lower().split(None, 3)[2]

    @property
    def family(self) -> str | None:
        """The compact model as a deck names it, or None for one that we do not know."""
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
                f"{error}; if another file or section defines a parameter of it, give --bench"
            ) from None


class Model(NamedTuple):
    """What a device's name leads to."""

    name: str
    letter: str
    """The first letter of its instance lines: x for a wrapper."""
    source: Source
    """Where its wrapper is defined, or else its first model card."""
    bins: list[ModelCard]
    """In the library's order."""
    fault: InputError | None = None
    """Why its model cards are not known."""
    altered: tuple[str, ...] = ()
    """The sizes and distances that its wrapper changes on their way to the transistor."""
    scopes: Sequence[Scope] = ()
    """The wrapper's parameters, as its conditions and its model cards have read them."""

    @property
    def version(self) -> float | None:
        """As far as ngspice tells them apart: 4.6.2 is 4.6, and a card with none is the newest."""
        number = re.search(r"\d\.\d", self.bins[0].parameters.get("version", "4.8"))
        return float(number[0]) if number else None

    @property
    def deciding_parameters(self) -> set[str]:
        """The wrapper's parameters that chose its model cards, or the values read from them."""
        return {name for scope in self.scopes for name in scope.used}


class _Cards(NamedTuple):
    """The live model cards of one scope by name, each with the doubt whether it is live."""

    named: dict[str, list[tuple[ModelCard, InputError | None]]]

    @staticmethod
    def of(body: Definition, conditions: Scope, values: Scope) -> "_Cards":
        named: dict[str, list[tuple[ModelCard, InputError | None]]] = {}
        for card, doubt in live_cards(body.cards(_MODELS), conditions):
            if name := _MODEL_NAME.match(card.text):
                model = ModelCard(card, values, body.parent is not None)
                named.setdefault(name[1].lower(), []).append((model, doubt))
        return _Cards(named)

    def bins(self, model: str) -> list[ModelCard]:
        """Return the card of this name, or else its bins. Of two namesakes, the first counts."""
        binned = (name for name in self.named if name.rpartition(".")[0] == model)
        found = [self.named[name][0] for name in ([model] if model in self.named else binned)]
        if doubt := next((doubt for _, doubt in found if doubt), None):
            raise doubt
        return [card for card, _ in found]


class ModelFinder:
    """A search that follows a model's name through a document, as the simulator does."""

    def __init__(self, document: Document, deck: Deck) -> None:
        self._root, self._deck = document.root, deck
        self.scope = document.scope(deck.simulation.nominal)
        self._shared = _Cards.of(document.root, self.scope, self.scope)

    def devices(self) -> dict[str, Model]:
        """Return the model of each device of the deck that the document has by any name."""
        found = {}
        for name, device in self._deck.devices.items():
            models = map(self.find, () if device.unchanged else device.models)
            if model := next(filter(None, models), None):
                found[name] = model
        return found

    def find(self, name: str, given: Values | None = None) -> Model | None:
        """Return the model that an instance with these parameters gets, if it is defined."""
        wrapper = self._root.find(name)
        if wrapper and not wrapper.is_stub:
            return self._wrapped(name, wrapper, given or {})
        try:
            bins = self._shared.bins(name)
        except InputError as doubt:
            first = next(cards for key, cards in self._shared.named.items() if key.startswith(name))
            return Model(name, "m", first[0][0].card.source, [], doubt)
        letter = "n" if bins and bins[0].kind.startswith("psp") else "m"
        return Model(name, letter, bins[0].card.source, bins) if bins else None

    def _wrapped(self, name: str, wrapper: Definition, given: Values) -> Model:
        scopes = _scopes(wrapper, given, self.scope, self.scope)
        model = Model(name, "x", wrapper.header.source, [], scopes=scopes)
        try:
            bins = self._bins_inside(wrapper, scopes, [self._shared])
        except InputError as doubt:
            return model._replace(fault=doubt)
        return model._replace(bins=bins, altered=self._altered(wrapper))

    def _bins_inside(
        self, wrapper: Definition, scopes: Sequence[Scope], outer: list[_Cards]
    ) -> list[ModelCard]:
        """Return the cards of a wrapper's first transistor, which may lie in another wrapper."""
        visible = [_Cards.of(wrapper, *scopes), *outer]
        for instance, doubt in live_cards(wrapper.cards(_INSTANCES), scopes[0]):
            words, passed = split(instance.text)
            inner, is_call = wrapper.find(words[-1].lower()), words[0][0] in "xX"
            if is_call and not (inner and len(words) in _CALL_WORDS and len(outer) <= _DEEPEST):
                continue
            if doubt:
                raise doubt
            if not (is_call and inner):
                return next(filter(None, (cards.bins(words[-1].lower()) for cards in visible)), [])
            inside = _scopes(inner, scopes[0].passed(passed), *scopes)
            if bins := self._bins_inside(inner, inside, visible):
                return bins
        return []

    def _altered(self, wrapper: Definition) -> tuple[str, ...]:
        """Hand the wrapper a transistor of our own, to see a shrink factor or a change of unit."""
        handed = {name: metres / self._deck.netlist.scale for name, metres in _TRIAL.items()}
        scope, altered = Scope({**wrapper.parameters(), **handed, "nf": 2.0}, self.scope), []
        lines = (card for card, _ in live_cards(wrapper.cards(_INSTANCES), scope))
        card = next((each for each in lines if each.text[0] not in "xX"), None)
        for name, text in split(card.text)[1].items() if card else ():
            # A distance that the wrapper fixes is another matter, and the patched copy frees it.
            if name in handed and re.search(rf"(?i)\b{name}\b", text):
                with suppress(ExpressionError):
                    ratio = round(scope.evaluate(text) / handed[name], 3)
                    if ratio != 1 and (name, ratio) != ("w", 2):  # Its W may be one finger's.
                        altered.append(name)
        return tuple(altered)


def _scopes(wrapper: Definition, given: Values, conditions: Scope, values: Scope) -> list[Scope]:
    """Return a wrapper's scope for its conditions, and the one for its coefficients.

    A coefficient that depends on the size has no value, as it would hold for one size only.
    """
    own = {**wrapper.simulated_parameters(), **given}
    return [Scope(own, conditions), Scope({**own, **_BY_SIZE}, values)]
