"""Length-of-diffusion stress, as BSIM4 and PSP have it. Lengths are in metres."""

from ..base.arrays import Floats
from ..deck.effects import Stress
from .bins import coefficients


def inverse_distance(sa: Floats, sb: Floats, l: Floats) -> Floats:
    """Return inv = 1/(SA + L/2) + 1/(SB + L/2)."""
    return 1 / (sa + l / 2) + 1 / (sb + l / 2)


def stress(
    model: Stress, sa: Floats, sb: Floats, l: Floats, w: Floats, bin_w: Floats, heat: float = 0.0
) -> tuple[Floats, Floats]:
    """Return ΔVTH0 = KVTH0·(inv − inv_ref)/Kv in volts, and the mobility's (1 + ρ)/(1 + ρ_ref).

    Here ρ = KU0·inv/Ku. `w` is the finger's width, `bin_w` the width that selects the bin, and
    `heat` is T/Tnom − 1.
    """
    c = coefficients(model, l, bin_w)
    inv, inv_ref = inverse_distance(sa, sb, l), inverse_distance(c["saref"], c["sbref"], l)
    ku0 = c["ku0"] / (_size_term(c, "ku0", "ku0", l, w) * (1 + c["tku0"] * heat))
    dvth0 = c["kvth0"] * (inv - inv_ref) / _size_term(c, "kvth0", "vth", l, w)
    return dvth0, (1 + ku0 * inv) / (1 + ku0 * inv_ref)


def velocity(model: Stress, sa: Floats, sb: Floats, l: Floats, w: Floats, bin_w: Floats) -> Floats:
    """Return the factor on the saturation velocity, at the nominal temperature.

    It is (1 + KVSAT·ρ)/(1 + KVSAT·ρ_ref).
    """
    c = coefficients(model, l, bin_w)
    inv, inv_ref = inverse_distance(sa, sb, l), inverse_distance(c["saref"], c["sbref"], l)
    k = c["kvsat"] * c["ku0"] / _size_term(c, "ku0", "ku0", l, w)
    return (1 + k * inv) / (1 + k * inv_ref)


def _size_term(c: dict[str, Floats], name: str, exponents: str, l: Floats, w: Floats) -> Floats:
    """Return BSIM4's size term Ku or Kv."""
    by_l = (l + c["xl"]) ** -c[f"llod{exponents}"]
    by_w = (w + c["xw"] + c["wlod"]) ** -c[f"wlod{exponents}"]
    return 1 + c[f"l{name}"] * by_l + c[f"w{name}"] * by_w + c[f"p{name}"] * by_l * by_w
