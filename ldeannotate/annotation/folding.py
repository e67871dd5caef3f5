"""What is lost where an effect is folded into a threshold shift and a mobility factor."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import Floats, group_mean
from ..base.errors import listing
from ..base.log import Finding, warning
from ..base.units import MICRON
from ..deck.effects import Binned
from ..models.stress import stress, velocity
from .rewrite import Rewrite

_NATIVE_ONLY = {"stress": ("stk2", "steta0"), "well_proximity": ("k2we",)}
_NEGLIGIBLE = 5e-4


def about_folding(rewrites: Sequence[Rewrite]) -> Iterator[Finding]:
    losses = [(_lost_velocity(rewrite), rewrite) for rewrite in rewrites]
    loss, rewrite = max(losses, key=lambda each: np.abs(each[0]).max(initial=0))
    if np.abs(loss).max(initial=0) > _NEGLIGIBLE:
        worst = int(np.abs(loss).argmax())
        yield warning(
            "folding-loses-velocity",
            f"folding cannot carry kvsat, which moves the saturation velocity of "
            f"{rewrite.flat.instance_name(worst)} by {loss[worst]:+.1%}. Its Idsat misses a "
            "part of that, and most of it if it is short; --apply native carries it",
        )
    if lost := {term for rewrite in rewrites for term in _lost_terms(rewrite)}:
        text = f"folding cannot carry {listing(sorted(lost))}; --apply native does"
        yield warning("folding-loses-terms", text)


def _lost_velocity(rewrite: Rewrite) -> Floats:
    """Return each instance's relative change of saturation velocity, which folding loses."""
    profile, (cases, case, _), fingers = rewrite.profile, rewrite.effects, rewrite.fingers
    loss = np.zeros(len(cases.row))
    for _, device, own in cases.by_device(profile.deck):
        if device.stress and not profile.is_native("stress", device):
            mine = cases.take(own)
            sa, sb, l, w, bin_w = MICRON * np.stack(
                [mine["sa"], mine["sb"], mine["l"], mine.w, mine.bin_w]
            )
            # PSP's velocity goes with its mobility factor, and BSIM4's does not.
            carried = 1.0 if profile.is_bsim4 else stress(device.stress, sa, sb, l, w, bin_w)[1]
            loss[own] = velocity(device.stress, sa, sb, l, w, bin_w) / carried - 1
    if not loss.any():
        return loss
    return np.nan_to_num(
        group_mean(fingers.instance, loss[case], fingers.width, rewrite.flat.instances)
    )


def _lost_terms(rewrite: Rewrite) -> Iterator[str]:
    for _, device, _ in rewrite.effects.cases.by_device(rewrite.profile.deck):
        for effect, terms in _NATIVE_ONLY.items():
            model = getattr(device, effect)
            if model and not rewrite.profile.is_native(effect, device):
                yield from (term for term in terms if _is_used(model, term))


def _is_used(model: Binned, name: str) -> bool:
    return bool(getattr(model, name)) or any(values.get(name) for values in model.bins)
