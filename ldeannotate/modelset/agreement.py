"""Whether the models that the simulator will use are those that the coefficients describe."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatch

from ..base.errors import InputError, listing
from ..base.log import Finding, warning
from ..deck.effects import Binned
from ..deck.load import load_deck, shipped_names
from ..deck.schema import Deck
from ..netlist.cell import Transistor
from ..simulate.cards import Model, ModelFinder
from ..simulate.coefficients import are_alike, card_effects
from ..spice.cards import split
from ..spice.document import Document
from ..spice.expressions import Scope
from .models import ModelSet

Effects = dict[tuple[str, str], Binned | None]
"""The coefficients of model cards, by device and effect."""
_ALTERED_PARAMETER = re.compile(r"^[ \t]*alterparam[ \t]+(?:\S+[ \t]+)?(\w+)[ \t]*=", re.M | re.I)


def against_the_deck(deck: Deck, netlist: Document, names: Sequence[str]) -> Iterator[Finding]:
    """Warn if the netlist loads other models than the deck's: by their cards, or by their path."""
    cards = _effects_in(netlist, deck, names)
    if not cards:
        yield from _by_path(deck, netlist)
    elif differing := _differing(deck, cards):
        others = (load_deck(e).deck for e in deck.simulation.others if e in shipped_names())
        knowing = (each for each in others if {name for name, _ in cards} <= each.devices.keys())
        fitting = [f"--rules {each.name} or " for each in knowing if not _differing(each, cards)]
        yield warning(
            "other-model-cards",
            f"the netlist loads model cards whose coefficients for {listing(differing, 4)} are not "
            f"deck {deck.name}'s, so the simulator will not show these shifts; give "
            f"{''.join(fitting[:1])}--models with that library",
        )


def against_the_libraries(models: ModelSet, names: Sequence[str]) -> Iterator[Finding]:
    """Warn if the circuit's own model cards are not those of the libraries that were given."""
    circuit, deck = models.project.circuit, models.deck
    if circuit is models.libraries[0].document:
        return
    if differing := _differing(deck, _effects_in(circuit, deck, names)):
        yield warning(
            "other-model-cards",
            f"the netlist loads model cards whose coefficients for {listing(differing, 4)} are not "
            f"those in {listing(each.path for each in models.libraries)}, so the simulator will "
            "not show these shifts; check --models and --section",
        )


def about_instances(models: ModelSet, transistors: Iterable[Transistor]) -> Iterator[Finding]:
    """Warn of transistors that get other coefficients than the one set that their device has.

    A library may give a device's names different model cards, and a wrapper's parameters may
    choose its `.if` branch or enter its coefficients.
    """
    deck, names = models.deck, list(models.deck.devices)
    finder = ModelFinder(models.libraries[0].document, deck)
    by_model: dict[tuple[str, str], list[Transistor]] = {}
    for each in transistors:
        if each.device >= 0 and names[each.device] in models.remarks:
            by_model.setdefault((names[each.device], each.model.lower()), []).append(each)
    for (name, alias), own in sorted(by_model.items(), key=lambda item: item[0]):
        library = models.library_of(name)
        assert library
        first = library.models[name]
        model = first if alias == first.name else finder.find(alias)
        if model and model is not first and _differing(deck, _effects_of(name, model, deck)):
            yield warning(
                "alias-has-other-models",
                f"{alias} has other coefficients in {library.path} than {first.name}, which stands "
                "for it; give it a device of its own in a deck that extends this one",
            )
        elif model and (odd := _first_with_other_cards(name, model, own, finder, deck)):
            text = (
                f"the parameters of {odd.name} give {alias} other coefficients than its defaults "
                "do, so the simulator will not show the shifts that we report; give --models a "
                "copy of the library with those values as the defaults"
            )
            yield warning("instance-has-other-models", text, odd.card.place)


def about_commands(models: ModelSet, names: Sequence[str]) -> Iterator[Finding]:
    """Warn if the bench's commands change a parameter that a coefficient depends on."""
    used = {
        parameter
        for name in names
        if (library := models.library_of(name)) and name in models.remarks
        for card in library.models[name].bins[:1]
        for parameter in _parameters_read(card.scope)
    }
    for source in models.libraries[0].document.readings():
        for span in source.file.commands:
            for line in _ALTERED_PARAMETER.finditer(source.text, *span):
                if line[1].lower() in used - models.deck.simulation.nominal.keys():
                    text = (
                        f"this changes {line[1]}, on which the model cards' layout effects depend; "
                        "our values are for the .param line's value"
                    )
                    yield warning("coefficient-altered", text, source.place(line.start()))


def _parameters_read(scope: Scope | None) -> set[str]:
    return {*scope.used, *_parameters_read(scope.outer)} if scope else set()


def _first_with_other_cards(
    name: str, model: Model, transistors: Sequence[Transistor], finder: ModelFinder, deck: Deck
) -> Transistor | None:
    deciding, tried = sorted(model.deciding_parameters), set()
    usual = [each.card for each in model.bins]
    for transistor in transistors if deciding else ():
        given = transistor.scope.passed(split(transistor.card.text)[1])
        key = tuple(str(given.get(parameter)) for parameter in deciding)
        if key in tried or not (own := finder.find(model.name, given)):
            continue
        tried.add(key)
        is_usual = [each.card for each in own.bins] == usual and not model.scopes[1].used
        if not is_usual and _differing(deck, _effects_of(name, own, deck)):
            return transistor
    return None


def _effects_in(document: Document, deck: Deck, names: Sequence[str]) -> Effects:
    in_use = deck.replace(devices={name: deck.devices[name] for name in names})
    found: Effects = {}
    for name, model in ModelFinder(document, in_use).devices().items():
        found |= _effects_of(name, model, deck)
    return found


def _effects_of(name: str, model: Model, deck: Deck) -> Effects:
    # These cards were not asked for, so the simulator alone need understand them.
    with suppress(InputError):
        return {(name, effect): each for effect, each in card_effects(model, deck).items()}
    return {}


def _differing(deck: Deck, cards: Effects) -> list[str]:
    """Return the devices with an effect that the model cards evaluate otherwise than the deck."""
    names = []
    for (name, effect), found in cards.items():
        device = deck.devices[name]
        own = getattr(device, effect)
        is_native = getattr(deck.simulation, effect) == "native" and not (own and own.assumed)
        is_fitted = effect == "stress" and device.fit_holds_stress
        if is_native and not is_fitted and not are_alike(found, own):
            names.append(name)
    return list(dict.fromkeys(names))


def _by_path(deck: Deck, netlist: Document) -> Iterator[Finding]:
    for include in netlist.main.includes:
        name = include.load.name.replace("\\", "/").lower()
        for other, patterns in deck.simulation.others.items():
            if any(fnmatch(f"/{name}", pattern) for pattern in patterns):
                text = (
                    f"loads the models of deck {other}, whose coefficients are not {deck.name}'s; "
                    f"give --pdk, or --rules {other}, or --models with that library"
                )
                yield warning("other-model-cards", text, include.load.place)
                return
