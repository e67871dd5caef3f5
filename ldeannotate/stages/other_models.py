"""Whether the models that a netlist uses are those that the coefficients describe."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatch

from ..annotation.rewrite import Rewrite
from ..base.errors import InputError, listing
from ..base.log import Log
from ..deck.effects import Binned
from ..deck.load import load_deck, shipped_names
from ..deck.schema import Deck
from ..simulate.coefficients import are_alike, card_effects
from ..simulate.library import find_models
from ..spice.document import Document
from .process import Process

Effects = dict[tuple[str, str], Binned | None]
"""By device and effect."""


def other_models(deck: Deck, netlist: Document, names: Sequence[str]) -> Log:
    """A warning where they are not: by their cards if those are here, or else by their path."""
    cards = _loaded(deck, netlist, names) if len(netlist.files) > 1 else {}
    warnings = _by_cards(deck, cards) if cards else _by_path(deck, netlist)
    return Log(warnings=tuple(warnings))


def other_cards(process: Process, netlist: Document, names: Sequence[str]) -> Log:
    """A warning where the netlist's own cards are not those of the libraries that were given."""
    if not (differing := _differing(process.deck, _loaded(process.deck, netlist, names))):
        return Log()
    warning = (
        f"the netlist loads cards whose coefficients for {listing(differing, 4)} are not those in "
        f"{listing(each.path for each in process.libraries)}, so the simulator will not show "
        "these shifts; check --models and --section"
    )
    return Log(warnings=(warning,))


def other_aliases(process: Process, rewrites: Sequence[Rewrite]) -> Log:
    """A device has one set of coefficients, though a library may give its names different cards."""
    deck, warnings = process.deck, []
    names = list(deck.devices)
    used = {(t.device, t.model.lower()) for each in rewrites for t in each.flat.transistors}
    for name, alias in sorted((names[index], model) for index, model in used if index >= 0):
        library = process.library_of(name)
        if library and alias != (first := library.models[name].name):
            own = deck.devices[name].replace(models=(alias,))
            cards = _loaded(deck.replace(devices={name: own}), library.document, [name])
            if _differing(deck, cards):
                warnings.append(
                    f"{alias} has other coefficients in {library.path} than {first}, which stands "
                    "for it; give it a device of its own in a deck that extends this one"
                )
    return Log(warnings=tuple(warnings))


def _loaded(deck: Deck, netlist: Document, names: Sequence[str]) -> Effects:
    found: Effects = {}
    in_use = deck.replace(devices={name: deck.devices[name] for name in names})
    for name, model in find_models(netlist, in_use).items():
        try:
            effects = card_effects(model, deck) if model.bins else {}
        except InputError:
            continue  # They were not asked for, so the simulator alone need understand them.
        found |= {(name, effect): each for effect, each in effects.items()}
    return found


def _differing(deck: Deck, cards: Effects) -> list[str]:
    """The devices with an effect that the cards evaluate otherwise than the deck."""
    names = (
        name
        for (name, effect), found in cards.items()
        if getattr(deck.simulation, effect) == "native"
        and not (effect == "stress" and deck.devices[name].fit_holds_stress)
        and not are_alike(found, getattr(deck.devices[name], effect))
    )
    return list(dict.fromkeys(names))


def _by_cards(deck: Deck, cards: Effects) -> Iterator[str]:
    if differing := _differing(deck, cards):
        others = (
            load_deck(name).deck for name in deck.simulation.others if name in shipped_names()
        )
        knowing = (each for each in others if {name for name, _ in cards} <= each.devices.keys())
        fitting = [f"--rules {each.name} or " for each in knowing if not _differing(each, cards)]
        yield (
            f"the netlist loads cards whose coefficients for {listing(differing, 4)} are not deck "
            f"{deck.name}'s, so the simulator will not show these shifts; give "
            f"{''.join(fitting[:1])}--models with that library"
        )


def _by_path(deck: Deck, netlist: Document) -> Iterator[str]:
    for include in netlist.main.includes:
        name = include.card.text[slice(*include.span)].replace("\\", "/").lower()
        for other, patterns in deck.simulation.others.items():
            if any(fnmatch(f"/{name}", pattern) for pattern in patterns):
                yield (
                    f"{include.card.place}: loads the models of deck {other}, whose coefficients "
                    f"are not {deck.name}'s; give --rules {other}, or --models with that library"
                )
                return
