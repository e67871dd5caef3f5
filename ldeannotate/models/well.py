"""Well proximity, after the Compact Model Council's extraction guideline (revision 2.2)."""

import numpy as np

from ..base.arrays import Floats
from ..base.units import MICRON
from ..deck.effects import WellProximity
from .bins import coefficients

NAMES = ("sca", "scb", "scc")
_RATES = (10.0, 20.0)


def tail(u: Floats, r: float) -> Floats:
    """Return ∫f from u to infinity, in rows for f_A = r²/u², f_B and f_C = (u/r)·e^(−ku/r).

    u and r are in any one unit. The guideline's eq. 3 has (u+r)/k where u/k is right.
    """
    return np.stack([r * r / u, *((u / k + r / k**2) * np.exp(-k * u / r) for k in _RATES)])


def mean_tail(u0: Floats, u1: Floats, r: float) -> Floats:
    """Return the mean of `tail` while u runs linearly from u0 to u1, as along a slanted edge."""

    def integral(u: Floats) -> Floats:
        decays = (-r * (u / k**2 + 2 * r / k**3) * np.exp(-k * u / r) for k in _RATES)
        return np.stack([r * r * np.log(u), *decays])

    mean = tail((u0 + u1) / 2, r)
    if len(slanted := np.flatnonzero(np.abs(u1 - u0) > 1e-5 * r)):
        u0, u1 = u0[slanted], u1[slanted]
        mean[:, slanted] = (integral(u1) - integral(u0)) / (u1 - u0)
    return mean


def one_edge(distance: Floats, depth: Floats, r: float) -> Floats:
    """Return SCA, SCB and SCC of a gate `depth` deep, from one straight edge beside it (eq. 8).

    >>> one_edge(np.array([1.0]), np.array([1.0]), r=1.0)[0].tolist()
    [0.5]
    """
    return (tail(distance, r) - tail(distance + depth, r)) / depth


def well_proximity(
    model: WellProximity,
    sca: Floats,
    scb: Floats,
    scc: Floats,
    l: Floats,
    bin_w: Floats,
    w: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return ΔVTH0 = KVTH0WE·X in volts, and the factor 1 + KU0WE·X on mobility.

    Here X = SCA + WEB·SCB + WEC·SCC (eq. 1).

    `l` and `bin_w`, in metres, select the bin. Both coefficients may have terms in 1/L and 1/W,
    where `w` is the finger's width if that is not `bin_w`.
    """
    c = coefficients(model, l, bin_w)
    dose = sca + c["web"] * scb + c["wec"] * scc
    by_l, by_w = MICRON / (l + c["dl"]), MICRON / ((bin_w if w is None else w) + c["dw"])
    kvth0we, ku0we = (
        c[name] + c[f"l{name}"] * by_l + c[f"w{name}"] * by_w + c[f"p{name}"] * by_l * by_w
        for name in ("kvth0we", "ku0we")
    )
    return kvth0we * dose, 1 + ku0we * dose
