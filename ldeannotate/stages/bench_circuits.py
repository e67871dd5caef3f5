"""The stage that prepares each circuit of a bench, with the models of its own corner."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..annotation.user_netlist import UserNetlist
from ..attribution.bench import Bench
from ..attribution.circuit_copy import CircuitCopy
from ..attribution.named_lines import named_paths
from ..attribution.unused_bins import unused_bins
from ..base.files import decode
from ..modelset.models import ModelSet
from ..modelset.output import check_models
from ..netlist.cell import Cell
from ..netlist.writer import Results
from ..spice.document import Definition, Document
from ..spice.edits import Edit
from ..spice.source import Include
from .bench_views import MeasuredLayout, ViewFinder


def circuit_models(models: ModelSet, circuit: Document) -> tuple[ModelSet, Document]:
    """Return the models of one circuit, and the circuit with the libraries that were chosen."""
    models = replace(models, project=models.project.started_on(circuit)).with_model_cards(circuit)
    # Measuring the model cards takes simulations beyond --runs, so it must be asked for.
    models = models.with_on_state_of_fits() if models.options.models else models
    chosen = models.libraries[0].document if models.libraries else circuit
    return models.with_assumptions(), chosen


class BenchCircuit:
    """One circuit with the views of the layout in it, which is written anew for each run."""

    def __init__(
        self,
        bench: Bench,
        models: ModelSet,
        document: Document,
        layout: MeasuredLayout,
        folder: Path,
    ) -> None:
        """`models` and `document` are from `circuit_models`. The libraries go into `folder`."""
        self.file, deck, netlist = document.main.file, models.deck, layout.netlist.document
        self._spice = self._file_level = layout.netlist
        if document is not netlist:
            self._spice = UserNetlist(document, deck, models.options)
        readings = [each for each in document.readings() if each.file is netlist.main.file]
        is_file_level = layout.top.parent is None and bool(readings)
        if is_file_level and self.file is not netlist.main.file:
            self._file_level = UserNetlist(netlist, deck, models.options, document)
        named = named_paths("\n".join(each.text for each in bench.files))
        self.views, self.log, circuit = ViewFinder(
            layout, self._spice, self._file_level if is_file_level else None, named
        ).find()
        self._is_written_apart = is_file_level and self._file_level is not self._spice
        if self.views:
            rewrites = [view.rewrite for view in self.views]
            self.log = models.log + check_models(models, rewrites, is_patched=True) + self.log
        tops = (view.rewrite.flat.top.binding.body.header.source for view in self.views)
        cuts = _unused_bins(circuit, models, document, bench.commands) if circuit else None
        self._copy = CircuitCopy(
            document, [*readings, *tops], deck.device_of_model(), bench.commands, folder, cuts
        )
        self._includes = {include.load: include for include in document.includes()}

    def text(self, results: Sequence[Results]) -> str:
        """Return the circuit as one text, with these lines for its views."""
        netlist = None
        if self._is_written_apart:
            first, *results = results
            netlist = _decoded(self._file_level.text([first], {}, self._line_of_netlist))

        def load_line(include: Include) -> str | None:
            is_netlist = (
                include.source and include.source.file is self._file_level.document.main.file
            )
            return netlist if is_netlist and netlist else self._copy.load_line(include)

        return self._copy.finished(_decoded(self._spice.text(results, {}, load_line)))

    def _line_of_netlist(self, include: Include) -> str | None:
        return self._copy.load_line(self._includes.get(include.load, include))


def _unused_bins(
    circuit: Cell, models: ModelSet, document: Document, commands: str
) -> dict[Definition, list[Edit]]:
    """Keep every bin where slices or --scale give lengths that the netlist does not show."""
    if models.options.scale or any(device.rounding for device in models.deck.devices.values()):
        return {}
    found = (model for library in models.libraries for model in library.models.values())
    return unused_bins(document, circuit, found, commands)


def _decoded(data: bytes) -> str:
    return decode(data, "the annotated netlist").text
