"""A parametric tester in ngspice: tables of forced voltages go in, and readings come out.

One run sweeps a step number. Every source follows a table of it, and many benches lie side by
side, so that a run loads the models once and each step starts from the solution before.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..simulate.runner import Ngspice, Reply, Run, SimulationError
from .benches import FORCED, MosInstance, TesterBench
from .module import BODY, SUPPLY

_VECTORS_TO_A_LINE = 150
_DEVICES_TO_A_RUN = 240
_OPTIONS = ".option reltol=1e-5 abstol=1e-11 vntol=1e-6 gmin=1e-12 itl2=200"


class TesterBias(NamedTuple):
    """Voltages are counted from the source's own, in the direction that turns a device on."""

    vdd: float
    sign: int
    vdda: float = 0.0
    """The supply of the switches, if there are any."""

    def on_pad(self, voltage: Floats) -> Floats:
        """Return the voltage against ground, or the reverse. A PMOS's source is at the supply."""
        return voltage if self.sign > 0 else self.vdd - voltage


class ForcedSteps(NamedTuple):
    """What to force on one bench."""

    bench: TesterBench
    device: Ints
    """At each step, which of its devices is addressed."""
    forced: Floats
    """Rows for the gate, the drain and the source."""


class Tester:
    def __init__(
        self, ngspice: Ngspice, setting: Sequence[str], files: Mapping[str, str | Path]
    ) -> None:
        self.ngspice, self.setting, self.files = ngspice, setting, files

    def decode(
        self,
        logic: Sequence[MosInstance],
        inputs: Mapping[str, Floats],
        supplies: Mapping[str, float],
    ) -> dict[str, Floats]:
        """Return the voltage of every net that the decoders drive, for each set of inputs."""
        nets = sorted({element.nets[0] for element in logic})
        lines = [f"v{net} {net} 0 {volts:g}" for net, volts in {**supplies, BODY: 0}.items()]
        lines += [_source(pad, levels) for pad, levels in inputs.items()]
        lines += [element.line("") for element in logic]
        steps, vectors = len(next(iter(inputs.values()))), [f"v({net})" for net in nets]
        run = self._run(lines, vectors, steps)
        levels = _table(self.ngspice.run(run), run, steps)
        return dict(zip(nets, levels.round(3) + 0.0, strict=True))

    def read(self, work: Sequence[ForcedSteps], bias: TesterBias) -> list[Floats]:
        """Return each bench's rows of drain current, sensed drain and sensed source voltage."""
        size = _DEVICES_TO_A_RUN // max(len(each.bench.devices) for each in work)
        batches = [work[at : at + size] for at in range(0, len(work), size)]
        counts = [max(len(each.device) for each in batch) for batch in batches]
        runs = []
        for batch, count in zip(batches, counts, strict=True):
            vectors = [f"{v}_{k})" for k in range(len(batch)) for v in ("i(bfd", "v(sd", "v(ss")]
            runs.append(self._run(list(_circuit(batch, count, bias)), vectors, count))
        found = []
        replies = self.ngspice.run_all(runs)
        for batch, count, run, reply in zip(batches, counts, runs, replies, strict=True):
            tables = _table(reply, run, count).reshape(len(batch), 3, count)
            for each, table in zip(batch, tables, strict=True):
                current, *sensed = table[:, : len(each.device)]
                found.append(np.stack([-bias.sign * current, *map(bias.on_pad, sensed)]))
        return found

    def _run(self, circuit: Sequence[str], vectors: Sequence[str], steps: int) -> Run:
        tables = {
            f"readings{at}": " ".join(vectors[at : at + _VECTORS_TO_A_LINE])
            for at in range(0, len(vectors), _VECTORS_TO_A_LINE)
        }
        lines = [*self.setting, _OPTIONS, "vstep step 0 0", *circuit]
        lines += [f".save {own}" for own in tables.values()]
        # One step more than is needed, as ngspice takes a sweep of one point for no sweep.
        lines += [".control", "set wr_singlescale", "set numdgt=12", f"dc vstep 0 {steps} 1"]
        lines += [f"wrdata {name} {own}" for name, own in tables.items()]
        return Run("\n".join([*lines, "quit", ".endc", ".end", ""]), list(tables), self.files)


def _table(reply: Reply, run: Run, steps: int) -> Floats:
    tables = [reply.tables.get(name, np.zeros((0, 0))) for name in run.tables]
    if any(table.shape[1] <= steps for table in tables):
        raise SimulationError(
            f"ngspice could not simulate the test structures: {reply.complaint}. Check --models, "
            "--section and --include, and that the models cover the drawn sizes"
        )
    return np.vstack([table[1:, :steps] for table in tables])


def _source(net: str, levels: Floats) -> str:
    """Return a source that is flat around each step, so that the solver does not extrapolate."""
    corners = [(-1.0, levels[0])]
    for step in np.flatnonzero(np.diff(levels)):
        corners += [(step + 0.25, levels[step]), (step + 0.75, levels[step + 1])]
    corners.append((len(levels) + 1, levels[-1]))
    return f"b{net} {net} 0 v=pwl(v(step), {', '.join(f'{x:g}, {y:.9g}' for x, y in corners)})"


def _circuit(batch: Sequence[ForcedSteps], count: int, bias: TesterBias) -> Iterator[str]:
    """Yield the lines of all benches. One with fewer steps than `count` stays at its last."""
    for index, (bench, device, forced) in enumerate(batch):
        suffix, step = f"_{index}", np.minimum(np.arange(count), len(device) - 1)
        yield f"v{BODY}{suffix} {BODY}{suffix} 0 {bias.on_pad(np.zeros(1))[0]:g}"
        yield f"v{SUPPLY}{suffix} {SUPPLY}{suffix} 0 {bias.vdda:g}"
        for net, levels in zip(FORCED, bias.on_pad(forced), strict=True):
            yield _source(net + suffix, levels[step])
        for net, levels in bench.selects.items():
            yield _source(net + suffix, levels[device[step]])
        for number, (one, other, ohms) in enumerate(bench.wires):
            yield f"r{number}{suffix} {one}{suffix} {other}{suffix} {ohms:.6g}"
        yield from (element.line(suffix) for element in bench.elements)
