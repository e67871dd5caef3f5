"""The table of layout-dependent effects. Decks, netlists, reports, fixes and `impact` all read it.

To add an effect, append its deck section, its equations and a call of `add_effect` to this file:

    from ..base.settings import setting

    class Antenna(Effect):
        k: float = setting("Change of |Vth| at an SA of 1 µm", unit="V")

    def of_antenna(model: Antenna, gates: DeviceGates) -> Shift:
        return gates.shift(dvth=model.k / gates.cases["sa"])

    add_effect(EffectEntry("antenna", "antenna effect", Antenna, of_antenna, ("sa",)))
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from ..base.log import Finding
from ..deck.effects import Effect, NonMonotonic, Sige, Stress, WellProximity
from ..deck.rounding import Rounding
from ..deck.schema import Deck, Device
from . import fit_range, shifts
from .cases import Shift
from .shifts import DeviceGates

Edge = Literal["diffusion", "well", "sti_along", "sti_across", "contact"]
"""What a fix moves to change an effect."""


class EffectPart(NamedTuple):
    """A term of the models that is evaluated and reported alone. Most effects are one part."""

    effect: str
    title: str
    columns: tuple[str, ...]
    """The measured distances that it depends on."""
    edge: Edge | None


class EffectEntry(NamedTuple):
    """All that the program knows of one effect."""

    name: str
    """Its key under a device in a deck. Its report columns are dvth_NAME and mobility_NAME."""
    title: str
    """What messages and reports call it."""
    section: type[Effect]
    """The settings that hold its coefficients."""
    equations: Callable[[Any, DeviceGates], Shift | dict[str, Shift]]
    """From those settings and some gates to the shift. With `parts`, it returns one for each."""
    columns: tuple[str, ...]
    """The measured distances that it depends on."""
    edge: Edge | None = None
    """What a fix may move to change it."""
    quantities: tuple[str, ...] | None = None
    """What `impact` shows to explain a cause, if that is not `columns`."""
    native: tuple[str, ...] = ()
    """The instance parameters from which the simulator's own model can evaluate it."""
    is_fitted_to_current: bool = False
    """Whether it is written as a factor on the current, where the simulator has one."""
    fit_range: Callable[[Any, str, DeviceGates], Iterator[Finding]] | None = None
    """The warnings for gates that lie outside the data of a fit."""
    parts: Callable[[Deck], Mapping[str, EffectPart]] | None = None
    """Its parts by name, if it has several."""


EFFECTS: dict[str, EffectEntry] = {}
"""The effects by name, in the order in which they are evaluated."""


def add_effect(effect: EffectEntry) -> None:
    """Enter an effect in the table, and let the devices of a deck have its section."""
    EFFECTS[effect.name] = effect
    Device.allow_section(effect.name, effect.section, f"The coefficients of {effect.title}")


def effect_parts(deck: Deck) -> dict[str, EffectPart]:
    """Return every part that the deck could have coefficients for, by name."""
    found: dict[str, EffectPart] = {}
    for name, effect in EFFECTS.items():
        whole = EffectPart(name, effect.title, effect.columns, effect.edge)
        found |= effect.parts(deck) if effect.parts else {name: whole}
    return found


def only_with(device: Device, *effects: str) -> Device:
    """Return the device without the coefficients of any other effect."""
    return device.replace(**{name: None for name in EFFECTS if name not in effects})


def _pairs_of_distances(deck: Deck) -> dict[str, EffectPart]:
    built_in: dict[str, tuple[str, Edge | None]] = {
        "sa": ("diffusion length (non-monotonic)", "diffusion"),
        "stil": ("STI along the current", "sti_along"),
        "stiv": ("STI across the current", "sti_across"),
        "ca": ("contact distance", "contact"),
    }
    known = built_in | {name: (each.title, None) for name, each in deck.columns.items()}
    return {
        name: EffectPart("nonmonotonic", known[name][0], columns, known[name][1])
        for name, columns in deck.pairs().items()
    }


add_effect(
    EffectEntry(
        "stress",
        "stress",
        Stress,
        shifts.of_stress,
        columns=("sa", "sb"),
        edge="diffusion",
        quantities=("sa", "sb", "lod"),
        native=("sa", "sb", "sd"),
    )
)
add_effect(
    EffectEntry(
        "well_proximity",
        "well proximity",
        WellProximity,
        shifts.of_wells,
        columns=("well_left", "well_right", "well_below", "well_above"),
        edge="well",
        quantities=("well", "sca"),
        native=("sca", "scb", "scc"),
        fit_range=fit_range.of_wells,
    )
)
add_effect(
    EffectEntry(
        "sige",
        "SiGe strain relaxation",
        Sige,
        shifts.of_sige,
        columns=("sa", "sb"),
        edge="diffusion",
        quantities=("sa", "sb", "lod"),
        fit_range=fit_range.of_sige,
    )
)
add_effect(
    EffectEntry(
        "nonmonotonic",
        "non-monotonic spacing",
        NonMonotonic,
        shifts.of_nonmonotonic,
        columns=(),
        is_fitted_to_current=True,
        fit_range=fit_range.of_nonmonotonic,
        parts=_pairs_of_distances,
    )
)
add_effect(
    EffectEntry("rounding", "rounding", Rounding, shifts.of_rounding, ("sa", "sb"), quantities=())
)
