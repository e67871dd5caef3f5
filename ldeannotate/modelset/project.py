"""The SPICE files of one command: the netlist and the bench, on one graph."""

import os
from copy import copy
from functools import cached_property

from ..base.errors import InputError
from ..base.files import STANDARD_STREAM, StrPath
from ..deck.schema import Deck
from ..options import Options
from ..spice.document import Document, Part
from ..spice.graph import FileGraph
from ..spice.search import Route, SearchPath
from ..spice.stand_ins import StandIns


class SpiceProject:
    """The user's files, read as ngspice would read them if it were started on the bench, in its
    folder.

    With no bench, ngspice is taken to be started here, on the netlist. A bench that loads `output`,
    the annotated netlist that is yet to be written, is read as if it loaded the netlist.
    """

    def __init__(
        self, netlist: StrPath | None, deck: Deck, options: Options, output: StrPath | None = None
    ) -> None:
        self._netlist = os.fspath(netlist) if netlist else None
        self._bench = os.fspath(options.bench) if options.bench else None
        if self._bench == STANDARD_STREAM:
            raise InputError("the bench cannot be standard input ('-'); name its file")
        pdk = os.fspath(options.pdk) if options.pdk else None
        patterns = deck.pdk.models if deck.pdk else ()
        preferred = [os.path.join(pdk, os.path.dirname(each)) for each in patterns if pdk]
        is_aliased = self._bench and self._netlist and output and output != STANDARD_STREAM
        search = SearchPath(
            self._bench or self._netlist,
            os.path.dirname(self._bench or ""),
            is_ngspice=options.simulator == "ngspice",
            ngspice_version=lambda: _ngspice_version(options.ngspice),
            stand_in=StandIns(given_libraries(options), pdk, preferred, self._bench),
            aliases={os.path.realpath(output or ""): self._netlist or ""} if is_aliased else {},
        )
        self.graph = FileGraph(search, options.limits)

    @cached_property
    def netlist(self) -> Document:
        """The netlist alone. Its load lines lead where they do when the bench includes it."""
        bench = self.bench_alone
        document = Document(self._netlist, self.graph)
        if bench and bench.main.file is document.main.file:
            return bench
        if bench and self._netlist:
            _refuse_shadowed_parts(document)
        return document

    @cached_property
    def bench(self) -> Document | None:
        """The bench with the netlist in it, even if it does not include that file yet."""
        bench = self.bench_alone
        if bench is None or self._netlist is None or self.netlist.main.file in bench.files:
            return bench
        own = {each.load for each in bench.includes()} if bench.main.has_models else None
        libraries = (
            include.load
            for include in self.netlist.includes()
            if own is not None and include.load not in own
            if include.source and include.source.has_models
        )
        after = [Part(self._netlist)]
        return Document(self._bench, self.graph, after=after, replaced=dict.fromkeys(libraries))

    @property
    def circuit(self) -> Document:
        """What the simulator is started on. It is empty if there is neither bench nor netlist."""
        return self.bench or self.netlist

    @cached_property
    def bench_alone(self) -> Document | None:
        """The bench as it is written, with or without the netlist."""
        return Document(self._bench, self.graph) if self._bench else None

    def started_on(self, circuit: Document) -> "SpiceProject":
        """Return the project with a circuit that the bench sources in the place of the bench."""
        other = copy(self)
        other.netlist, other.bench, other.bench_alone = self.netlist, circuit, circuit
        return other


def given_libraries(options: Options) -> list[str]:
    """Return the paths of --models, with each file once."""
    given = [options.models] if isinstance(options.models, str | os.PathLike) else options.models
    if STANDARD_STREAM in given:
        raise InputError("a model library cannot be standard input ('-'); name its file")
    return list({os.path.realpath(path): os.fspath(path) for path in given}.values())


def _ngspice_version(command: str) -> int | None:
    from ..simulate.version import ngspice_version

    return ngspice_version(command)


def _refuse_shadowed_parts(netlist: Document) -> None:
    """Refuse a netlist that is another circuit in the bench's folder than it is by itself."""
    for load, found, source, _ in netlist.includes():
        if not (found and found.rival and found.route is Route.WORKING_FOLDER and source):
            continue
        is_run_here = os.path.realpath(netlist.graph.search.working_folder) == os.getcwd()
        if source.file.subcircuits and not (source.has_models or is_run_here):
            raise InputError(
                f"{load.place}: '{load.name}' means {found.rival} here, but ngspice reads "
                f"{found.path} when it runs in the bench's folder, and the two differ; "
                "rename or remove one of them"
            )
