"""Running the user's ngspice for the drain currents of a few transistors."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .library import ModelLibrary

_SECONDS = 600
_STEP = 0.01
_COMPLAINT = re.compile("(?im)^.*(?:error|fatal|unknown|undefined|unable|could not).*")


class SimulationError(InputError):
    """ngspice ran, and gave no result."""


class Simulator:
    def __init__(self, library: ModelLibrary, command: str, includes: Sequence[str]) -> None:
        self.library, self.includes = library, includes
        found = shutil.which(command)
        if found is None:
            raise InputError(f"cannot find '{command}'; install ngspice, or name it with --ngspice")
        self.command = found

    def size(self, w: float, l: float) -> str:
        """W and L, given in metres, as the library wants them."""
        return f"w={w / self.library.scale:.6g} l={l / self.library.scale:.6g}"

    def sweep(
        self, name: str, instances: Sequence[tuple[str, float]], start: float, stop: float
    ) -> tuple[Floats, Floats]:
        """|Vgs| from `start` to `stop`, and a row of |Id| for each (parameters, |Vds|)."""
        steps, path = round((stop - start) / _STEP), os.path.abspath(self.library.path)
        with tempfile.TemporaryDirectory() as folder:
            # ngspice 39 cannot read a quoted .lib path, so one with a space is reached by a link.
            os.symlink(os.path.dirname(path), link := os.path.join(folder, "models"))
            bench, result = Path(folder, "run.spice"), Path(folder, "currents.txt")
            currents = " ".join(f"i(vd{index})" for index in range(len(instances)))
            lines = [
                *self._circuit(os.path.join(link, os.path.basename(path)), name, instances),
                ".control",
                "set wr_singlescale",
                f"dc vg {start} {stop + _STEP / 10} {(stop - start) / steps}",
                f"wrdata {result} {currents}",
                "quit\n.endc\n.end\n",
            ]
            bench.write_text("\n".join(lines))
            said = self._run(bench)
            table = list(map(str.split, result.read_text().splitlines())) if result.exists() else []
        if len(table) != steps + 1 or len(table[0]) != len(instances) + 1:
            reasons = dict.fromkeys(line.strip()[:160] for line in _COMPLAINT.findall(said))
            raise SimulationError(
                f"{self.library.path}: ngspice could not simulate "
                f"{self.library.models[name].name}: "
                f"{' | '.join(list(reasons)[:3])}. Check --section, --include and your .spiceinit"
            )
        values = np.array(table, float).T
        return values[0], np.abs(values[1:])

    def _circuit(
        self, path: str, name: str, instances: Sequence[tuple[str, float]]
    ) -> Iterator[str]:
        library, sign = self.library, self.library.deck.devices[name].sign
        model = library.models[name]
        yield "currents"
        yield from (f'.include "{os.path.abspath(each)}"' for each in self.includes)
        yield f".lib {path} {library.section}" if library.section else f'.include "{path}"'
        yield from (f".param {k}={v:g}" for k, v in library.deck.simulation.nominal.items())
        yield f".option scale={library.scale:g} wnflag=1 reltol=1e-6 abstol=1e-18 gmin=1e-15"
        yield f"vg drive 0 0\neg g 0 drive 0 {sign}"
        letter = "x" if model.is_wrapper else "m"
        for index, (parameters, vds) in enumerate(instances):
            yield f"vd{index} d{index} 0 {sign * vds:g}"
            yield f"{letter}{index} d{index} g 0 0 {model.name} {parameters}"

    def _run(self, bench: Path) -> str:
        """What ngspice prints."""
        command = [self.command, "-b", str(bench)]
        try:
            run = subprocess.run(
                command, capture_output=True, timeout=_SECONDS, stdin=subprocess.DEVNULL
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"{self.command} did not run to its end: {error}") from error
        return (run.stderr + run.stdout).decode(errors="replace")
