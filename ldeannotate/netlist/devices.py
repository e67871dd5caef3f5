"""What a transistor's or a resistor's instance line says."""

import math
import re
from collections.abc import Sequence
from fnmatch import translate
from typing import NamedTuple

from ..base.errors import InputError, did_you_mean
from ..base.units import MICRON, parse_number
from ..deck.schema import Deck
from ..spice.expressions import ExpressionError, Scope
from ..spice.source import Card
from .cell import DESIGNED, LINK, MAYBE_WIRE, STUBBY_LINK, WIRE, Cell, Transistor
from .positions import placement

_CDL_MODEL = re.compile(r"\$(?:\[|\.model=)([^\s\]]+)", re.IGNORECASE)
_SUBNODE = re.compile(r"(?:\.[tn]\d+|:\w+)$")
GENERIC_MODELS = {
    f"{letter}{kind}{ending}": f"{letter}mos"
    for letter in "np"
    for kind in ("fet", "mos")
    for ending in ("", "3", "4", "_rvt")
}
"""Names that give only a polarity."""
_LINK, _STUBBY_LINK, _STUB = 5.0, 0.2, 0.5
"""L/W under which a resistor may be a link or a stubby one, and a gate the end of a diffusion.

They are ratios because the netlist's unit is not yet settled.
"""


class Element(NamedTuple):
    """An instance line taken apart, with the parameters that are in force at it."""

    card: Card
    words: list[str]
    parameters: dict[str, str]
    scope: Scope

    def error(self, text: str) -> InputError:
        return InputError(f"{self.card.place}: {self.words[0]} {text}")

    def ends(self) -> list[str]:
        if len(self.words) < 3:
            raise self.error("needs two nets; is the file truncated?")
        return self.words[1:3]

    def is_zero_volts(self) -> bool:
        """Tell whether a source is 0 V but for an AC value, as a probe is."""
        words = [word.lower() for word in self.words[3:]]
        words = words[: words.index("ac")] if "ac" in words else words
        rest = [word for word in words if word != "dc"]
        rest += [value for key, value in self.parameters.items() if key != "ac"]
        return len(rest) < 2 and all(value_or_nan(text, self.scope) == 0 for text in rest)

    def positive(self, key: str, or_zero: bool = False) -> float:
        """Return a parameter's value.

        It may use the line's own parameters, if the scope lacks a name.
        """
        text = self.parameters[key]
        value = evaluate(self.card, key, text, self.scope, Scope(self.parameters, self.scope))
        if not (0 < value < 1e15 or (or_zero and value == 0)):
            raise self.error(f"has {key} = {text}, which must be positive and of a real size")
        return value


def any_of(patterns: Sequence[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(translate, patterns)) or "(?!)")


def value_or_nan(text: str, scope: Scope) -> float:
    try:
        return scope.evaluate(text) if text else math.nan
    except ExpressionError:
        return math.nan


def evaluate(card: Card, key: str, text: str, *scopes: Scope) -> float:
    """Return the value in the first scope that gives one."""
    for scope in scopes:
        try:
            return scope.evaluate(text)
        except ExpressionError as error:
            failure = error
    missing = re.match(r"parameter '(.*)' is not defined", str(failure))
    remedy = "; define it with .param" if missing else "; correct it"
    hint = did_you_mean(missing[1], scopes[0].definitions) if missing else ""
    raise InputError(
        f"{card.place}: cannot evaluate {key} = {text[:80]}: {failure}{hint or remedy}"
    )


def modelled_kind(resistor: Element) -> int:
    """Tell whether a resistor may be a tie cell's link, which extractors call a poly resistor."""
    l, w = (value_or_nan(resistor.parameters.get(key, ""), resistor.scope) for key in "lw")
    if l < _STUBBY_LINK * w:
        return STUBBY_LINK
    return LINK if l < _LINK * w else DESIGNED


def _without_tap(nets: list[int]) -> list[int]:
    """A bit cell's poly may end a diffusion at a tap, which some extractors take for the source.

    To the layout that gate has one junction, as its source and its drain.
    """
    gate, source, drain, bulk = nets
    if gate != bulk or bulk not in (source, drain):
        return nets
    junction = drain if source == bulk else source
    return [gate, junction, junction, bulk]


