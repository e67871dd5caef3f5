"""Following a subcircuit's calls, and making a cell of each subcircuit and set of parameters."""

import math
import re
from collections.abc import Sequence

from ..base.errors import InputError
from ..base.units import parse_number
from ..deck.schema import Deck
from ..spice.cards import locate, split
from ..spice.conditions import CONDITIONS, live_cards
from ..spice.document import Definition, Document, card_pattern
from ..spice.expressions import ExpressionError, Scope
from ..spice.source import Card
from .cell import MAYBE_WIRE, WIRE, Call, Cell, Transistor
from .devices import GENERIC_MODELS, DeviceReader, Element, modelled_kind
from .library import Binding, bind

_CARDS = card_pattern(rf"[mxrvl]|\*?\.connect\b|{CONDITIONS}")
_NAMED_PINS = re.compile(r"\$pins\b", re.IGNORECASE)
_MAX_DEPTH = 100
_MAX_CELLS = 100_000


class Elaborator:
    def __init__(
        self,
        document: Document,
        libraries: Sequence[Document],
        deck: Deck,
        scale: float | None,
        w_per_finger: bool = False,
        bench: Document | None = None,
    ) -> None:
        """Prepare the scope. `bench` is the user's bench with the netlist in it, and has the last
        word.
        """
        self.document, self.libraries, self.deck = document, libraries, deck
        documents = [*reversed(libraries), document, *filter(None, [bench])]
        self.globals = list({name: None for each in documents for name in each.globals})
        parameters = {k: v for each in documents for k, v in each.root.parameters().items()}
        functions = {k: v for each in documents for k, v in each.functions.items()}
        self.scope = Scope(parameters, None, functions)
        if (card := (bench and bench.scale) or document.scale) and not scale:
            scale = Element(card, *split(card.text), self.scope).positive("scale")
        self.devices = DeviceReader(deck, scale or deck.netlist.scale, w_per_finger)
        self._bindings: dict[tuple[Definition, str], Binding | None] = {}
        self._cells: dict[object, Cell] = {}
        self._path: list[Binding] = []

    def top(self, definition: Definition) -> Cell:
        if definition.parent is None:
            return self._cell(Binding(definition, definition, [], {}), {}, self.scope)
        binding = self._bind(definition.parent, definition.name.lower())
        assert binding
        cell = self._cell(binding, {}, self.scope)
        if "gnd" in cell.names:  # To SPICE, that is another name for node 0.
            cell.resistors.append((0, cell.names.index("gnd"), WIRE))
        return cell

    def transistors(self) -> list[Transistor]:
        """Return the transistors of every cell that has been made so far."""
        return [transistor for cell in self._cells.values() for transistor in cell.transistors]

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
        for card, doubt in live_cards(body.cards(_CARDS), scope):
            if doubt:
                raise doubt
            if card.start or not self._is_title(card):
                self._add(cell, card, scope)
        cell.devices += len(cell.transistors) + len(cell.resistors)
        cell.holds_transistors |= bool(cell.transistors)
        self._path.pop()
        self._cells[key] = cell
        return cell

    def _is_title(self, card: Card) -> bool:
        return card.source is self.document.main and is_title(card.text, self.document)

    def _add(self, cell: Cell, card: Card, scope: Scope) -> None:
        letter, devices = card.text[0].lower(), self.devices
        words, parameters = split(card.text.lstrip("*"))
        element = Element(card, words, parameters, scope)
        if letter == "m" and devices.is_switched_off(element):
            return
        if letter == "x":
            self._add_x(cell, element)
        elif letter == "m":
            cell.transistors.append(devices.transistor(element, cell, devices.model_word(words)))
        elif letter == "r":
            cell.join(element.ends(), devices.resistor_kind(element))
        elif letter == "l":
            cell.join(words[1:3])  # To the layout it is a piece of metal.
        elif letter == "v":
            if element.is_zero_volts():
                is_input = "ac" in parameters or "ac" in map(str.lower, words[3:])
                cell.join(words[1:3], MAYBE_WIRE if is_input else WIRE)
        else:
            cell.join(words[1:])

    def _add_x(self, cell: Cell, element: Element) -> None:
        """Add an X line, which may be a transistor, a resistor, another device, a black box or a
        call.
        """
        (_, words, parameters, _), devices = element, self.devices
        if len(words) < 2:
            raise element.error("names no subcircuit; is it truncated?")
        name, at = words[-1].lower().lstrip("/"), len(words) - 1
        binding = None if name in devices.models else self._bind(cell.binding.body, name)
        if binding and name in GENERIC_MODELS and "w" in parameters and binding.body.is_stub:
            binding = None
        is_own_parameter = binding and self.deck.netlist.multiplier in binding.parameters
        if not is_own_parameter and devices.is_switched_off(element):
            return
        # The user's own cell may be named like a device. A PDK's is in an included file.
        is_device = binding is None or bool(parameters and binding.body.header.source.parent)
        # A layout's own subcircuit of such a name holds plain transistors, and is followed.
        if at == 5 and (binding is None or binding.pins == ["d", "g", "s", "b"]):
            devices.adopt(name)
        if name in devices.models:
            cell.transistors.append(devices.transistor(element, cell, at))
        elif is_device and (devices.is_short(name) or devices.is_resistor(name)):
            cell.join(element.ends(), WIRE if devices.is_short(name) else modelled_kind(element))
        elif is_device and devices.is_coil(name):
            _add_coil(cell, words)
            cell.bodiless.append((name, words[1:-1]))
        elif is_device and devices.is_primitive(name):
            pass
        elif binding:
            self._add_call(cell, element, binding)
            if devices.is_coil(name) and not cell.calls[-1].cell.holds_transistors:
                _add_coil(cell, words)
        elif at == 5 and "w" in parameters and "l" in parameters:
            cell.transistors.append(devices.transistor(element, cell, at))
        elif stray := locate(element.card.text).stray_word():
            # Its last word is then not what it calls, and it must not pass for a black box.
            raise element.error(
                f"has a stray '{stray}'; quote an expression, or start a comment with ; or $"
            )
        else:
            cell.black_boxes[words[-1]] += 1
            cell.bodiless.append((name, words[1:-1]))

    def _add_call(self, cell: Cell, element: Element, binding: Binding) -> None:
        card, words, parameters, scope = element
        nodes = words[1:-1]
        if "$" in card.text and (named := _NAMED_PINS.search(card.text)):
            wired = split(card.text[named.end() :])[1]
            nodes = [wired.get(pin.lower(), f"{words[0]}/{pin}") for pin in binding.pins]
        if len(nodes) != len(binding.pins):
            raise element.error(
                f"has {len(nodes)} nets, but '{words[-1]}' has {len(binding.pins)} pins at "
                f"{(binding.declared or binding.body).header.place}; make them agree"
            )
        m, key = 1.0, self.deck.netlist.multiplier
        if key in parameters and key not in binding.parameters:
            m = element.positive(key)
            del parameters[key]
        child = self._cell(binding, scope.passed(parameters), scope)
        cell.calls.append(Call(card, words[0], child, cell.nets(nodes), m, len(words) - 1))
        cell.devices += math.ceil(m) * (1 + child.devices)
        cell.holds_transistors |= child.holds_transistors


def _add_coil(cell: Cell, words: list[str]) -> None:
    """Join a coil's pins as one piece of metal. Of three or more pins, the last is the
    substrate.
    """
    if nets := words[1:-1]:
        cell.join(nets[: max(len(nets) - 1, 2)])


def is_title(line: str, document: Document) -> bool:
    """Tell whether a first line is a title. A file that is made to be included has none."""
    words, parameters = split(line)
    if not words or line.lstrip()[:1] in "*.":
        return False
    sized = "w" in parameters or "l" in parameters
    calls = words[0][0] in "xX" and (len(words) > 4 or document.root.find(words[-1].lower()))
    valued = len(words) == 4 and words[0][0] in "rRcCvV" and parse_number(words[3]) is not None
    return not (sized or calls or valued)
