"""A deck's stress and well proximity coefficients, taken from the user's own model cards."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..base.errors import InputError, listing
from ..base.log import Finding, Log, warning
from ..deck.schema import Deck, Device, Simulation
from ..options import Options
from ..simulate.cards import Model
from ..simulate.coefficients import are_alike, card_effects
from ..simulate.library import ModelLibrary
from .library_mismatch import with_mismatch_of


class CardCoefficients(NamedTuple):
    deck: Deck
    remarks: Mapping[str, Log]
    """For each device whose model cards were read: what to say if the circuit uses it."""
    unread: Mapping[str, str]
    """For each other device of the libraries: why its model cards gave no coefficients."""
    effects: Mapping[str, Sequence[str]]
    """For each device: the effects whose coefficients are now those of its model cards."""


def card_coefficients(
    deck: Deck, libraries: Sequence[ModelLibrary], options: Options, refitting: bool
) -> CardCoefficients:
    """Put the coefficients of the libraries' model cards into the deck.

    A fitted SA/SB effect that holds the whole stress keeps the model cards' stress away, unless
    the caller is `refitting` it.
    """
    devices, remarks, unread, given, read = dict(deck.devices), {}, {}, {}, []
    for name, device in deck.devices.items():
        if not (library := next((each for each in libraries if name in each.models), None)):
            continue
        model = library.models[name]
        try:
            effects = card_effects(model, deck, library.section)
        except InputError as error:
            unread[name] = str(error)
            continue
        fitted = device.replace(nonmonotonic=None) if refitting else device
        taken, findings = _taken(deck, name, fitted, effects, options)
        devices[name] = device.replace(**taken)
        if any(effects.values()):
            findings += _about_wrapper(model)
        remarks[name], given[name] = Log.of(findings), [key for key in taken if taken[key]]
        read.append((model, devices[name]))
    if not remarks:
        raise InputError(next(iter(unread.values())))
    found = deck.replace(devices=devices, simulation=_simulation(deck.simulation, read, options))
    for library in libraries:
        found = with_mismatch_of(library, deck, found)
    return CardCoefficients(found, remarks, unread, given)


def _taken(
    deck: Deck, name: str, device: Device, effects: dict[str, Any], options: Options
) -> tuple[dict[str, Any], list[Finding]]:
    """Return the model cards' effects that replace the deck's, and what to warn of."""
    taken, findings = dict(effects), []
    for effect, found in effects.items():
        title, own = effect.replace("_", " "), getattr(device, effect)
        if found or not own or (options.apply == "native" and not own.assumed):
            continue
        if own.assumed or getattr(deck.simulation, effect) == "folded":
            del taken[effect]  # The deck adds an effect that the model cards leave out.
        else:
            text = (
                f"the model cards of {name} have no {title}, so the deck's coefficients are not "
                f"used; set simulation.{effect} to folded if they are to act"
            )
            findings.append(warning("effect-not-in-models", text))
    if device.fit_holds_stress and taken.pop("stress"):
        text = (
            f"the fitted SA/SB effect of {name} holds its whole stress, so the model cards' own is "
            "left off; 'fit lde --models' fits on top of it instead"
        )
        findings.append(warning("fit-holds-stress", text))
    elif device.nonmonotonic and not are_alike(taken.get("stress", device.stress), device.stress):
        text = (
            f"the non-monotonic effects of {name} were fitted on other stress coefficients than "
            "those of the model cards; fit them again with --models"
        )
        findings.append(warning("fit-on-other-models", text))
    return taken, findings


def _about_wrapper(model: Model) -> Iterator[Finding]:
    if model.altered:
        yield warning(
            "wrapper-alters-sizes",
            f"wrapper {model.name} changes {listing(model.altered)} on the way to its "
            "transistor, so the simulator's shifts may not be ours; 'models probe' shows them",
        )


def _simulation(
    simulation: Simulation, read: Sequence[tuple[Model, Device]], options: Options
) -> Simulation:
    """Return the settings with the models' nominal temperature, and their version.

    The version decides the unit of SA.
    """
    models = [model for model, device in read if device.stress] or [model for model, _ in read]
    first = models[0].bins[0]
    simulation = simulation.replace(own_bins=first.is_inner and options.simulator == "ngspice")
    if simulation.family == "psp":
        return simulation.replace(tnom=first.value("tr") or 21.0)
    ((version, _),) = Counter(model.version for model in models).most_common(1)
    return simulation.replace(
        version=version or simulation.version, tnom=first.value("tnom") or 27.0
    )
