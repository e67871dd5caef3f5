"""What the user should know about how the values will reach their simulator."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import Bools
from ..base.errors import counted, listing
from ..base.log import Log
from ..deck.schema import Deck
from ..models.effects import EFFECTS, Cases, has_coefficients
from .coverage import outside_the_fit
from .design import Design
from .folding import folding_warnings
from .printing import about_printing, about_slices
from .profile import FACTORS, NATIVE_PARAMETERS
from .rewrite import Rewrite

_MISCOUNTED = (3, 6, 7)


def about_designs(deck: Deck, designs: Sequence[Design]) -> Log:
    """Where the deck's models do not reach, on measured gates."""
    out_of_range = tuple(text for design in designs for text in _range_warnings(design))
    return Log(warnings=out_of_range) + about_models(deck, [d.effects.cases for d in designs])


def about_models(deck: Deck, all_cases: Sequence[Cases]) -> Log:
    return Log.of(outside_the_fit(deck, all_cases)) + Log(
        warnings=tuple(dict.fromkeys(about_printing(deck, all_cases))),
        not_evaluated=tuple(_not_evaluated(deck, all_cases)),
    )


def about_simulator(rewrites: Sequence[Rewrite], patched_models: bool) -> Log:
    return Log(warnings=tuple(_simulator_warnings(rewrites, patched_models)))


def _range_warnings(design: Design) -> Iterator[str]:
    if design.effects.parts and len(odd := np.flatnonzero(np.isnan(design.total.dvth))):
        yield (
            f"{design.layout.cell}: the deck's models have no value for "
            f"{counted(len(odd), 'gate')}, as at {design.layout.place(odd[0])}"
        )


def _not_evaluated(deck: Deck, all_cases: Sequence[Cases]) -> Iterator[str]:
    """The effects that were measured but have no coefficients, for the devices in use."""
    used = {name: device for cases in all_cases for name, device, _ in cases.by_device(deck)}
    used = {name: device for name, device in used.items() if not device.unchanged}
    for effect in NATIVE_PARAMETERS:
        if lacking := [name for name, device in used.items() if getattr(device, effect) is None]:
            which = "" if len(lacking) == len(used) else f" for {listing(lacking)}"
            yield f"{EFFECTS[effect].title}{which}"


def _simulator_warnings(rewrites: Sequence[Rewrite], patched_models: bool) -> Iterator[str]:
    profile = rewrites[0].profile
    deck = profile.deck
    if unsolved := [(r.flat, i) for r in rewrites for i in np.flatnonzero(r.values.unsolved)]:
        names = listing((flat.instance_name(int(index)) for flat, index in unsolved[:1000]), 5)
        yield (
            f"split {counted(len(unsolved), 'card')} into fingers, as no positive sa, sb and sd "
            f"give their mean stress: {names}"
        )
    yield from about_slices(rewrites)
    if any(rewrite.values.lost_mobility for rewrite in rewrites):
        yield (
            "Xyce's BSIM4 has no mobility factor, so folded effects carry their threshold "
            "shift only"
        )

    mattering = [each for rewrite in rewrites for each in _mattering(rewrite)]
    dropped = dict.fromkeys(
        name for name, wrapped in mattering if wrapped and name not in deck.simulation.forwards
    )
    faults = [f"drop {listing(dropped)} in silence"] if dropped else []
    if profile.loses_native_mobility and any(map(_is_miscounted, rewrites)):
        faults.append(
            "make ngspice count a finger too many in the stress of cards with nf=3, 6 or 7"
        )
    if faults and not patched_models:
        yield (
            f"the PDK's wrappers {', and '.join(faults)}. Simulate with the copy that "
            "'ldeannotate models patch' makes, and give --patched-models; or give --models with "
            "their library, which does both"
        )
    yield from folding_warnings(rewrites)
    is_bsim48 = profile.simulator == "ngspice" and deck.simulation.version >= 4.8
    if is_bsim48 and any(name == "mulu0" for name, _ in mattering):
        yield "ngspice 45 has no mulu0 for BSIM 4.8; check yours with 'ldeannotate models probe'"


def _is_wrapped(rewrite: Rewrite) -> Bools:
    """By instance."""
    flat = rewrite.flat
    return np.array([each.is_wrapped for each in flat.transistors], bool)[flat.card]


def _has(rewrite: Rewrite, effect: str) -> Bools:
    """By instance: the deck has this effect's coefficients for it."""
    flat = rewrite.flat
    return has_coefficients(rewrite.profile.deck, effect)[flat.device][flat.card]


def _mattering(rewrite: Rewrite) -> Iterator[tuple[str, bool]]:
    """Each parameter that changes some transistor, and whether a wrapper must pass it on."""
    wrapped = _is_wrapped(rewrite)
    for name, column in rewrite.values.columns.items():
        matters = (~np.isnan(column) & (column != float(name in FACTORS)))[rewrite.values.row]
        for effect, names in NATIVE_PARAMETERS.items():
            if name in names:
                matters &= _has(rewrite, effect)
        if matters.any():
            yield name, bool((matters & wrapped).any())


def _is_miscounted(rewrite: Rewrite) -> bool:
    flat = rewrite.flat
    rows = ~np.isnan(rewrite.values.columns["sd"])[rewrite.values.row] & ~rewrite.is_split
    rows &= np.isin(flat.column("nf"), _MISCOUNTED)[flat.card]
    return bool((rows & _is_wrapped(rewrite) & _has(rewrite, "stress")).any())
