"""What the user should know about how the values will reach their simulator."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import Bools
from ..base.errors import counted, listing
from ..base.log import Finding, Log, warning
from ..deck.schema import Deck
from ..models.cases import Cases
from ..models.effects import has_coefficients
from ..models.table import EFFECTS
from .coverage import outside_the_fit
from .design import Design
from .folding import about_folding
from .printing import about_printing, about_slices
from .profile import FACTORS, NATIVE_PARAMETERS
from .rewrite import Rewrite

_MISCOUNTED = (3, 6, 7)


def about_designs(deck: Deck, designs: Sequence[Design]) -> Log:
    """Say where the deck's models do not reach, on measured gates."""
    out_of_range = Log.of(each for design in designs for each in _about_missing_values(design))
    return out_of_range + about_models(deck, [design.effects.cases for design in designs])


def about_models(deck: Deck, all_cases: Sequence[Cases]) -> Log:
    log = Log(not_evaluated=tuple(_not_evaluated(deck, all_cases)))
    return log + Log.of([*outside_the_fit(deck, all_cases), *about_printing(deck, all_cases)])


def about_simulator(rewrites: Sequence[Rewrite], is_patched: bool) -> Log:
    """Say which of our values the simulator would lose. `is_patched` tells that no wrapper does."""
    return Log.of(_simulator_findings(rewrites, is_patched))


def _about_missing_values(design: Design) -> Iterator[Finding]:
    if design.effects.parts and len(odd := np.flatnonzero(np.isnan(design.total.dvth))):
        text = (
            f"the deck's models have no value for {counted(len(odd), 'gate')}, "
            f"as at {design.layout.place(odd[0])}"
        )
        yield warning("no-model-value", text, design.layout.cell)


def _not_evaluated(deck: Deck, all_cases: Sequence[Cases]) -> Iterator[str]:
    """Yield the effects that were measured but have no coefficients for the devices in use."""
    used = {name: device for cases in all_cases for name, device, _ in cases.by_device(deck)}
    used = {name: device for name, device in used.items() if not device.unchanged}
    for effect in NATIVE_PARAMETERS:
        if lacking := [name for name, device in used.items() if getattr(device, effect) is None]:
            which = "" if len(lacking) == len(used) else f" for {listing(lacking)}"
            yield f"{EFFECTS[effect].title}{which}"


def _simulator_findings(rewrites: Sequence[Rewrite], is_patched: bool) -> Iterator[Finding]:
    profile = rewrites[0].profile
    if unsolved := [(r.flat, i) for r in rewrites for i in np.flatnonzero(r.values.unsolved)]:
        names = listing((flat.instance_name(int(index)) for flat, index in unsolved[:1000]), 5)
        yield warning(
            "split-into-fingers",
            f"split {counted(len(unsolved), 'transistor')} into fingers, as no positive sa, sb and "
            f"sd give their mean stress: {names}",
        )
    yield from about_slices(rewrites)
    if any(rewrite.values.lost_mobility for rewrite in rewrites):
        yield warning(
            "no-mobility-factor",
            "Xyce's BSIM4 has no mobility factor, so folded effects carry their threshold "
            "shift only",
        )
    mattering = [each for rewrite in rewrites for each in _mattering(rewrite)]
    if not is_patched:
        yield from _about_wrappers(rewrites, [name for name, wrapped in mattering if wrapped])
    yield from about_folding(rewrites)
    is_bsim48 = profile.simulator == "ngspice" and profile.deck.simulation.version >= 4.8
    if is_bsim48 and any(name == "mulu0" for name, _ in mattering):
        yield warning(
            "no-mulu0-in-bsim48",
            "ngspice 45 has no mulu0 for BSIM 4.8; check yours with 'ldeannotate models probe'",
        )


def _about_wrappers(rewrites: Sequence[Rewrite], needed: Sequence[str]) -> Iterator[Finding]:
    """Warn if the PDK's own wrappers would drop a parameter that is `needed`, or miscount."""
    profile = rewrites[0].profile
    dropped = dict.fromkeys(name for name in needed if name not in profile.deck.simulation.forwards)
    faults = [f"drop {listing(dropped)} in silence"] if dropped else []
    if profile.loses_native_mobility and any(map(_is_miscounted, rewrites)):
        faults.append("make ngspice count a finger too many in the stress at nf=3, 6 or 7")
    if faults:
        has_pdk = profile.deck.pdk and profile.simulator == "ngspice"
        remedy = "--pdk with your installed PDK, or --models" if has_pdk else "--models"
        yield warning(
            "wrappers-drop-parameters",
            f"give {remedy} with your model library, to get a patched copy to simulate with. "
            f"The PDK's wrappers {', and '.join(faults)}. If you already simulate with a copy "
            "from 'ldeannotate models patch', give --patched-models",
        )


def _is_wrapped(rewrite: Rewrite) -> Bools:
    """Tell for each instance whether it calls a wrapper."""
    flat = rewrite.flat
    return np.array([each.is_wrapped for each in flat.transistors], bool)[flat.card]


def _has(rewrite: Rewrite, effect: str) -> Bools:
    """Tell for each instance whether the deck has this effect's coefficients for it."""
    flat = rewrite.flat
    return has_coefficients(rewrite.profile.deck, effect)[flat.device][flat.card]


def _mattering(rewrite: Rewrite) -> Iterator[tuple[str, bool]]:
    """Yield each parameter that changes some transistor, and whether a wrapper must pass it on."""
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
