"""An installed PDK: which shipped deck describes a folder, and where in it the files lie."""

import glob
import os
from collections.abc import Iterable
from fnmatch import fnmatchcase

from ..base.errors import InputError, listing
from ..base.files import StrPath
from ..base.limits import DEFAULT_LIMITS, Limits
from .load import LoadedDeck, load_deck, shipped_names
from .schema import Pdk


def find_files(folder: StrPath, patterns: Iterable[str]) -> list[str]:
    """Return the files in a PDK that fit the patterns, in the patterns' order."""
    paths = (path for pattern in patterns for path in _paths(folder, pattern))
    return list(dict.fromkeys(filter(os.path.isfile, paths)))


def deck_of(folder: StrPath) -> str:
    """Return the name of the shipped deck of which a folder shows the most signs."""
    _require_folder(folder)
    known = _known_pdks()
    best = _best(folder, known)
    if len(best) == 1:
        return best[0]
    if best:
        raise InputError(f"{folder}: fits the decks {listing(best)} equally; choose with --rules")
    if inside := [path for path in _paths(folder, "*") if _best(path, known)]:
        raise InputError(f"{folder}: is no PDK itself; give --pdk one of {listing(inside)}")
    raise InputError(
        f"{folder}: is not laid out like an installed PDK of {listing(known)}; name the folder "
        "that holds libs.ref and libs.tech, or give --rules a deck with its own 'pdk' section"
    )


def choose_deck(
    rules: StrPath | None, folder: StrPath | None, limits: Limits = DEFAULT_LIMITS
) -> LoadedDeck:
    """Return the deck that is named, or else the PDK's. Its `pdk` section then fits the
    given PDK.
    """
    if folder is None:
        if rules is None:
            raise InputError("name the process: give --rules DECK or --pdk DIR")
        return load_deck(rules, limits)
    if rules is None:
        return load_deck(deck_of(folder), limits)
    _require_folder(folder)
    loaded = load_deck(rules, limits)
    deck = loaded.deck
    if deck.pdk is None:
        return loaded._replace(deck=deck.replace(pdk=load_deck(deck_of(folder)).deck.pdk))
    if deck.pdk.signs and not _signs_in(folder, deck.pdk):
        raise InputError(
            f"{folder}: is a PDK for deck {deck_of(folder)}, and not for {deck.name}; "
            "check --pdk, or leave out --rules"
        )
    return loaded


def _require_folder(folder: StrPath) -> None:
    if not os.path.isdir(folder):
        raise InputError(f"--pdk '{folder}' is not a folder; name the folder of an installed PDK")


def _paths(folder: StrPath, pattern: str) -> list[str]:
    return sorted(glob.glob(os.path.join(glob.escape(os.fspath(folder)), pattern)))


def _known_pdks() -> dict[str, Pdk]:
    """Return each shipped deck's PDK. A deck that only inherits its signs is a variant, and is left
    out.
    """
    decks = {name: load_deck(name).deck for name in shipped_names()}
    signs = {name: deck.pdk.signs for name, deck in decks.items() if deck.pdk}
    return {
        name: deck.pdk
        for name, deck in decks.items()
        if deck.pdk and deck.pdk.signs != signs.get(deck.extends or "")
    }


def _best(folder: StrPath, known: dict[str, Pdk]) -> list[str]:
    counts = {name: _signs_in(folder, pdk) for name, pdk in known.items()}
    return [name for name, count in counts.items() if 0 < count == max(counts.values())]


def _signs_in(folder: StrPath, pdk: Pdk) -> int:
    """Count the signs in a folder. Each starts with the folder's name, or with that of its link's
    target.
    """
    names = {os.path.basename(resolve(folder)) for resolve in (os.path.abspath, os.path.realpath)}
    return sum(
        any(fnmatchcase(name, own) for name in names) and bool(_paths(folder, inside))
        for own, _, inside in (sign.partition("/") for sign in pdk.signs)
    )
