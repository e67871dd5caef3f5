"""Diffusion and poly rounding, after Chan and Gupta. Lengths are in metres.

The slices of a printed channel give its Ion and Ioff as multiples of the drawn rectangle's. The
equivalent instance, the instances in parallel and the equivalent sizes each give those two numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints, classify, group_mean, group_sum, mix
from ..deck.rounding import Rounding
from ..deck.schema import Device
from .channel import Slices, cut, rectangle
from .rectangles import Rectangles

MOST_MOBILITY = 3.0
"""A channel that needs a larger factor on mobility, or its inverse, gets several instances."""
_SEARCHED_LENGTHS = np.geomspace(1 / 4, 4, 129)
_LENGTH_CLASS, _SHIFT_CLASS = 0.02, 4e-3
"""Slices that agree this closely, in ln L and in volts, share an instance."""
_NEWTON_STEPS, _NUDGE = 8, 1e-6


class SliceCards(NamedTuple):
    """Instances in parallel, each of which has its finger's own W."""

    shape: Ints
    m: Floats
    l: Floats
    dvth: Floats


def threshold_shifts(model: Rounding, slices: Slices) -> Floats:
    """Return each slice's change of |Vth|.

    It is the narrow-width term Kb·(z − w) − Ka·(z − w)² plus the charge sharing (Qd − Qs)·taper/2L.

    Side a is the source. A wider source raises Vth; the paper's eq. 5 has the other sign.
    """
    inside = np.minimum(slices.depth - model.edge, 0.0)
    return model.kb * inside - model.ka * inside**2 + model.charge * slices.taper / (2 * slices.l)


def slice_currents(rectangles: Rectangles, slices: Slices, w: Floats) -> Floats:
    """Return the rows Ion and Ioff in amperes, for slices of channels that are drawn `w` wide.

    In saturation the width near the source counts for more than the paper's W_eff allows, as
    its footnote 5 notes. `source_weight` is our term for that; at 0 this is the paper's model.
    """
    model = rectangles.model
    dvth, whole = threshold_shifts(model, slices), w[slices.channel]
    on = rectangles.log_currents(whole, slices.l + model.slant_on * slices.slant, dvth)[0]
    off = rectangles.log_currents(whole, slices.l + model.slant_off * slices.slant, dvth)[1]
    return slices.w * np.exp([on + model.source_weight * slices.taper, off])


def channel_currents(rectangles: Rectangles, slices: Slices, w: Floats) -> Floats:
    return _sums(slices.channel, slice_currents(rectangles, slices, w), len(w))


def _sums(groups: Ints, rows: Floats, size: int) -> Floats:
    return np.stack([group_sum(groups, row, size) for row in rows])


