"""Subcircuits with their parameters evaluated and their cards sorted into kinds."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import translate
from typing import NamedTuple

from ..deck.schema import Deck
from ..errors import InputError, did_you_mean
from ..units import parse_number
from .cards import split
from .document import Card, Definition, Document, card_pattern
from .expressions import ExpressionError, Scope
from .library import Binding, bind
from .positions import placement

WIRE, MAYBE_WIRE, DESIGNED = range(3)
"""What a resistor is. A plain value may be an extractor's wire or a designer's resistor."""
_CARDS = card_pattern(r"[mxrv]|\*?\.connect\b|\.(?:if|elseif|else|endif)\b")
_CDL_MODEL = re.compile(r"\$(?:\[|\.model=)([^\s\]]+)", re.IGNORECASE)
_NAMED_PINS = re.compile(r"\$pins\b", re.IGNORECASE)
_SUBNODE = re.compile(r"(?:\.[tn]\d+|:\w+)$")
_LENGTHS = (1e-9, 1e-2)
_MAX_DEPTH = 100
_MAX_CELLS = 100_000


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


def any_of(patterns: Sequence[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(translate, patterns)) or "(?!)")


class Elaborator:
    def __init__(
        self, document: Document, libraries: Sequence[Document], deck: Deck, scale: float | None
    ) -> None:
        self.document, self.libraries, self.deck = document, libraries, deck
        documents = [*reversed(libraries), document]
        self.globals = list({name: None for each in documents for name in each.globals})
        parameters = {k: v for each in documents for k, v in each.root.parameters().items()}
        functions = {k: v for each in documents for k, v in each.functions.items()}
        self.scope = Scope(parameters, None, functions)
        self.scale = scale or deck.netlist.scale
        if (card := document.scale) and not scale:
            self.scale = self._value(card, "scale", split(card.text)[1]["scale"], self.scope)
        self.models = deck.device_of_model()
        self.models_used: dict[str, None] = {}
        rules = deck.netlist
        self._shorts, self._resistors = any_of(rules.shorts), any_of(rules.resistors)
        self._primitives = any_of(rules.primitives)
        self._bindings: dict[tuple[Definition, str], Binding | None] = {}
        self._cells: dict[object, Cell] = {}
        self._path: list[Binding] = []

    def top(self, definition: Definition) -> Cell:
        if definition.parent is None:
            return self._cell(Binding(definition, definition, [], {}), {}, self.scope)
        binding = self._bind(definition.parent, definition.name.lower())
        assert binding
        return self._cell(binding, {}, self.scope)

    def _bind(self, caller: Definition, name: str) -> Binding | None:
        while not caller.children and caller.parent:
            caller = caller.parent
        if (caller, name) not in self._bindings:
            found = bind(caller, name, self.document, self.libraries, self.deck)
            # One object per subcircuit, whichever scope asks for it.
            same = (found.declared or found.body, "") if found else (caller, name)
            self._bindings[caller, name] = self._bindings.setdefault(same, found)
        return self._bindings[caller, name]

    def _cell(
        self, binding: Binding, given: dict[str, float | ExpressionError], outer: Scope
    ) -> Cell:
        key = binding, outer, tuple((name, str(value)) for name, value in given.items())
        if key in self._cells:
            return self._cells[key]
        body = binding.body
        if binding in self._path:
            names = [b.body.name for b in self._path[self._path.index(binding) :]] + [body.name]
            raise InputError(
                f"{body.header.place}: subcircuit '{body.name}' calls itself "
                f"({' → '.join(names)}); remove one of these calls"
            )
        if len(self._path) > _MAX_DEPTH or len(self._cells) > _MAX_CELLS:
            raise InputError(
                f"{body.header.place}: subcircuits are more than {_MAX_DEPTH} deep or have more "
                f"than {_MAX_CELLS:,} sets of parameters; choose a smaller --subckt"
            )
        self._path.append(binding)
        own = {**binding.parameters, **given} if body.parent else {}
        scope = Scope(own, outer) if own else outer
        cell = Cell(binding, self.globals)
        for card in self._live_cards(body, scope):
            self._add(cell, card, scope)
        cell.devices += len(cell.transistors) + len(cell.resistors)
        cell.holds_transistors |= bool(cell.transistors)
        self._path.pop()
        self._cells[key] = cell
        return cell

    def _live_cards(self, body: Definition, scope: Scope) -> Iterator[Card]:
        """The cards that `.if` leaves in."""
        levels: list[tuple[bool, bool]] = []
        for card in body.cards(_CARDS):
            keyword = (
                re.match(r"\.(if|elseif|else|endif)", card.text.lower())
                if card.text[0] == "."
                else None
            )
            if keyword is None:
                if all(live for live, _ in levels) and not (
                    card.start == 0 and self._is_title(card)
                ):
                    yield card
                continue
            if keyword[1] != "if" and not levels:
                raise InputError(f"{card.place}: this {keyword[0]} has no .if before it; remove it")
            taken = levels.pop()[1] if keyword[1] != "if" else not all(live for live, _ in levels)
            if keyword[1] != "endif":
                condition = card.text[keyword.end() :] if keyword[1] != "else" else "1"
                live = not taken and bool(self._value(card, "the condition", condition, scope))
                levels.append((live, taken or live))

    def _is_title(self, card: Card) -> bool:
        return card.source is self.document.main and is_title(card.text, self.document)

    def _add(self, cell: Cell, card: Card, scope: Scope) -> None:
        letter = card.text[0].lower()
        words, parameters = split(card.text.lstrip("*"))
        if letter in ".*":
            first, *others = cell.nets(words[1:] or ["0"])
            cell.resistors += [(first, net, WIRE) for net in others]
        elif letter == "v":
            rest = [word for word in [*words[3:], *parameters.values()] if word.lower() != "dc"]
            if len(words) > 2 and len(rest) < 2 and all(self._maybe(x, scope) == 0 for x in rest):
                cell.resistors.append((*self._ends(cell, card, words), WIRE))
        elif letter == "r":
            cell.resistors.append(
                (*self._ends(cell, card, words), self._kind(card, words, parameters, scope))
            )
        elif letter == "m":
            at = next(
                (i for i in (5, 4, 6) if words[i : i + 1] and words[i].lower() in self.models), 5
            )
            cell.transistors.append(self._transistor(cell, card, words, at, parameters, scope))
        else:
            self._call(cell, card, words, parameters, scope)

    def _ends(self, cell: Cell, card: Card, words: list[str]) -> tuple[int, int]:
        if len(words) < 3:
            raise InputError(f"{card.place}: {words[0]} needs two nets; is the file truncated?")
        a, b = cell.nets(words[1:3])
        return a, b

    def _kind(self, card: Card, words: list[str], parameters: dict[str, str], scope: Scope) -> int:
        rest = [*words[3:], *_CDL_MODEL.findall(card.text), *filter(None, [parameters.get("r")])]
        if any(self._shorts.match(word.lower()) for word in rest if not word[0].isdigit()):
            return WIRE
        values = [self._maybe(word, scope) for word in rest]
        if not values or math.isnan(sum(values)):
            return DESIGNED
        a, b = (_SUBNODE.sub("", word.lower()) for word in words[1:3])
        extracted = a == b or "$layer=" in card.text.lower()
        return WIRE if extracted or values[0] <= self.deck.netlist.wire else MAYBE_WIRE

    def _call(
        self, cell: Cell, card: Card, words: list[str], parameters: dict[str, str], scope: Scope
    ) -> None:
        if len(words) < 2:
            raise InputError(f"{card.place}: {words[0]} names no subcircuit; is it truncated?")
        name, at = words[-1].lower().lstrip("/"), len(words) - 1
        if name in self.models:
            cell.transistors.append(self._transistor(cell, card, words, at, parameters, scope))
            return
        if (short := self._shorts.match(name)) or self._resistors.match(name):
            binding = self._bind(cell.binding.body, name)
            # A generated cell is often named after its device; it has pins but no size.
            if binding is None or parameters:
                cell.resistors.append((*self._ends(cell, card, words), WIRE if short else DESIGNED))
                return
        binding = self._bind(cell.binding.body, name)
        primitive = self._primitives.match(name)
        if binding is None or (primitive and parameters):
            if not primitive and at == 5 and "w" in parameters and "l" in parameters:
                cell.transistors.append(self._transistor(cell, card, words, at, parameters, scope))
            elif not primitive:
                cell.black_boxes[words[-1]] += 1
            return
        nodes = words[1:-1]
        if "$" in card.text and (named := _NAMED_PINS.search(card.text)):
            wired = split(card.text[named.end() :])[1]
            nodes = [wired.get(pin.lower(), f"{words[0]}/{pin}") for pin in binding.pins]
        if len(nodes) != len(binding.pins):
            raise InputError(
                f"{card.place}: {words[0]} has {len(nodes)} nets, but '{words[-1]}' has "
                f"{len(binding.pins)} pins at {(binding.declared or binding.body).header.place}; "
                "make them agree"
            )
        m, key = 1.0, self.deck.netlist.multiplier
        if key in parameters and key not in binding.parameters:
            m = self._positive(card, key, parameters.pop(key), scope)
        given: dict[str, float | ExpressionError] = {}
        for key, text in parameters.items():
            try:
                given[key] = scope.evaluate(text)
            except ExpressionError as error:
                given[key] = error
        child = self._cell(binding, given, scope)
        cell.calls.append(Call(card, words[0], child, cell.nets(nodes), m, at))
        cell.devices += math.ceil(m) * (1 + child.devices)
        cell.holds_transistors |= child.holds_transistors

    def _transistor(
        self,
        cell: Cell,
        card: Card,
        words: list[str],
        at: int,
        parameters: dict[str, str],
        scope: Scope,
    ) -> Transistor:
        name, rules = words[0], self.deck.netlist
        if not 4 <= at < len(words):
            raise InputError(
                f"{card.place}: {name} needs drain, gate, source, bulk and a model; "
                "is the card truncated?"
            )
        for key, word in zip("lw", words[at + 1 :], strict=False):
            if parse_number(word) is not None:
                parameters.setdefault(key, word)
        # xschem writes AD and AS in terms of the card's own W and nf.
        own = Scope(parameters, scope)
        sizes = []
        for key in "lw":
            if key not in parameters:
                raise InputError(f"{card.place}: {name} has no {key.upper()}; write it on the card")
            size = self._positive(card, key, parameters[key], scope, own) * self.scale
            if not _LENGTHS[0] < size < (_LENGTHS[1] if key == "l" else 10 * _LENGTHS[1]):
                raise InputError(
                    f"{card.place}: {name} has {key}={parameters[key]}, which is {size:g} m at scale "
                    f"{self.scale:g}; sizes seem off by 10⁶. Check --rules, or set the netlist's unit "
                    f"with '.option scale' or --scale {'1' if size < 1e-6 else '1u'}"
                )
            sizes.append(size * 1e6)
        nf, m = (
            next(
                (
                    self._positive(card, k, parameters[k], scope, own)
                    for k in keys
                    if k in parameters
                ),
                1.0,
            )
            for keys in (rules.fingers, (rules.multiplier, *rules.repeats))
        )
        if nf != round(nf) or nf > 1e6:
            raise InputError(f"{card.place}: {name} has {nf:g} fingers; give a whole number")
        source, drain = (
            self._maybe(parameters.get(key, ""), own) * (self.scale * 1e6) ** 2
            for key in ("as", "ad")
        )
        nets = cell.nets([words[2], words[3], words[1], words[min(4, at - 1)]])
        self.models_used[model := words[at].lower().lstrip("/")] = None
        device = self.models.get(model, -1)
        return Transistor(
            card,
            name,
            words[at],
            device,
            nets,
            sizes[0],
            sizes[1],
            int(nf),
            m,
            (source, drain),
            placement(card)[0],
            own,
        )

    def _maybe(self, text: str, scope: Scope) -> float:
        try:
            return scope.evaluate(text) if text else math.nan
        except ExpressionError:
            return math.nan

    def _value(self, card: Card, key: str, text: str, *scopes: Scope) -> float:
        """The value in the first scope that gives one."""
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

    def _positive(self, card: Card, key: str, text: str, *scopes: Scope) -> float:
        value = self._value(card, key, text, *scopes)
        if not 0 < value < 1e15:
            raise InputError(f"{card.place}: {key} = {text} must be positive and of a real size")
        return value


def is_title(line: str, document: Document) -> bool:
    """SPICE takes the first line for a title, but a file made to be included starts with a card."""
    words, parameters = split(line)
    if not words or line.lstrip()[:1] in "*.":
        return False
    sized = "w" in parameters or "l" in parameters
    calls = words[0][0] in "xX" and (len(words) > 4 or document.root.find(words[-1].lower()))
    valued = len(words) == 4 and words[0][0] in "rRcCvV" and parse_number(words[3]) is not None
    return not (sized or calls or valued)
