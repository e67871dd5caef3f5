"""Running the user's ngspice for the drain currents of a few transistors."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .library import ModelLibrary

_SECONDS = 600
_STEP = 0.01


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
        library, sign = self.library, self.library.deck.devices[name].sign
        model, path = library.models[name], os.path.abspath(library.path)
        lines = ["currents", *(f'.include "{os.path.abspath(each)}"' for each in self.includes)]
        # ngspice 39 cannot read a quoted .lib path, so one with a space is reached by a link.
        with tempfile.TemporaryDirectory() as folder:
            os.symlink(os.path.dirname(path), os.path.join(folder, "models"))
            path = os.path.join(folder, "models", os.path.basename(path))
            lines.append(
                f".lib {path} {library.section}" if library.section else f'.include "{path}"'
            )
            lines += [
                f".param {key}={value:g}" for key, value in library.deck.simulation.nominal.items()
            ]
            lines += [
                f".option scale={library.scale:g} wnflag=1 reltol=1e-6 abstol=1e-18 gmin=1e-15"
            ]
            lines += ["vg drive 0 0", f"eg g 0 drive 0 {sign}"]
            for index, (parameters, vds) in enumerate(instances):
                lines.append(f"vd{index} d{index} 0 {sign * vds:g}")
                lines.append(
                    f"{'x' if model.is_wrapper else 'm'}{index} d{index} g 0 0 {model.name} "
                    f"{parameters}"
                )
            result = Path(folder, "currents.txt")
            currents = " ".join(f"i(vd{index})" for index in range(len(instances)))
            steps = round((stop - start) / _STEP)
            lines += [
                ".control",
                "set wr_singlescale",
                f"dc vg {start} {stop + _STEP / 10} {(stop - start) / steps}",
            ]
            lines += [f"wrdata {result} {currents}", "quit", ".endc", ".end", ""]
            Path(folder, "run.spice").write_text("\n".join(lines))
            command = [self.command, "-b", os.path.join(folder, "run.spice")]
            try:
                run = subprocess.run(
                    command, capture_output=True, timeout=_SECONDS, stdin=subprocess.DEVNULL
                )
            except (OSError, subprocess.TimeoutExpired) as error:
                raise InputError(f"{self.command} did not run to its end: {error}") from error
            table = (
                [line.split() for line in result.read_text().splitlines()]
                if result.exists()
                else []
            )
        if len(table) != steps + 1 or len(table[0]) != len(instances) + 1:
            said = (run.stderr + run.stdout).decode(errors="replace").splitlines()
            words = ("error", "fatal", "unknown", "undefined", "unable", "could not")
            reasons = dict.fromkeys(
                line.strip()[:160] for line in said if any(w in line.lower() for w in words)
            )
            raise SimulationError(
                f"{library.path}: ngspice could not simulate {model.name}: "
                f"{' | '.join(list(reasons)[:3])}. "
                "Check --section, --include and your .spiceinit"
            )
        values = np.array(table, float).T
        return values[0], np.abs(values[1:])
