"""Which of an installed PDK's cell libraries a netlist needs."""

import re
from collections.abc import Sequence

from ..base.files import read_text
from ..deck.pdk import find_files
from ..deck.schema import Deck
from ..options import Options
from ..spice.document import Definition, Document
from .devices import any_of
from .tops import called_names

_SUBCIRCUIT = re.compile(r"[\r\n][ \t]*\.subckt\s+(\S+)")


def pdk_libraries(
    document: Document, given: Sequence[Document], deck: Deck, options: Options
) -> list[Document]:
    """The files with a body for a subcircuit that the netlist and the given libraries lack.

    A PDK has many megabytes of libraries, so the others are only skimmed, or not opened at all.
    """
    if options.pdk is None or deck.pdk is None:
        return []
    rules = deck.netlist
    models = deck.device_of_model()
    is_device = any_of([*rules.shorts, *rules.resistors, *rules.coils, *rules.primitives]).match
    paths = find_files(options.pdk, deck.pdk.libraries)
    defined: dict[str, set[str]] = {}
    taken: dict[str, Document] = {}

    def body_of(name: str) -> tuple[Definition, Document] | None:
        for source in [document, *given]:
            if (found := source.root.find(name)) and not found.is_stub:
                return found, source
        for path in paths:
            if path not in defined:
                text = read_text(path, options.limits).text
                defined[path] = set(_SUBCIRCUIT.findall("\n" + text.lower()))
            if name in defined[path]:
                if path not in taken:
                    taken[path] = Document(path, options.limits)
                # A filler's body is empty in every library, so the first to define it settles it.
                return (found, taken[path]) if (found := taken[path].root.find(name)) else None
        return None

    own = [document.root, *document.root.descendants()]
    pending = [name for each in own for name in called_names(each, document)]
    pending += [each.name.lower() for each in own[1:] if each.is_stub]
    seen = set(models)
    while pending:
        if (name := pending.pop()) not in seen and not is_device(name):
            seen.add(name)
            if (body := body_of(name)) and body[1] is not document:
                pending += called_names(*body)
    return [taken[path] for path in paths if path in taken]
