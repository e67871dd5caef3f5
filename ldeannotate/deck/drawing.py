"""The deck's default geometry, and the design rules that fixes and test structures keep.

Lengths are in metres.
"""

from collections.abc import Collection, Iterator
from typing import Literal

from ..base.settings import Problem, Section, setting, unknown


def _optional_length(text: str) -> float | None:
    declared: float | None = setting(text, None, unit="m", above=0)
    return declared


class Clearances(Section):
    """The rules that may differ from device to device."""

    length: float | None = _optional_length("Least gate length")
    least_width: float | None = _optional_length("Least gate width")
    spacing: float | None = _optional_length("Least distance between diffusions")
    tap_spacing: float | None = _optional_length("From diffusion to a tap, outside the wells")
    poly_overhang: float | None = _optional_length("Poly beyond a gate's end")
    poly_spacing: float | None = _optional_length("From poly to poly")
    poly_gap: float | None = _optional_length("From field poly to diffusion")
    well_enclosure: float | None = _optional_length("Well around its diffusion")
    well_tap_enclosure: float | None = _optional_length("Well around its taps")
    well_gap: float | None = _optional_length("From a well to diffusion outside it")
    well_tap_gap: float | None = _optional_length("From a well to a tap outside it")
    well_spacing: float | None = _optional_length("From well to well")
    tap_distance: float | None = _optional_length("Furthest that diffusion may lie from a tap")


class Cover(Section):
    """The rules of an implant or marker layer."""

    source: str = setting("Where the rules come from", keep_case=True)
    encloses: Literal["diffusion", "gate", "poly_contact"] = setting(
        "What the layer must enclose, and keep away from where it does not apply", "diffusion"
    )
    enclosure: float = setting("How far it reaches beyond that", unit="m", least=0)
    tap_enclosure: float | None = setting(
        "How far it reaches beyond a tap, if less", None, unit="m", least=0
    )
    gate_enclosure: float = setting("How far it also reaches beyond a gate", 0.0, unit="m", least=0)
    poly_enclosure: float = setting(
        "How far it reaches beyond the gate's poly", 0.0, unit="m", least=0
    )
    gap: float = setting("How far it stays from what it must not cover", 0.0, unit="m", least=0)
    poly_gap: float = setting("How far it stays from other poly", 0.0, unit="m", least=0)
    poly_contact_gap: float = setting(
        "How far it stays from contacts on poly", 0.0, unit="m", least=0
    )
    spacing: float = setting("Least distance between its shapes", 0.0, unit="m", least=0)
    width: float = setting("Its least width", 0.0, unit="m", least=0)
    covers_well: bool = setting("Whether it must cover the whole of a well that it meets", False)
    well_gap: float = setting("How far it stays from a well outside it", 0.0, unit="m", least=0)
    well_enclosure: float | None = setting(
        "If it may not cross a well's edge, how far the well reaches beyond it",
        None,
        unit="m",
        least=0,
    )
    well_wall: float = setting("How far a well along its edge must reach", 0.0, unit="m", least=0)
    devices: Clearances | None = setting("The rules that differ for the devices under it", None)


class Drawing(Clearances):
    """Default geometry and design rules. A clearance that is not given is `spacing`."""

    source: str = setting("Where the rules come from", "", keep_case=True)
    sa: float = setting("Diffusion beyond an outer gate", unit="m", above=0)
    sd: float = setting("Diffusion between two fingers", unit="m", above=0)
    length: float = setting("Least gate length", unit="m", above=0)
    width: float = setting("A small finger width", unit="m", above=0)
    contact: float = setting("Size of a contact", unit="m", above=0)
    contact_gap: float = setting("Least distance from gate to contact", unit="m", above=0)
    spacing: float = setting("Least distance between diffusions", unit="m", above=0)
    grid: float = setting("Manufacturing grid", 5e-9, unit="m", least=1e-9)
    well_width: float | None = _optional_length("Least width of a well")
    diffusion_area: float | None = setting("Least area of diffusion", None, unit="m²", above=0)
    contact_spacing: float | None = _optional_length("From contact to contact")
    contact_enclosure: float | None = _optional_length("Diffusion around a contact")
    tap_contact_enclosure: float | None = _optional_length("Tap beyond a contact, along the tap")
    poly_contact_enclosure: float | None = _optional_length("Poly around a contact")
    poly_contact_gap: float | None = _optional_length("From a contact on poly to diffusion or tap")
    metal_enclosure: float | None = _optional_length("The first conductor around a contact")
    metal_spacing: float | None = _optional_length("Between shapes of the first conductor")
    contact_distance: float | None = _optional_length("Furthest from diffusion to its contact")
    tap_implants: dict[str, tuple[str, ...]] = setting(
        "For nmos and for pmos, the implants over the taps that contact their body", {}
    )
    covers: dict[str, Cover] = setting("The rules of each implant and marker layer", {})

    def problems(self) -> Iterator[Problem]:
        for polarity in self.tap_implants:
            yield from unknown(("tap_implants", polarity), "type", polarity, ("nmos", "pmos"))

    def unknown_layers(self, layers: Collection[str]) -> Iterator[Problem]:
        """Yield a problem for each layer name that the deck does not define."""
        for name in self.covers:
            yield from unknown(("drawing", "covers", name), "layer", name, layers)
        for polarity, names in self.tap_implants.items():
            for name in names:
                yield from unknown(("drawing", "tap_implants", polarity), "layer", name, layers)
