"""The measuring procedure of the addressable array, for all addresses at once.

Each round takes one step of every device's compensation loops and of its search for the threshold.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..calibrate.readings import CRITERION
from .benches import TesterBench
from .tester import ForcedSteps, Tester, TesterBias

TOLERANCE = 2e-4
"""Volts by which the sensed drain and source may be off together."""
MOST_STEPS = 20
_OFF, _BELOW, _ABOVE, _ON = range(4)
_COARSE_GATES = 9
_BRACKET = 0.004
_LONGEST_MOVE = 0.1
_LEAST_SWINGS = 1.5
"""Subtracting the device's own leakage moves a threshold that is nearer to 0 V than this."""


class Compensation(NamedTuple):
    drain: bool
    source: bool
    leakage: bool


COMPENSATIONS = {
    "full": Compensation(True, True, True),
    "drain": Compensation(True, False, False),
    "none": Compensation(False, False, False),
    "direct": Compensation(False, False, False),
}


class TesterReadings(NamedTuple):
    """The readings of each device. They are NaN where there is no value."""

    vth: Floats
    idsat: Floats
    leakage: Floats
    swing: Floats
    ok: Bools
    """Whether its loops settled."""
    steps: Floats
    """How many steps the loop for Idsat took."""


class Procedure:
    """Each device has four operating points: off, just below and above its threshold, and on."""

    def __init__(
        self,
        tester: Tester,
        benches: Sequence[TesterBench],
        squares: Floats,
        bias: TesterBias,
        compensation: Compensation,
        rails: tuple[float, float],
    ) -> None:
        """The search for a threshold keeps the gate's pad within the `rails`."""
        self.tester, self.benches, self.bias = tester, benches, bias
        self.compensation = compensation
        self._gate_range = np.sort(bias.on_pad(np.array(rails)))
        self.pad_voltages: Floats = np.zeros((2, len(squares)))
        """After `run`, the voltages that the drain's and the source's pads needed for Idsat."""
        self.target = np.log(CRITERION * squares)

    def run(self, on_round: Callable[[int], None]) -> TesterReadings:
        vth = self._rough_thresholds()
        forced = np.zeros((3, len(vth), 4))
        forced[1], forced[0, :, _ON] = self.bias.vdd, self.bias.vdd
        current, steps = np.zeros((2, len(vth), 4))
        swing, pending = np.full(len(vth), np.nan), np.ones(current.shape, bool)
        loops = np.array(self.compensation[:2])[:, None]
        for step in range(MOST_STEPS):
            on_round(step)
            searching = ~np.isnan(vth) & pending[:, :_ON].any(axis=1)
            pending[:, _BELOW] = pending[:, _ABOVE] = searching
            forced[0, searching, _BELOW:_ON] = vth[searching, None] + [-_BRACKET, _BRACKET]
            readings, asked = self._read(forced, pending), pending.copy()
            errors = loops * (np.array([[self.bias.vdd], [0]]) - readings[1:])
            current[asked], pending[asked] = readings[0], np.abs(errors).sum(axis=0) >= TOLERANCE
            forced[1:, asked] += errors
            steps += asked
            below, above = self._logs(current[:, _BELOW:_ON], current[:, _OFF]).T
            slope = np.maximum((above - below) / (2 * _BRACKET), 1e-3)
            move = searching * ((self.target - below) / slope - _BRACKET)
            vth += move.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
            swing[searching] = np.log(10) / slope[searching]
            pending[:, _BELOW] |= np.abs(move) > _BRACKET
            if not pending.any():
                break
        self.pad_voltages = self.bias.on_pad(forced[1:, :, _ON])
        leakage = current[:, _OFF] if self.compensation.leakage else np.full(len(vth), np.nan)
        if self.compensation.leakage:
            vth[vth < _LEAST_SWINGS * swing] = np.nan
        swing[np.isnan(vth)] = np.nan
        return TesterReadings(
            vth, current[:, _ON], leakage, swing, pending.sum(axis=1) == 0, steps[:, _ON]
        )

    def _logs(self, currents: Floats, leakage: Floats) -> Floats:
        return np.log(np.maximum(currents - self.compensation.leakage * leakage[:, None], 1e-30))

    def _rough_thresholds(self) -> Floats:
        """Sweep the gate coarsely. The result is NaN where no current crosses the criterion."""
        gates = np.linspace(0, self.bias.vdd, _COARSE_GATES)
        if not self.compensation.leakage:
            gates = np.unique(np.append(-gates[3:0:-1], gates).clip(*self._gate_range))
        forced = np.zeros((3, len(self.target), len(gates)))
        forced[0], forced[1] = gates, self.bias.vdd
        currents = self._read(forced, np.ones(forced.shape[1:], bool))[0].reshape(-1, len(gates))
        logs = np.maximum.accumulate(self._logs(currents, currents[:, 0]), axis=1)
        curves = zip(self.target, logs, strict=True)
        return np.array([np.interp(at, curve, gates, np.nan, np.nan) for at, curve in curves])

    def _read(self, forced: Floats, wanted: Bools) -> Floats:
        """Return the readings of the wanted points, device by device."""
        work, first = [], 0
        for bench in self.benches:
            own = slice(first, first := first + len(bench.devices))
            if wanted[own].any():
                work.append(
                    ForcedSteps(bench, np.nonzero(wanted[own])[0], forced[:, own][:, wanted[own]])
                )
        return np.hstack(self.tester.read(work, self.bias))
