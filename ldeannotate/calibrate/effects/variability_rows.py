"""The spreads of threshold and gain that `fit variability` reads, and what a deck makes of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import InputError
from ...base.log import Log
from ...base.units import MICRON
from ...deck.schema import Deck
from ...deck.variation import Variability
from ...models.cases import SOURCE_UNKNOWN, Cases
from ...models.effects import current_sigmas, finger_sigmas
from ...models.variability import sigma_vth
from ..quality import Plot, Series
from ..sheet import Sheet

_DEFAULT_SIGMA_L = 1e-9
"""With no σ_L known, only the product C₂·W_c·σ_L² can be fitted. This value then stands in."""
_MOST_VOLTS = 0.5
"""No working transistor has a σVth as large as this."""


class Spreads(NamedTuple):
    """One device's gates and their standard deviations, in metres and volts."""

    at: Ints
    """The index of each row in the table."""
    w: Floats
    l: Floats
    wc: Floats
    sigma_l: Floats
    vth: Floats
    beta: Floats

    @property
    def a_beta(self) -> Floats:
        """Pelgrom's coefficient of the gain, as each row gives it."""
        return self.beta * np.sqrt(self.w * self.l)

    @property
    def roughness(self) -> Floats:
        """The pair of W_c and σ_L for each row."""
        return np.stack([self.wc, self.sigma_l], axis=1)

    def take(self, kept: Bools) -> "Spreads":
        return Spreads._make(column[kept] for column in self)


def read_spreads(
    sheet: Sheet, deck: Deck, only: Sequence[str], wc: float | None, sigma_l: float | None
) -> tuple[dict[str, Spreads], Log]:
    """Return each device's rows, without the dead ones.

    A row with no roughness of its own has the one that is given, or else the deck's.
    """
    l, w = sheet.lengths("l") * MICRON, sheet.lengths("w") * MICRON
    vth, beta = sheet.numbers("sigma_vth"), sheet.numbers("sigma_beta", np.nan)
    found, log = {}, Log()
    for name, rows in sheet.by_device(deck, vth, only):
        base = deck.devices[name].variability or Variability()
        rough = base.sigma_l or _DEFAULT_SIGMA_L if sigma_l is None else sigma_l
        widths = sheet.lengths("wc", (wc or base.wc) / MICRON) * MICRON
        roughs = np.abs(sheet.lengths("sigma_l", rough / MICRON)) * MICRON
        sheet.require(rows, l=l, w=w, wc=widths)
        if np.median(vth[rows]) >= _MOST_VOLTS:
            raise InputError(
                f"{sheet.place(rows[vth[rows].argmax()])}: sigma_vth is {vth[rows].max():g} V; "
                "if it is in mV, head the column 'sigma_vth (mV)'"
            )
        is_alive = (vth[rows] > 0) & (vth[rows] < _MOST_VOLTS)
        if not is_alive.any():
            raise InputError(f"{sheet.name}: no sigma_vth of {name} is positive; correct them")
        dead = {at: f"its σVth is {vth[at]:g} V" for at in rows[~is_alive].tolist()}
        log += sheet.left_out(dead, "dead-device")
        columns = np.arange(len(l)), w, l, widths, roughs, vth, beta
        found[name] = Spreads._make(column[rows[is_alive]] for column in columns)
    return found, log


def reported_spreads(deck: Deck, name: str, spreads: Spreads) -> Floats:
    """Return the rows σVth and σβ as `measure` reports them, each gate at its own roughness."""
    device, found = deck.devices[name], np.zeros((2, len(spreads.w)))
    if not device.variability:
        return found
    w, l, kind = spreads.w / MICRON, spreads.l / MICRON, np.zeros_like(spreads.at)
    cases = Cases({"l": l, "w": w, "device": kind}, np.arange(len(w)), w, w, kind + SOURCE_UNKNOWN)
    for wc, sigma_l in (distinct := np.unique(spreads.roughness, axis=0)).tolist():
        own, model = (
            np.flatnonzero((spreads.roughness == (wc, sigma_l)).all(axis=1)),
            device.variability,
        )
        model = model.replace(wc=wc, sigma_l=sigma_l) if len(distinct) > 1 else model
        alone = deck.replace(devices={name: device.replace(variability=model)})
        found[0, own] = finger_sigmas(alone, cases.take(own))
        sizes = l[own], w[own], (w * l)[own]
        found[1, own] = current_sigmas(alone, kind[own], found[0, own], *sizes)[0]
    return found


def spread_plot(name: str, model: Variability, spreads: Spreads) -> Plot:
    """Return the plot of σVth against L, with a curve for each width and roughness."""
    kinds, series = np.stack([spreads.w, spreads.wc, spreads.sigma_l], axis=1), []
    l = np.geomspace(spreads.l.min(), spreads.l.max() * 1.05, 60)
    for w, wc, sigma_l in np.unique(kinds, axis=0).tolist():
        own = (kinds == (w, wc, sigma_l)).all(axis=1)
        curve = sigma_vth(model.replace(wc=wc, sigma_l=sigma_l), np.full(len(l), w), l)
        label = f"W {w / MICRON:g}, Wc {wc * 1e9:g} nm, σL {sigma_l * 1e9:g} nm"
        measured = spreads.l[own] / MICRON, spreads.vth[own] * 1e3
        series.append(Series(label, *measured, l / MICRON, curve * 1e3))
    return Plot(f"{name}: σVth", "L (µm)", "σVth (mV)", series, log_y=True)
