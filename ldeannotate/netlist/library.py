"""Which body a subcircuit's name stands for, and how a library's pins meet a stub's."""

from collections.abc import Sequence
from functools import cached_property

from ..base.errors import InputError, listing
from ..deck.schema import Deck
from ..spice.cards import split
from ..spice.document import Definition, Document


class Binding:
    def __init__(
        self,
        declared: Definition | None,
        body: Definition,
        pins: list[str],
        stand_ins: dict[str, str],
    ) -> None:
        self.declared = declared
        """The netlist's own definition. It is the body itself, a stub, or None."""
        self.body = body
        self.pins = pins
        """The pins, in the order in which calls give them."""
        self.stand_ins = stand_ins
        """This maps each lower-case pin of the body that the stub lacks to the stub's pin in its
        place.
        """

    @cached_property
    def parameters(self) -> dict[str, str]:
        return self.body.parameters()


def pins_of(definition: Definition) -> list[str]:
    return split(definition.header.text)[0][2:]


def bind(
    caller: Definition, name: str, document: Document, libraries: Sequence[Document], deck: Deck
) -> Binding | None:
    found, root = caller.find(name), caller
    while root.parent:
        root = root.parent
    declared = found if root is document.root else None
    if found and not found.is_stub:
        return Binding(declared, found, pins_of(found), {})
    bodies = [body for library in libraries if (body := library.root.find(name))]
    body = next((body for body in bodies if not body.is_stub), None)
    if body and declared:
        return Binding(
            declared, body, pins_of(declared), _stand_ins(declared, body, document, deck)
        )
    if body := body or found or next(iter(bodies), None):
        return Binding(declared, body, pins_of(body), {})
    return None


def _stand_ins(
    stub: Definition, body: Definition, document: Document, deck: Deck
) -> dict[str, str]:
    have = {pin.lower(): pin for pin in pins_of(stub)}
    found = {}
    for pin in pins_of(body):
        if (name := pin.lower()) in have or name in document.globals:
            continue
        others = [have[other] for other in deck.netlist.missing_pins.get(name, ()) if other in have]
        if not others:
            raise InputError(
                f"{stub.header.place}: the stub of '{stub.name}' lacks the pin {pin} that "
                f"{body.header.place} has (the stub has {listing(have.values())}); add it to the "
                "stub, or name a stand-in under netlist.missing_pins in the deck"
            )
        found[name] = others[0]
    return found
