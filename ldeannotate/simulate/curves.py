"""The drain currents of transistors of the user's model library, many to a run of ngspice."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.errors import listing
from ..spice.document import Part
from ..spice.slim import SlimCopy
from .library import ModelLibrary
from .runner import Ngspice, Reply, Run, SimulationError
from .wrappers import Wrappers

_STEP = 0.01
_VECTORS_TO_A_LINE = 200
_MODELS_FILE = "models.spice"
_SETTINGS = "set ngbehavior=hsa\nset num_threads=1\n"
"""The open PDKs ask for this mode. It also spares ngspice a copy of every bin for every
transistor.
"""
_LEAST_CURRENT = {"bsim4": 1e-18, "psp": 1e-14}
"""ngspice's abstol. PSP's inner nodes never settle to less."""
_ADVICE = {
    "bsim4": "Check --section, --include and your .spiceinit",
    "psp": "PSP needs an ngspice with OSDI, and a .spiceinit here that loads psp103.osdi",
}
_INSTANCE = re.compile(r"(?m)^\s+(?:[mn]\.x(?=\d+\.)|[mnx](?=\d+ d\d))(\d+)")
"""This finds one of our instances, or one inside it, where ngspice quotes it."""
_UNKNOWN = re.compile(r"unknown parameter \((\w+)\)")


class BiasedTransistor(NamedTuple):
    device: str
    """The deck's name of the device."""
    parameters: str
    vds: float
    """The drain voltage. It is a magnitude, as are all voltages and currents here."""


class RefusalError(SimulationError):
    """ngspice gave no currents, and this is what its complaint points at."""

    def __init__(self, message: str, reply: Reply) -> None:
        super().__init__(message)
        self.complaint = reply.complaint
        self.transistors = {int(index) for index in _INSTANCE.findall(reply.output)}
        """The indices in the run of the transistors that ngspice names."""
        self.parameters = set(_UNKNOWN.findall(reply.output))


class CurveTracer:
    def __init__(self, library: ModelLibrary, ngspice: Ngspice, includes: Sequence[str]) -> None:
        self.library, self.ngspice, self.includes = library, ngspice, includes
        self._slim_texts: dict[tuple[tuple[str, ...], bool], str] = {}

    def size(self, w: float, l: float) -> str:
        """Return W and L, which are given in metres, as the library wants them written."""
        return f"w={w / self.library.scale:.6g} l={l / self.library.scale:.6g}"

    def sweep(
        self, name: str, instances: Sequence[tuple[str, float]], start: float, stop: float
    ) -> tuple[Floats, Floats]:
        """Return `curves` for one device, with a row for each pair of parameters and |Vds|."""
        return self.curves([BiasedTransistor(name, *each) for each in instances], start, stop)

    def curves(
        self,
        transistors: Sequence[BiasedTransistor],
        start: float,
        stop: float,
        patched: bool = False,
    ) -> tuple[Floats, Floats]:
        """Return |Vgs| from `start` to `stop`, and a row of |Id| for each transistor.

        With `patched`, the run is on a copy whose wrappers forward our parameters.
        """
        steps = round((stop - start) / _STEP)
        analysis = f"dc vg {start} {stop + _STEP / 10} {(stop - start) / steps}"
        gates = [self.library.deck.devices[each.device].type for each in transistors]
        table = self._run(transistors, gates, analysis, steps + 1, patched)
        return np.linspace(start, stop, steps + 1), table

    def on_currents(self, transistors: Sequence[BiasedTransistor], patched: bool = False) -> Floats:
        """Return |Id| of each transistor at Vgs = Vds."""
        gates = [f"d{index}" for index in range(len(transistors))]
        return self._run(transistors, gates, "dc vg 0 1 1", 2, patched)[:, 0]

    def _run(
        self,
        transistors: Sequence[BiasedTransistor],
        gates: Sequence[str],
        analysis: str,
        points: int,
        patched: bool,
    ) -> Floats:
        vectors = [f"i(vd{index})" for index in range(len(transistors))]
        tables = {
            f"currents{at}": vectors[at : at + _VECTORS_TO_A_LINE]
            for at in range(0, len(vectors), _VECTORS_TO_A_LINE)
        }
        lines = [
            *self._circuit(transistors, gates),
            f".control\nset wr_singlescale\n{analysis}",
            *(f"wrdata {name} {' '.join(own)}" for name, own in tables.items()),
            "quit\n.endc\n.end\n",
        ]
        setting, files = self.loading((each.device for each in transistors), patched)
        reply = self.ngspice.run(Run("\n".join([*setting, *lines]), list(tables), files))
        found = [reply.tables.get(name, np.zeros((0, 0)))[1:] for name in tables]
        if [each.shape for each in found] != [(len(own), points) for own in tables.values()]:
            models = dict.fromkeys(self.library.models[each.device].name for each in transistors)
            advice = _ADVICE[self.library.deck.simulation.family]
            raise RefusalError(
                f"{self.library.path}: ngspice could not simulate {listing(models, 3)}: "
                f"{reply.complaint}. {advice}",
                reply,
            )
        return np.abs(np.vstack(found))

    def loading(
        self, devices: Iterable[str], patched: bool
    ) -> tuple[list[str], dict[str, str | Path]]:
        """Return the first lines of a simulation of these devices, and the files that it needs.

        With `patched`, the library's wrappers forward our parameters.
        """
        library, simulation = self.library, self.library.deck.simulation
        key = tuple(sorted(set(devices))), patched
        if key not in self._slim_texts:
            self._slim_texts[key] = self._slim_text(*key)
        files: dict[str, str | Path] = {_MODELS_FILE: self._slim_texts[key]}
        if start_up := library.document.graph.search.start_up_file:
            files[".spiceinit"] = Path(start_up)
        else:
            files[".spiceinit"] = _SETTINGS
        lines = [
            "currents",
            f".option scale={library.scale:g} wnflag=1 reltol=1e-6 gmin=1e-15",
            f".option abstol={_LEAST_CURRENT[simulation.family]:g}",
            f".include {_MODELS_FILE}",
            *(f".param {name}={value:g}" for name, value in simulation.nominal.items()),
        ]
        return lines, files

    def _slim_text(self, devices: Sequence[str], patched: bool) -> str:
        """Return all that these devices need of the library and of the further files."""
        parts = [Part(path) for path in self.includes]
        document = self.library.document.changed(before=parts)
        slim = (
            SlimCopy(document, Wrappers(document.files, "ngspice").edits)
            if patched
            else SlimCopy(document)
        )
        names = (model for name in devices for model in self.library.deck.devices[name].models)
        slim.keep(" ".join(names))
        return slim.definitions()

    def _circuit(
        self, transistors: Sequence[BiasedTransistor], gates: Sequence[str]
    ) -> Iterator[str]:
        yield "vg nmos 0 0\neg pmos 0 nmos 0 -1"
        for index, ((name, parameters, vds), gate) in enumerate(
            zip(transistors, gates, strict=True)
        ):
            model = self.library.models[name]
            yield f"vd{index} d{index} 0 {self.library.deck.devices[name].sign * vds:g}"
            yield f"{model.letter}{index} d{index} {gate} 0 0 {model.name} {parameters}"
