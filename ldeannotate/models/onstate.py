"""How a transistor's on-current answers a threshold shift and a mobility factor, by its size."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..deck.effects import OnState
from ..deck.schema import Device


class Response(NamedTuple):
    """ln(Id/Id₀) = −gm_id·d + gain·x + (dd·d² + 2·dx·d·x + xx·x²)/2.

    Here d is the change of |Vth| in volts, and x = ln(µ/µ₀). The last three are the curvature,
    without which a loss of 15% of a short device's current would come out 1% too large.

    >>> plain = Response(*np.array([[2.0], [0.5], [0], [0], [0]]))
    >>> plain.mobility_for(np.zeros(1), np.array([0.9])).round(9).tolist()
    [0.81]
    """

    gm_id: Floats
    gain: Floats
    dd: Floats
    dx: Floats
    xx: Floats

    def current(self, dvth: Floats, mobility: Floats | float = 1.0) -> Floats:
        """Return Id/Id₀ with this shift and this factor."""
        x = np.log(mobility)
        bend = (self.dd * dvth**2 + 2 * self.dx * dvth * x + self.xx * x**2) / 2
        return np.exp(self.gain * x - self.gm_id * dvth + bend)

    def mobility_for(self, dvth: Floats, current: Floats) -> Floats:
        """Return the mobility factor that, together with this shift, gives Id/Id₀ = `current`.

        The current saturates as mobility rises. Beyond that, the factor keeps rising gently.
        """
        rest, slope = np.log(current / self.current(dvth)), self.gain + self.dx * dvth
        root = np.sqrt(np.maximum(slope**2 + 2 * self.xx * rest, 0))
        return np.exp(2 * rest / (slope + root))


def response(device: Device, l: Floats, w: Floats) -> Response:
    """Return the response of a device with these gate lengths and finger widths in metres.

    A device's one `gm_id` or `mobility_gain` serves all sizes and goes before its table. With
    neither, gm/Id is 0 and the gain is 1.
    """
    columns: Floats = np.zeros((len(Response._fields), len(l)))
    columns[1] = 1
    if device.on_state:
        columns = _interpolated(device.on_state, l, w)
    for row, number in enumerate((device.gm_id, device.mobility_gain)):
        if number:
            columns[row], columns[2:] = number, 0
    return Response(*columns)


def _interpolated(table: OnState, l: Floats, w: Floats) -> Floats:
    """Interpolate in ln W among the sizes of each length, and then in ln L.

    Beyond the table, the nearest size counts.
    """
    lengths = sorted({size.l for size in table.sizes})
    total = np.zeros((len(Response._fields), len(l)))
    for length, unit in zip(lengths, np.eye(len(lengths)), strict=True):
        weight = np.interp(np.log(l), np.log(lengths), unit)
        if len(near := np.flatnonzero(weight)):
            own = [size for size in table.sizes if size.l == length]
            rows = sorted((s.w, s.gm_id, s.mobility_gain, *s.curvature) for s in own)
            widths, *columns = np.array(rows).T
            values = [np.interp(np.log(w[near]), np.log(widths), each) for each in columns]
            total[:, near] += weight[near] * np.array(values)
    return total
