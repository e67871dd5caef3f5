"""Stress and well coefficients, bin by bin, from BSIM4 and PSP model cards."""

import os
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from ..base.errors import InputError
from ..deck.effects import Binned, Stress, WellProximity
from ..deck.schema import Deck
from ..models.bins import HAIR, coefficients, falls_short
from .cards import Model, ModelCard

_LIMITS = ("lmin", "lmax", "wmin", "wmax")
_SIZE_TERMS = [prefix + name for name in ("kvth0we", "ku0we") for prefix in "lwp"]
SWITCHES = {
    "stress": ("ku0", "kvth0", "stk2", "steta0"),
    "well_proximity": ("kvth0we", "ku0we", "k2we", *_SIZE_TERMS),
}
"""Each effect, and the coefficients of which one must be non-zero for it to act."""
_PSP_NAMES = {
    "xl": ("lvaro",),
    "xw": ("wvaro",),
    # Each has one name in PSP's global scaling rules, and another in its binning rules.
    **{
        prefix + ours: (theirs + scaled, binned + theirs)
        for ours, theirs in (("kvth0we", "kvthowe"), ("ku0we", "kuowe"))
        for prefix, scaled, binned in (
            ("", "o", "po"),
            ("l", "l", "pl"),
            ("w", "w", "pw"),
            ("p", "lw", "plw"),
        )
    },
}
"""The names in PSP that are not simply BSIM4's with an O for the zero."""
Bin = tuple[tuple[float, ...], dict[str, float]]
Row = tuple[tuple[float, ...], tuple[float, ...]]
"""A bin's limits, and its values of those coefficients that vary."""


def card_effects(model: Model, deck: Deck, section: str | None = None) -> dict[str, Binned | None]:
    """Return a device's stress and well proximity. Each is None where the model cards
    have zeros.
    """
    if model.fault:
        raise model.fault
    if not model.bins:
        raise InputError(f"{model.source.path}: {model.name} leads to no .model card")
    first, family = model.bins[0], deck.simulation.family
    if first.family != family:
        found = first.family.upper() if first.family else f"of level {first.value('level'):g}"
        raise InputError(
            f"{first.card.place}: this model card is {found}, and deck {deck.name} is for "
            f"{family.upper()}; check --rules and the deck's simulation.family"
        )
    source = f"{family.upper()} cards in {os.path.basename(first.card.source.path)}"
    source += f", section {section}" if section else ""
    effects: dict[str, Binned | None] = {}
    for effect, kind in (("stress", Stress), ("well_proximity", WellProximity)):
        bins = [_read(card, kind, deck) for card in model.bins]
        if first.is_inner:
            bins = _as_inner_bins(bins, deck.netlist.scale)
        acts = any(values[key] for _, values in bins for key in SWITCHES[effect])
        effects[effect] = _condensed(kind, source, bins) if acts else None
    return effects


def _as_inner_bins(bins: list[Bin], scale: float) -> list[Bin]:
    """Return the bins of a wrapper's own model cards, ordered as ngspice chooses among them.

    In its HSPICE mode, ngspice gives a border to the upper bin. But it compares in single
    precision, where 0.52 × 1e-6 falls short of 0.52e-6.
    """

    def moved(border: float) -> float:
        return border + HAIR * bool(falls_short(np.array(border), scale))

    bins = [(tuple(map(moved, limits)), values) for limits, values in bins]
    return sorted(bins, key=lambda each: (-each[0][0], -each[0][2]))


def are_alike(one: Binned | None, other: Binned | None, on_borders: bool = False) -> bool:
    """Tell whether two sets of coefficients are the same for the sizes that `one` covers."""
    if one is None or other is None:
        return one is other
    l, w = _telling_sizes(one.bins or other.bins, other.bins, on_borders)
    first, second = coefficients(one, l, w), coefficients(other, l, w)
    return all(np.allclose(first[name], second[name], rtol=1e-5, atol=0) for name in first)


