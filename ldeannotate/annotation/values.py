"""The parameter values of each instance line, from its fingers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints, group_mean
from ..models.effects import has_coefficients, parts_of
from ..models.table import EFFECTS
from ..models.well import NAMES
from .fingers import Evaluation, Fingers
from .profile import Profile
from .spacing import card_spacing


class Draw(NamedTuple):
    """Random changes on top of the layout's, by instance."""

    dvth: Floats
    mobility: Floats


class InstanceValues(NamedTuple):
    columns: dict[str, Floats]
    """By parameter, lengths in microns; NaN where it is not written."""
    row: Ints
    """Each instance line's row in `columns`."""
    unsolved: Bools
    """Whether no single sa, sb and sd can describe the line's fingers."""
    lost_mobility: bool
    """Whether some line needs a mobility factor that the simulator cannot take."""


def card_values(
    profile: Profile,
    fingers: Fingers,
    effects: Evaluation,
    card: Ints,
    nf: Ints,
    draw: Draw | None,
) -> InstanceValues:
    """Return the parameters of each instance line.

    `card` says which line each finger is written on, and `nf` is each line's count of fingers.
    """
    size, devices = len(nf), list(profile.deck.devices.values())
    kind, l = np.full(size, -1), np.ones(size)
    kind[card], l[card] = fingers.column("device"), fingers.column("l")

    def by_device(values: Sequence[float]) -> Array:
        return np.array([*values, False])

    def mean(values: Floats, weights: Floats = fingers.width) -> Floats:
        return group_mean(card, values, weights, size)

    native = {
        e: by_device([profile.is_native(e, d) and not d.unchanged for d in devices])
        for e in EFFECTS
    }
    spacing = np.where(native["stress"][kind], card_spacing(fingers, card, nf, l), np.nan)
    columns = dict(zip(("sa", "sb", "sd"), spacing, strict=True))
    area = fingers.width * fingers.column("l")
    for name in NAMES:
        columns[name] = np.where(
            native["well_proximity"][kind], mean(fingers.column(name), area), np.nan
        )
    unsolved = native["stress"][kind] & np.isnan(spacing[0])

    case_kind = effects.cases["device"]
    dvth, mobility, current = np.zeros(len(case_kind)), *np.ones((2, len(case_kind)))
    shifts, scales, drives = np.zeros((3, len(devices) + 1), bool)
    for effect in EFFECTS:
        has = has_coefficients(profile.deck, effect)
        folded = has & ~native[effect]
        as_current = folded & (profile.has_current_factor and EFFECTS[effect].is_fitted_to_current)
        as_mobility = (has if profile.loses_native_mobility else folded) & ~as_current
        shifts, scales, drives = shifts | folded, scales | as_mobility, drives | as_current
        for part in parts_of(profile.deck, effect, effects.parts):
            dvth += np.where(folded[case_kind], part.dvth, 0.0)
            mobility *= np.where(as_mobility[case_kind], part.mobility, 1.0)
            current *= np.where(as_current[case_kind], part.current, 1.0)
    if draw is None and not (shifts | scales).any():
        return InstanceValues(columns, np.arange(size), unsolved, False)

    dvth, mobility, current = (column[effects.case] for column in (dvth, mobility, current))
    if draw:
        is_drawn = ((draw.dvth != 0) | (draw.mobility != 1))[fingers.instance]
        varies = np.isin(np.arange(len(shifts)), fingers.column("device")[is_drawn])
        dvth += draw.dvth[fingers.instance]
        mobility *= draw.mobility[fingers.instance]
        shifts, scales = shifts | varies, scales | varies
    sign = by_device([profile.delvto_sign(d) for d in devices])
    columns["delvto"] = np.where(shifts[kind], sign[kind] * mean(dvth), np.nan)
    if profile.mobility:
        columns[profile.mobility] = np.where(scales[kind], mean(mobility), np.nan)
    if drives.any():
        columns["mulid0"] = np.where(drives[kind], mean(current), np.nan)
    lost_mobility = not profile.mobility and bool((mobility != 1).any())
    return InstanceValues(columns, np.arange(size), unsolved, lost_mobility)
