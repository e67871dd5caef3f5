"""The unit of a netlist's W and L, where the one that it states, or the deck's, cannot be meant."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.units import MICRON
from ..spice.cards import split
from .cell import Transistor

_SHORTEST, _LONGEST_L, _LONGEST_W = 1e-3, 1e4, 3e5
"""The range of real sizes, in microns. Microns that are read as metres, or the reverse, fall
outside.
"""
_USUAL = (1.0, 1e-6, 1e-9)
_GRIDS = (5e-9, 1e-8, 2.5e-8, 5e-8, 1e-7)
"""Extractors count in whole steps of such a grid, and the `.option scale` often gets lost."""
_SLACK = 0.01


class GateSizes(NamedTuple):
    """The sizes of a layout's gates, in microns."""

    l: Floats
    w: Floats


class Sizes:
    """The sizes on a netlist's instance lines, which were read at `scale` metres to the unit."""

    def __init__(self, transistors: Sequence[Transistor], scale: float) -> None:
        self.scale = scale
        self._cards = [each for each in transistors if not each.is_empty]
        self._counts = Counter((each.l, each.w) for each in self._cards)

    def are_real(self, unit: float) -> bool:
        return all(_unreal(l, w, unit / self.scale) is None for l, w in self._counts)

    def better_units(self, gates: GateSizes | None) -> list[float]:
        """Return the units that explain the sizes best, if the one in force does not.

        Without gates to go by, only a mix-up of metres and microns can be told.
        """
        slips = [_tidy(self.scale * factor) for factor in (1e-6, 1e6)]
        if gates is None:
            return [] if self.are_real(self.scale) else list(filter(self.are_real, slips))
        lengths = {l for l, _ in self._counts}
        agrees = not lengths or any(_of_length(gates, l).size for l in lengths)
        if agrees and self.are_real(self.scale):
            return []
        steps = np.array(list(self._counts)) * (MICRON / self.scale)
        grids = _GRIDS if np.allclose(steps, steps.round()) else ()
        units = filter(self.are_real, dict.fromkeys([*slips, *_USUAL, *grids]))
        shares = {unit: self._share_drawn(unit, gates) for unit in units}
        best = [unit for unit, share in shares.items() if share == max(shares.values()) > 0.5]
        return [unit for unit in best if unit in slips] or best

    def _share_drawn(self, unit: float, gates: GateSizes) -> float:
        """Return the share of the transistors for which there are gates of their L to make up their
        W.
        """
        factor, drawn = unit / self.scale, 0
        widths = {l: _of_length(gates, l * factor) for l in {l for l, _ in self._counts}}
        spans = {l: (w.min(), w.sum()) for l, w in widths.items() if w.size}
        for (l, w), count in self._counts.items():
            least, most = spans.get(l, (np.inf, 0))
            drawn += count * bool(least * (1 - _SLACK) <= w * factor <= most * (1 + _SLACK))
        return drawn / len(self._cards)

    def refusal(self, units: Sequence[float]) -> InputError:
        """Return the error for sizes that are not real. `units` are those that the gates allow."""
        card, key = next((c, key) for c in self._cards if (key := _unreal(c.l, c.w, 1.0)))
        metres = getattr(card, key) * MICRON
        if units := units or self.better_units(None):
            scales = " or ".join(map(spelled, units))
            remedy = f"Check --rules, or set the netlist's unit with --scale {scales}"
        else:
            remedy = (
                "No one unit fits all the transistors, with those of libraries; write them in one"
            )
        written = split(card.card.text)[1].get(key, f"{metres / self.scale:g}")
        return InputError(
            f"{card.card.place}: {card.name} has {key}={written}, which is {metres:g} m at scale "
            f"{spelled(self.scale)}; sizes seem off by 10⁶. {remedy}"
        )


def rescaled(transistor: Transistor, factor: float) -> Transistor:
    source, drain = (area * factor**2 for area in transistor.areas)
    l, w = _tidy(transistor.l * factor), _tidy(transistor.w * factor)
    return transistor._replace(l=l, w=w, areas=(source, drain))


def spelled(unit: float) -> str:
    """Return a unit as `--scale` and `.option scale` take it.

    >>> spelled(1.0), spelled(1e-6), spelled(5e-9), spelled(5e-3)
    ('1', '1u', '5n', '5000u')
    """
    if unit >= 0.1:
        return f"{unit:g}"
    return f"{unit * 1e6:g}u" if unit >= MICRON else f"{unit * 1e9:g}n"


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")


def _unreal(l: float, w: float, factor: float) -> str | None:
    """Return the size that no transistor can have, if there is one."""
    if not _SHORTEST < l * factor < _LONGEST_L:
        return "l"
    return None if _SHORTEST < w * factor < _LONGEST_W else "w"


def _of_length(gates: GateSizes, l: float) -> Floats:
    """Return the widths of the gates of this length."""
    return gates.w[np.abs(gates.l - l) <= _SLACK * l]