class PrintedGates:
    """Gates of one device, each drawn `w` by `l`. Those with no channel print as drawn.

    `source_a` is 1 where side a is the source and 0 where b is. At ½, the currents are the
    geometric mean of the two directions.
    """

    def __init__(
        self, device: Device, channels: Array, w: Floats, l: Floats, source_a: Floats
    ) -> None:
        assert device.rounding
        self.model, self.rectangles = device.rounding, Rectangles(device, device.rounding)
        self.w, self.l = w, l
        self._own = own = np.flatnonzero([channel is not None for channel in channels])
        self.shape: Ints = np.full(len(w), -1)
        """By gate: a number that gates of one printed shape share, or -1."""
        if len(own):
            hashes = np.array(list(map(hash, channels[own])))
            self.shape[own], first = classify(mix(hashes, w[own], l[own], source_a[own]))
            self._slice(*(column[own[first]] for column in (channels, w, l, source_a)))

    def _slice(self, channels: Array, w: Floats, l: Floats, source_a: Floats) -> None:
        model, rectangles = self.model, self.rectangles
        slices = cut(channels, model.overlap, model.edge)
        plain = cut(map(rectangle, w, l), model.overlap, model.edge)
        self._size, self._drawn = (w, l), rectangles.log_currents(w, l)
        self._slices, other_way = (
            slices._replace(taper=np.where(is_b[slices.channel], -slices.taper, slices.taper))
            for is_b in (source_a < 1, source_a == 0)
        )
        one_way, reverse, drawn = (
            np.log(channel_currents(rectangles, each, w))
            for each in (self._slices, other_way, plain)
        )
        # The model has its own narrow-width effect, so it takes the drawn rectangle's place.
        self._total = self._drawn + (one_way + reverse) / 2 - drawn
        """By shape, rows ln Ion and ln Ioff per width of the drawn gate."""

    def equivalent_card(self, dvth: Floats, mobility: Floats) -> Floats:
        """Return the rows ΔVth, mobility factor and multiplier, on top of the other effects.

        The multiplier is 1, unless no mobility factor is enough and it is that factor's stand-in.
        """
        found = np.stack([0 * self.w, *np.ones((2, len(self.w)))])
        if len(own := self._own):
            w, l, before = self.w[own], self.l[own], (dvth[own], mobility[own])
            change = (self._total - self._drawn)[:, self.shape[own]]
            wanted = self.rectangles.log_currents(w, l, *before) + change
            found[0, own], found[1, own], missed = self._shift_and_mobility(wanted, w, l, *before)
            if len(own := own[missed]):
                shift, m = self._shift_and_multiplier(
                    self._total[:, self.shape[own]], w[missed], l[missed]
                )
                found[:, own] = shift, m, m
        return found

    def equivalent_sizes(self) -> Floats:
        """Return the rows W, and the lengths at which that W gives Ion and Ioff.

        A length is NaN where none does.
        """
        found = np.stack([self.w, self.l, self.l])
        if len(self._own):
            w, l = self._size
            width = group_sum(self._slices.channel, self._slices.w, len(w))
            tried = np.outer(l, _SEARCHED_LENGTHS)
            given = self.rectangles.log_currents(np.repeat(w, tried.shape[1]), tried.ravel())
            gaps = given.reshape(2, *tried.shape) - (self._total + np.log(w / width))[:, :, None]
            sizes = np.stack([width, *(_nearest_root(tried, gap) for gap in gaps)])
            found[:, self._own] = sizes[:, self.shape[self._own]]
        return found

    def slice_cards(self) -> SliceCards:
        """Merge similar slices into instances in parallel.

        Each has their length, and the m and the shift that give their currents.

        An instance keeps the finger's W, for which the compact model's narrow-width terms were
        fitted. Those act on every instance already. With Kb on the edges' instances too, the sums
        could still be right, but not the current between off and on.
        """
        if not len(self._own):
            return SliceCards(self._own, *np.empty((3, 0)))
        slices, (w, drawn) = self._slices._replace(depth=self._slices.depth + np.inf), self._size
        drawn, length = drawn[slices.channel], slices.l + self.model.slant_on * slices.slant
        if self.model.simulated:  # The model cards may have no bin beyond what was tabulated.
            known = self.rectangles.lengths
            length = np.clip(length, np.minimum(known[0], drawn), np.maximum(known[-1], drawn))
        steps = np.log(length / drawn) / _LENGTH_CLASS
        shifts = threshold_shifts(self.model, slices) / _SHIFT_CLASS
        card, first = classify(mix(slices.channel, steps.round(), shifts.round()))
        shape, l = slices.channel[first], group_mean(card, length, slices.w, len(first))
        currents = _sums(card, slice_currents(self.rectangles, slices, w), len(first))
        share = currents / _sums(shape, currents, len(w))[:, shape]
        dvth, m = self._shift_and_multiplier(self._total[:, shape] + np.log(share), w[shape], l)
        # The largest instance comes first, and so keeps the transistor's name.
        order = np.lexsort((dvth, l, -m.round(6), shape))
        order = order[m[order] > 1e-6]
        return SliceCards(shape[order], m[order], l[order], dvth[order])

    def _shift_and_mobility(
        self, wanted: Floats, w: Floats, l: Floats, shifted: Floats, scaled: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Solve for the shift and the mobility factor that give both currents.

        Ioff follows the mobility almost in full and Ion only in part, so both are solved at once.

        The third result says where that failed.
        """

        def gap(dvth: Floats, log_mobility: Floats) -> Floats:
            mobility = scaled * np.exp(log_mobility)
            return self.rectangles.log_currents(w, l, shifted + dvth, mobility) - wanted

        dvth, factor = np.zeros((2, len(w)))
        limit = math.log(MOST_MOBILITY)
        for _ in range(_NEWTON_STEPS):
            on, off = now = gap(dvth, factor)
            (a, c), (b, d) = gap(dvth + _NUDGE, factor) - now, gap(dvth, factor + _NUDGE) - now
            step = _NUDGE / (a * d - b * c)
            dvth = dvth - step * (d * on - b * off)
            factor = np.clip(factor - step * (a * off - c * on), -limit, limit)
        return dvth, np.exp(factor), ~(np.abs(gap(dvth, factor)).max(axis=0) < 1e-4)

    def _shift_and_multiplier(self, wanted: Floats, w: Floats, l: Floats) -> tuple[Floats, Floats]:
        """Solve for the shift, which sets the ratio of Ion to Ioff, and then for the multiplier."""

        def gap(dvth: Floats) -> Floats:
            return self.rectangles.log_currents(w, l, dvth) - wanted

        dvth: Floats = np.zeros(len(w))
        for _ in range(_NEWTON_STEPS):
            now, nudged = (np.subtract(*gap(each)) for each in (dvth, dvth + _NUDGE))
            dvth = dvth - now * _NUDGE / (nudged - now)
        return dvth, np.exp(-gap(dvth)[0])


def _nearest_root(x: Floats, y: Floats) -> Floats:
    """Return the zero of y that is nearest to the middle of each row.

    There may be several, as leakage can rise again with length.

    >>> _nearest_root(np.arange(1.0, 7)[None], np.array([[-1.0, 1, 1, -3, -1, -1]])).tolist()
    [3.25]
    """
    crosses = y[:, :-1] * y[:, 1:] <= 0
    away = np.abs(np.arange(crosses.shape[1]) - (crosses.shape[1] - 1) / 2)
    row, at = np.arange(len(x)), np.where(crosses, away, np.inf).argmin(axis=1)
    before, after = y[row, at], y[row, at + 1]
    share = before / np.where(before == after, 1.0, before - after)
    return np.where(crosses[row, at], x[row, at] + share * np.diff(x)[row, at], np.nan)


def charge_from_thresholds(
    k1: float, k2: float, l1: float, l2: float, l: float
) -> tuple[float, float]:
    """Return Qd and Qs = K₁·L₁L₂/(L₁−L₂) ∓ K₂·L, from a model card alone.

    K₁ = Vth(L₁) − Vth(L₂) at low Vds, and K₂ = Vth(high Vds) − Vth(low Vds) at length L.
    The paper's eq. 13 has K₂·L/2, having dropped the ½ of its own Vth equation.
    """
    mean = k1 * l1 * l2 / (l1 - l2)
    return mean - k2 * l, mean + k2 * l
