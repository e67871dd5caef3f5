"""The mismatch coefficients that belong to the model library in use.

A PDK may have several libraries, each with a deck of its own, and their random mismatch differs.
It cannot be read from the model cards as stress is, so it comes from that library's deck.
"""

from ..base.settings import plain
from ..deck.load import load_deck, shipped_names
from ..deck.schema import Deck
from ..simulate.coefficients import are_alike
from ..simulate.library import ModelLibrary


def with_mismatch_of(library: ModelLibrary, given: Deck, read: Deck) -> Deck:
    """Return `read`, which is `given` with the model cards' stress, with the library's mismatch.

    A library is known by its stress coefficients. A device keeps its `mismatch` if
    the user's own deck has changed it.
    """
    names = [name for name in library.models if read.devices[name].stress]

    def agreement(deck: Deck) -> int:
        known = (name for name in names if name in deck.devices)
        return sum(are_alike(read.devices[n].stress, deck.devices[n].stress) for n in known)

    own = agreement(given)
    for title in given.simulation.others if 2 * own < len(names) else ():
        if title in shipped_names() and agreement(other := load_deck(title).deck) > own:
            return _with_mismatch_from(other, read, set(library.models))
    return read


def _with_mismatch_from(other: Deck, deck: Deck, names: set[str]) -> Deck:
    shipped = [load_deck(each).deck for each in other.simulation.others if each in shipped_names()]
    devices = dict(deck.devices)
    for name in names & other.devices.keys():
        usual = (plain(each.devices[name].mismatch) for each in shipped if name in each.devices)
        if plain(devices[name].mismatch) in usual:
            devices[name] = devices[name].replace(mismatch=other.devices[name].mismatch)
    return deck.replace(devices=devices)
