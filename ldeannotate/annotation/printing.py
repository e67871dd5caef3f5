"""The choice of a printing corner, and warnings where rounding cannot do what the deck says."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import distinct
from ..base.errors import InputError, counted, did_you_mean, listing
from ..base.log import Finding, warning
from ..base.units import MICRON
from ..deck.schema import Deck, Device
from ..models.cases import Cases
from ..models.channel import Printed
from ..models.rectangles import Rectangles
from .rewrite import Rewrite

NO_PRINTING = "set printing.diffusion_radius and printing.poly_radius, or name contour layers there"
_SLACK, _NARROWER = 0.03, 0.8
"""A deck's currents hold this far outside its lengths, and down to this share of its widths."""
_LONG = 4
"""Beyond this many times its shortest gate, both currents of a process go as 1/L."""


def at_printing_corner(deck: Deck, name: str) -> Deck:
    corners = deck.printing.corners
    if name.lower() not in corners:
        known = f"; it has {listing(corners)}" if corners else "; define it in printing.corners"
        remedy = did_you_mean(name.lower(), corners) or known
        raise InputError(f"deck {deck.name} has no printing corner '{name}'{remedy}")
    if not any(device.rounding for device in deck.devices.values()):
        raise InputError(
            f"deck {deck.name} has no rounding coefficients, so a printing corner would change "
            "nothing; fit some with 'ldeannotate fit rounding'"
        )
    return deck.replace(printing=deck.printing.at(corners[name.lower()]))


def about_printing(deck: Deck, all_cases: Sequence[Cases]) -> Iterator[Finding]:
    has_layers = deck.printing.diffusion or deck.printing.poly
    for cases in (cases for cases in all_cases if "printed" in cases.table):
        for name, device, own in cases.by_device(deck):
            if not device.rounding:
                continue
            gates = cases.take(own)
            if (gates["printed"] == Printed.IRREGULAR).any():
                text = f"rounding is not evaluated for the {name} gates that are no rectangles"
                yield warning("rounding-not-rectangular", text)
            if (gates["printed"] == Printed.UNKNOWN).any():
                yield warning(
                    "rounding-not-printed",
                    f"rounding has no effect on the {name} gates that no printed contour covers, "
                    "as the deck's printing has no radius"
                    if has_layers
                    else f"rounding has no effect on {name}, as deck {deck.name} does not say how "
                    f"gates print; {NO_PRINTING}",
                )
            yield from _beyond_the_sizes(name, device, gates)


def _beyond_the_sizes(name: str, device: Device, gates: Cases) -> Iterator[Finding]:
    assert device.rounding
    shortest, longest = Rectangles(device, device.rounding).lengths[[0, -1]]
    rounded = np.flatnonzero(gates["printed"] == Printed.ROUNDED)
    least = min((each.least_length for each in set(gates["channel"][rounded])), default=shortest)
    most = gates["l"][rounded].max(initial=0) * MICRON if longest < _LONG * shortest else 0
    if least < shortest * (1 - _SLACK) or most > longest * (1 + _SLACK):
        yield warning(
            "rounding-outside-lengths",
            f"some {name} gates print outside the lengths that rounding was fitted on "
            f"({shortest / MICRON:.3g} to {longest / MICRON:.3g} µm), so their currents are "
            "extrapolated",
        )
    table = device.rounding.simulated
    narrowest = min(size.w for size in table.sizes) if table else 0.0
    if (gates["w"][rounded] * MICRON < _NARROWER * narrowest).any():
        yield warning(
            "rounding-outside-widths",
            f"some rounded {name} gates are narrower than the {narrowest / MICRON:.3g} µm that "
            "their currents were simulated from; 'fit rounding --width' takes others",
        )


def about_slices(rewrites: Sequence[Rewrite]) -> Iterator[Finding]:
    unasked = (each for each in rewrites if each.style.rounding != "slices")
    if found := [(r.flat, index) for r in unasked for index in np.flatnonzero(r.must_slice)]:
        names = listing((flat.instance_name(int(index)) for flat, index in found[:1000]), 5)
        yield warning(
            "written-as-slices",
            f"wrote {counted(len(found), 'transistor')} as slices, as no threshold shift and "
            f"mobility factor give both currents of the printed channel: {names}",
        )
    if not rewrites[0].profile.mobility and any(map(_has_equivalent_card, rewrites)):
        yield warning(
            "rounding-needs-slices",
            "without its mobility factor, a rounded gate's threshold shift may move its current "
            "the wrong way; give --rounding slices",
        )
    untried = dict.fromkeys(name for each in rewrites for name in _on_untried_wrappers(each))
    if untried and rewrites[0].profile.simulator == "ngspice":
        yield warning(
            "slices-need-multiplier",
            f"the slices of {listing(untried)} count through m, which some PDKs' wrappers ignore "
            "in ngspice; 'fit rounding --models' checks yours",
        )


def _has_equivalent_card(rewrite: Rewrite) -> bool:
    (_, case, parts), whole = rewrite.effects, ~rewrite.is_sliced[rewrite.fingers.instance]
    return "rounding" in parts and bool((parts["rounding"].mobility[case][whole] != 1).any())


def _on_untried_wrappers(rewrite: Rewrite) -> Iterator[str]:
    """Yield the devices that are sliced on X lines, and whose wrappers no fit has simulated."""
    flat, devices = rewrite.flat, list(rewrite.profile.deck.devices.items())
    for card in distinct(flat.card[rewrite.is_sliced]).tolist():
        name, device = devices[flat.device[card]]
        is_untried = device.rounding and not device.rounding.simulated
        if is_untried and flat.transistors[card].is_wrapped:
            yield name
