"""Strain relaxation in a SiGe channel, in the form of the L-UTSOI model. Lengths are in metres."""

import numpy as np

from ..base.arrays import Floats
from ..deck.effects import Sige


def _swept_range(model: Sige) -> tuple[float, float]:
    return min(model.swept, default=0.0), max(model.swept, default=np.inf)


def is_beyond_fit(model: Sige, sa: Floats, sb: Floats) -> bool:
    """Return whether clamping changes any of these. Beyond 5λ nothing is left to relax."""
    (least, most), sides = _swept_range(model), np.append(sa, sb)
    too_long = (sides > 1.001 * most) & (most < 5 * model.relaxation)
    return bool((too_long | (sides < 0.999 * least)).any())


def relaxed_share(model: Sige, sa: Floats | float, sb: Floats | float, l: Floats) -> Floats:
    """Return g = 1 − {½·[(1 − e^(−a/λ))^(−α) + (1 − e^(−b/λ))^(−α)]}^(−1/α).

    Here a = SA + L/2 and b = SB + L/2, with SA and SB kept within the range that was fitted.
    """
    sides = (np.clip(side, *_swept_range(model)) for side in (sa, sb))
    a, b = (-np.expm1(-(side + l / 2) / model.relaxation) for side in sides)
    return 1 - ((a**-model.alpha + b**-model.alpha) / 2) ** (-1 / model.alpha)


def sige(model: Sige, sa: Floats, sb: Floats, l: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return the change of |Vth| in volts, and the factor on mobility.

    They are k·(g − g_ref)/(1 + k_w·W/1 µm) and (1 + r·g)/(1 + r·g_ref).

    Both are linear in g, so their mean over fingers is their value at the fingers' mean g.
    """
    g, g_ref = relaxed_share(model, sa, sb, l), relaxed_share(model, model.saref, model.sbref, l)
    dvth = model.k * (g - g_ref) / (1 + model.kw * w * 1e6)
    return dvth, (1 + model.r * g) / (1 + model.r * g_ref)
