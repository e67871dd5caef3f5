"""A PDK's own model of random mismatch, after Pelgrom. Lengths are in metres."""

import math

import numpy as np

from ..base.arrays import Floats
from ..base.units import MICRON
from ..deck.schema import Device
from ..deck.variation import MismatchBin, PelgromMismatch

_SLACK = 1e-12
"""Metres. A size that is on a border by its decimal digits stays on it as a float."""


def pdk_mismatch(device: Device) -> PelgromMismatch | None:
    """Return the device's `mismatch`, unless a fitted `variability` takes its place."""
    return None if device.variability or device.unchanged else device.mismatch


def sigmas(
    model: PelgromMismatch, l: Floats, w: Floats, bin_w: Floats, copies: Floats
) -> tuple[Floats, Floats]:
    """Return σVth in volts and σµ/µ of transistors: each coefficient over the root of the area.

    `w` is the whole W of an instance line, and `bin_w` the width that selects its bin.

    >>> one = np.array([1e-6])
    >>> vth, _ = sigmas(PelgromMismatch(a_vth=4e-9), one, one, one, copies=np.array([4.0]))
    >>> vth.round(6).tolist()
    [0.002]
    """
    length, width = l + model.dl, w + model.dw
    area = np.where((length > 0) & (width > 0) & (copies > 0), length * width * copies, np.nan)
    scale = 1 / np.sqrt(area) / (math.sqrt(2) if model.of_pair else 1)
    a_vth = np.full(len(l), model.a_vth)
    for each in reversed(model.bins):
        inside = np.flatnonzero(_is_within(l, each.l) & _is_within(bin_w, each.w))
        a_vth[inside] = _interpolated(each, l[inside], bin_w[inside])
    for (constant, slope), size in (
        (model.by_length, l / MICRON),
        (model.by_width, w / MICRON),
        (model.by_area, l * w / MICRON**2),
    ):
        a_vth *= constant + slope / size
    return a_vth * scale, model.a_mobility * scale


def _is_within(size: Floats, ends: tuple[float, ...]) -> np.ndarray:
    return (size >= ends[0] - _SLACK) & (size < ends[1] - _SLACK)


def _interpolated(sizes: MismatchBin, l: Floats, w: Floats) -> Floats | float:
    """Interpolate linearly in 1/L and in 1/W, as a binned model card does with its parameters."""
    if len(sizes.a_vth) == 1:
        return sizes.a_vth[0]
    x, y = ((1 / at - 1 / a) / (1 / b - 1 / a) for at, (a, b) in ((l, sizes.l), (w, sizes.w)))
    return np.dot(sizes.a_vth, [(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
