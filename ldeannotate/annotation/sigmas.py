"""The random σ of whole transistors, from a fitted `variability` or the PDK's own `mismatch`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, group_mean, group_sum
from ..base.errors import counted, listing
from ..base.log import Finding, note
from ..base.units import MICRON
from ..deck.schema import Deck
from ..models import mismatch
from ..models.effects import current_sigmas, finger_sigmas
from ..models.onstate import response
from ..netlist.cell import Transistor
from ..netlist.flatten import Flat
from ..spice.expressions import ExpressionError
from .fingers import Evaluation
from .rewrite import Rewrite

_SAME_COUNT = 1.05
"""The factor within which two counts of copies agree. Drawn widths differ a little from W."""


class InstanceLines(NamedTuple):
    """What a PDK's mismatch model reads from each transistor's instance line."""

    w: Floats
    """Its W in microns."""
    copies: Floats
    """The count that the wrapper multiplies the area by; NaN if every drawn copy counts."""


def instance_lines(deck: Deck, flat: Flat) -> InstanceLines:
    """Return them by instance."""
    models = map(mismatch.pdk_mismatch, deck.devices.values())
    keys = [*(model.copies if model else None for model in models), None]
    copies = np.array([_copies(each, keys[each.device]) for each in flat.transistors])
    return InstanceLines(flat.column("w")[flat.card], copies[flat.card])


def _copies(transistor: Transistor, key: str | None) -> float:
    if not (key and transistor.is_wrapped):
        return np.nan
    try:
        return transistor.scope.lookup(key) if key in transistor.scope.definitions else 1.0
    except ExpressionError:
        return np.nan


def transistor_sigmas(
    deck: Deck,
    fingers: Evaluation,
    owner: Ints,
    width: Floats,
    size: int,
    lines: InstanceLines | None = None,
) -> Floats:
    """Return the rows σVth, σβ/β and σId/Id of `size` transistors; NaN with no coefficients.

    `owner` says which transistor each finger belongs to, and `width` is the finger's in microns.
    """
    cases, case, _ = fingers
    w = group_sum(owner, width, size)
    kind, length = np.full(size, -1), cases["l"][case]
    kind[owner] = cases["device"][case]
    l, finger_w, bin_w = (
        group_mean(owner, each, width, size) for each in (length, cases.w[case], cases.bin_w[case])
    )
    shares = width / w[owner] * finger_sigmas(deck, cases)[case]
    vth = np.where(kind >= 0, np.sqrt(group_sum(owner, shares**2, size)), np.nan)
    found = np.stack([vth, *current_sigmas(deck, kind, vth, l, finger_w, l * w)])

    line_w, copies = lines or (w, np.full(size, np.nan))
    for index, device in enumerate(deck.devices.values()):
        if (model := mismatch.pdk_mismatch(device)) and len(own := np.flatnonzero(kind == index)):
            count = np.where(np.isnan(copies[own]), w[own] / line_w[own], copies[own])
            found[:2, own] = mismatch.sigmas(
                model, l[own] * MICRON, line_w[own] * MICRON, bin_w[own] * MICRON, count
            )
            if device.gm_id or device.on_state:
                gm_id, gain = response(device, l[own] * MICRON, finger_w[own] * MICRON)[:2]
                found[1, own] *= gain
                found[2, own] = np.hypot(found[1, own], gm_id * found[0, own])
    return found


def about_uncounted_copies(deck: Deck, rewrites: Sequence[Rewrite]) -> Iterator[Finding]:
    """Yield a note if some transistors have more copies than their PDK's mismatch model counts."""
    models = [mismatch.pdk_mismatch(device) for device in deck.devices.values()]
    if not (keys := dict.fromkeys(model.copies for model in models if model and model.copies)):
        return
    found = [(each.flat, np.flatnonzero(_has_uncounted_copies(deck, each))) for each in rewrites]
    if total := sum(len(own) for _, own in found):
        names = [flat.instance_name(index) for flat, own in found for index in own[:3].tolist()]
        multiplier, key = deck.netlist.multiplier, listing(keys)
        yield note(
            "mismatch-ignores-multiplier",
            f"the random σ of {counted(total, 'transistor')}, such as {listing(names[:3])}, is "
            f"larger than on silicon: as in the PDK's Monte Carlo model, it counts {key} and not "
            f"{multiplier}. Give {key} the value of {multiplier} there",
        )


def _has_uncounted_copies(deck: Deck, rewrite: Rewrite) -> Bools:
    flat, fingers = rewrite.flat, rewrite.fingers
    drawn = group_sum(fingers.instance, fingers.width, flat.instances)
    if not (drawn > _SAME_COUNT * flat.column("w")[flat.card]).any():
        return np.zeros(flat.instances, bool)
    lines = instance_lines(deck, flat)
    return drawn > _SAME_COUNT * lines.w * lines.copies
