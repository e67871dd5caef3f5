"""Which further files hold the cells that a netlist calls: the bench's, or an installed PDK's."""

from collections.abc import Iterator, Sequence

from ..base.files import StrPath
from ..deck.pdk import find_files
from ..deck.schema import Deck
from ..spice.document import Definition, Document
from .devices import any_of
from .tops import called_names


def needed_libraries(
    document: Document,
    given: Sequence[Document],
    deck: Deck,
    pdk: StrPath | None,
    bench: Document | None,
) -> list[Document]:
    """Return the files with a body for a subcircuit that the netlist and the given libraries lack.

    A PDK has many megabytes of libraries, so the others are only indexed, or not opened at all.
    """
    paths = list(_cell_files(bench, document)) if bench else []
    paths += find_files(pdk, deck.pdk.libraries) if pdk and deck.pdk else []
    if not paths:
        return []
    rules, graph = deck.netlist, document.graph
    is_device = any_of([*rules.shorts, *rules.resistors, *rules.coils, *rules.primitives]).match
    defined: dict[str, set[str]] = {}
    taken: dict[str, Document] = {}

    def body_of(name: str) -> tuple[Definition, Document] | None:
        for source in [document, *given]:
            if (found := source.root.find(name)) and not found.is_stub:
                return found, source
        for path in paths:
            if path not in defined:
                defined[path] = {each.name for each in graph.file(path).subcircuits}
            if name in defined[path]:
                if path not in taken:
                    taken[path] = Document(path, graph)
                # A filler's body is empty in every library, so the first to define it settles it.
                return (found, taken[path]) if (found := taken[path].root.find(name)) else None
        return None

    own = [document.root, *document.root.descendants()]
    own = [each for each in own if not any(e.section for e in each.header.source.lineage())]
    pending = [name for each in own for name in called_names(each, document)]
    pending += [each.name.lower() for each in own[1:] if each.is_stub]
    seen = set(deck.device_of_model())
    while pending:
        if (name := pending.pop()) not in seen and not is_device(name):
            seen.add(name)
            if (body := body_of(name)) and body[1] is not document:
                pending += called_names(*body)
    return [taken[path] for path in dict.fromkeys(paths) if path in taken]


def _cell_files(bench: Document, netlist: Document) -> Iterator[str]:
    """Yield the bench's other files that hold subcircuits and are no part of a model library."""
    for source in bench.readings():
        file = source.file
        is_library = any(each.section for each in source.lineage()) or source.has_models
        if source.load and file.subcircuits and not (is_library or file in netlist.files):
            yield file.path