class DeviceReader:
    def __init__(self, deck: Deck, scale: float, w_per_finger: bool) -> None:
        self.rules, self.scale, self.w_per_finger = deck.netlist, scale, w_per_finger
        self.models = deck.device_of_model()
        devices = enumerate(deck.devices.values())
        self._layouts = [(i, any_of(each.layouts).match) for i, each in devices if each.layouts]
        self._unchanged = [*deck.unchanged(), False]
        self._by_nets = [*(each.by_nets for each in deck.devices.values()), False]
        self.models_used: dict[str, None] = {}
        self.is_short = any_of(self.rules.shorts).match
        self.is_resistor = any_of(self.rules.resistors).match
        self.is_coil = any_of(self.rules.coils).match
        self.is_primitive = any_of(self.rules.primitives).match

    def is_switched_off(self, element: Element) -> bool:
        """A generated schematic leaves a part out by giving it a multiplier of 0."""
        text = element.parameters.get(self.rules.multiplier)
        return text not in (None, "1") and value_or_nan(text or "", element.scope) == 0

    def resistor_kind(self, element: Element) -> int:
        card, words, parameters, scope = element
        rest = [*words[3:], *_CDL_MODEL.findall(card.text), *filter(None, [parameters.get("r")])]
        if any(self.is_short(word.lower()) for word in rest if not word[0].isdigit()):
            return WIRE
        values = [value_or_nan(word, scope) for word in rest]
        if not values or math.isnan(sum(values)):
            return modelled_kind(element)
        a, b = (_SUBNODE.sub("", word.lower()) for word in words[1:3])
        extracted = a == b or "$layer=" in card.text.lower()
        return WIRE if extracted or values[0] <= self.rules.wire else MAYBE_WIRE

    def model_word(self, words: list[str]) -> int:
        """Find the word of an M line that names its model, after four nets, or three, or five."""
        places = (i for i in (5, 4, 6) if words[i:] and words[i].lower() in self.models)
        return next(places, 4 if len(words) == 5 and words[4].lower() in GENERIC_MODELS else 5)

    def transistor(self, element: Element, cell: Cell, at: int) -> Transistor:
        """`at` is the index of the word that names the model."""
        card, words, parameters, scope = element
        if not 4 <= at < len(words):
            raise element.error("needs drain, gate, source, bulk and a model; is it truncated?")
        for key, word in zip("lw", words[at + 1 :], strict=False):
            if parse_number(word) is not None:
                parameters.setdefault(key, word)
        l, w = self._sizes(element, words[at].lower().lstrip("/"))
        nf = self._count(element, self.rules.fingers)
        if nf != round(nf) or nf > 1e6:
            raise element.error(f"has {nf:g} fingers; give a whole number")
        m = self._count(element, (self.rules.multiplier, *self.rules.repeats))
        # xschem writes AD and AS in terms of the line's own W and nf.
        own, to_area = Scope(parameters, scope), (self.scale / MICRON) ** 2
        source, drain = (
            value_or_nan(parameters.get(key, ""), own) * to_area for key in ("as", "ad")
        )
        nets = cell.nets([words[2], words[3], words[1], words[min(4, at - 1)]])
        self.models_used[model := words[at].lower().lstrip("/")] = None
        device, position = self.models.get(model, -1), placement(card)[0]
        if not (l and w):
            device, source, drain = -1, math.nan, math.nan
        if self._by_nets[device] and l < _STUB * w:
            nets = _without_tap(nets)
        sizes = l, w * nf if self.w_per_finger else w, int(nf), m, (source, drain)
        return Transistor(card, words[0], words[at], device, nets, *sizes, position, own)

    def _sizes(self, element: Element, model: str) -> tuple[float, float]:
        """A device that stays unchanged may be matched by its nets alone, so any size does."""
        try:
            return self._size(element, "l"), self._size(element, "w")
        except InputError:
            if self._unchanged[self.models.get(model, -1)]:
                return 1.0, 1.0
            raise

    def adopt(self, name: str) -> None:
        """Take a name for a model from now on, if it fits the fixed layouts of a device."""
        for index, fits in self._layouts:
            if fits(name):
                self.models.setdefault(name, index)

    def _size(self, element: Element, key: str) -> float:
        if key not in element.parameters:
            raise element.error(f"has no {key.upper()}; write it on the instance line")
        return element.positive(key, or_zero=True) * self.scale * 1e6

    def _count(self, element: Element, keys: Sequence[str]) -> float:
        return next((element.positive(key) for key in keys if key in element.parameters), 1.0)
