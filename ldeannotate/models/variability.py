"""Random variation, after Ye et al. and Juge et al. Lengths are in metres."""

import numpy as np

from ..base.arrays import Floats
from ..deck.schema import Device
from ..deck.variation import Variability
from .onstate import response


def sigma_vth(model: Variability, w: Floats, l: Floats) -> Floats:
    """Return σVth in volts, where σ² = C₁/(W·L) + C₂·e^(−L/l′)·(W_c/W)·σ_L² (Ye, eq. 6)."""
    known = np.maximum(l, min(model.fitted_lengths, default=0.0))
    roughness = model.c2 * np.exp(-known / model.decay) * model.wc / w * model.sigma_l**2
    return np.sqrt(model.c1 / (w * l) + roughness)


def sigma_beta(model: Variability, area: Floats) -> Floats:
    return model.a_beta / np.sqrt(area)


def sigma_gate(model: Variability, vth: Floats, area: Floats) -> Floats:
    """Return the σ of all that acts as a gate voltage, in volts.

    It is √[σ²Vth + Vds²·σ²DIBL + (Vgs − Vth)²·(σn/n)²].

    The last term counts in weak inversion only. Juge's eq. 2 has Vds where Vds² is right.
    """
    drain, slope = model.vds * model.a_dibl, min(model.overdrive, 0) * model.a_n
    return np.sqrt(vth**2 + (drain**2 + slope**2) / area)


def sigma_id(model: Variability, vth: Floats, area: Floats, gm_id: Floats | float) -> Floats:
    """Return σId/Id, whose square is (σβ/β)² + (gm/Id)²·σ²gate (Juge, eqs. 2 and 3)."""
    return np.hypot(sigma_beta(model, area), gm_id * sigma_gate(model, vth, area))


def sensitivities(device: Device, l: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return gm/Id and ∂ln Id/∂ln µ at the bias that σId is reported for.

    By default that is the on state.

    Both are close to linear in 1/L. A bias that has only a gm/Id is taken to lie near the
    threshold, where the current follows mobility in full.
    """
    model, one = device.variability, np.ones(len(l))
    if not (model and model.gm_id):
        return response(device, l, w)[:2]
    table = model.by_length
    # A deck that sets another bias still inherits the table of the deck that it extends.
    if not (table and np.allclose((table.gm_id, table.vds), (model.gm_id, model.vds))):
        return model.gm_id * one, one
    rows = sorted((1 / each.l, each.gm_id, each.mobility_gain) for each in table.lengths)
    inverse, gm_id, gain = np.array(rows).T
    return np.interp(1 / l, inverse, gm_id), np.interp(1 / l, inverse, gain)