def _telling_sizes(
    bins: Sequence[dict[str, float]], others: Sequence[dict[str, float]], on_borders: bool
) -> np.ndarray:
    """Return the rows L and W of the sizes in `bins` that lie between all borders, or on them."""
    axes = []
    for axis in "lw":
        keys = f"{axis}min", f"{axis}max"
        edges = sorted({1e-6} | {b[key] for b in (*bins, *others) for key in keys if b.get(key)})
        middles = [(a + b) / 2 for a, b in pairwise([0, *edges]) if b - a > 2 * HAIR]
        axes.append(middles + edges * on_borders)
    l, w = sizes = np.array(np.meshgrid(*axes)).reshape(2, -1)
    inside = np.full(len(l), not bins)
    for b in bins:
        is_long = (b.get("lmin", 0) <= l) & (l <= b.get("lmax", 1))
        inside |= is_long & (b.get("wmin", 0) <= w) & (w <= b.get("wmax", 1))
    return sizes[:, inside]


def _read(card: ModelCard, kind: type[Binned], deck: Deck) -> Bin:
    is_psp = deck.simulation.family == "psp"

    def value(name: str) -> float | None:
        names = _PSP_NAMES.get(name, (name.replace("0", "o"),)) if is_psp else (name,)
        return next((card.value(each) for each in names if each in card.parameters), None)

    values = {name: kind.settings[name].default for name in kind.coefficients()}
    if kind is Stress or is_psp or card.value("wpemod"):
        values |= {name: found for name in values if (found := value(name)) is not None}
    if kind is WellProximity:
        values |= _well_scaling(card, values, is_psp)
        scref = card.value("scref") or 1e-6
        if any(values.values()) and abs(scref / deck.geometry.scref - 1) > 1e-6:
            raise InputError(
                f"{card.card.place}: its SCREF is not the deck's; set geometry.scref to {scref:g}"
            )
    return tuple(card.value(key) or float(key.endswith("max")) for key in _LIMITS), values


def _well_scaling(card: ModelCard, values: dict[str, float], is_psp: bool) -> dict[str, float]:
    """Return the L, W and area terms for sizes in microns, and the offsets of the
    effective size.
    """
    if not any(values[name] for name in _SIZE_TERMS):
        return {"dl": 0.0, "dw": 0.0}
    names = ("lvaro", "lap", "wvaro", "wot") if is_psp else ("xl", "lint", "xw", "wint")
    xl, lint, xw, wint = (card.value(name) or 0.0 for name in names)
    unit = 1.0 if is_psp or card.value("binunit") in (None, 1) else 1e6
    scaled = {name: values[name] * unit ** (1 + (name[0] == "p")) for name in _SIZE_TERMS}
    return scaled | {"dl": xl - 2 * lint, "dw": xw - 2 * wint}


def _condensed(kind: type[Binned], source: str, bins: list[Bin]) -> Binned:
    """Return the bins with what all share given once, and with equal neighbours merged.

    A size on a border belongs to the first model card that holds it, as in ngspice. Where no order
    of the merged bins says the same, the bins stay apart.
    """
    usual = {name: Counter(v[name] for _, v in bins).most_common(1)[0][0] for name in bins[0][1]}
    varying = [name for name in usual if any(values[name] != usual[name] for _, values in bins)]

    def of(rows: list[Row]) -> Binned:
        names = (*_LIMITS, *varying)
        listed = (dict(zip(names, (*limits, *values), strict=True)) for limits, values in rows)
        return kind(source=source, bins=tuple(listed) if varying else (), **usual)

    rows = [(limits, tuple(values[name] for name in varying)) for limits, values in bins]
    exact, falling = of(rows), sorted(_merged(rows), key=lambda row: (-row[0][0], -row[0][2]))
    orders = (of(falling), of(falling[::-1]))
    return next((each for each in orders if are_alike(exact, each, on_borders=True)), exact)


def _merged(rows: list[Row]) -> list[Row]:
    """Return the rows with equal neighbours joined along W, and then along L."""
    for low, other in ((2, 0), (0, 2)):
        rows = sorted(rows, key=lambda row: (row[0][other : other + 2], row[0][low]))
        merged: list[Row] = []
        for _, run in groupby(rows, key=lambda row: (row[0][other : other + 2], row[1])):
            first, *rest = run
            merged.append(first)
            for limits, values in rest:
                last = merged[-1][0]
                if abs(limits[low] - last[low + 1]) < 1e-12:
                    merged[-1] = (*last[: low + 1], limits[low + 1], *last[low + 2 :]), values
                else:
                    merged.append((limits, values))
        rows = merged
    return rows
