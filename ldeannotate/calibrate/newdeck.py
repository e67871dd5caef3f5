"""Writing a deck that extends another with new coefficients."""

import os
import tempfile
from collections.abc import Sequence
from typing import Any

from ..base.errors import InputError, did_you_mean
from ..base.files import STANDARD_STREAM, write_files
from ..base.settings import Section, plain
from ..base.yamltree import dump
from ..deck.load import LoadedDeck, load_deck, shipped_names
from ..deck.schema import Deck, Device

Changes = dict[str, dict[str, Any]]
"""For each device, the settings to lay over the base deck's."""


def in_full(section: Section) -> dict[str, Any]:
    """Return every setting, defaults too, so that none is inherited from the base deck."""
    return _short({name: plain(getattr(section, name)) for name in section.settings})


def _short(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _short(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_short(item) for item in value]
    return float(f"{value:.7g}") if isinstance(value, float) else value


def with_given_on_state(deck: Deck, gm_id: float | None, mobility_gain: float | None) -> Deck:
    """Return the deck with --gm-id and --mobility-gain on every device, where they are given."""
    given = {
        name: value for name, value in (("gm_id", gm_id), ("mobility_gain", mobility_gain)) if value
    }
    return deck.replace(
        devices={name: device.replace(**given) for name, device in deck.devices.items()}
    )


def on_state_settings(
    name: str, device: Device, *keys: str, required: bool = True
) -> dict[str, Any]:
    """Return those of these settings that the device has.

    If they are `required`, the device must have all of them, or else an `on_state` table.
    """
    for key in keys if required and not device.on_state else ():
        if getattr(device, key) is None:
            raise InputError(
                f"the deck has no {key} for {name}, and none is made up here; "
                f"give --{key.replace('_', '-')} or --models, or set it in the deck"
            )
    return {key: _short(getattr(device, key)) for key in keys if getattr(device, key)}


def device_names(deck: Deck) -> dict[str, str]:
    """Return the deck's name for each of its devices and their models."""
    by_model = {model: key for key, device in deck.devices.items() for model in device.models}
    return by_model | {key: key for key in deck.devices}


def device_name(deck: Deck, name: str, place: str = "") -> str:
    if found := device_names(deck).get(name.lower()):
        return found
    choices = did_you_mean(name.lower(), deck.devices) or f"; it has {', '.join(deck.devices)}"
    raise InputError(f"{place}deck {deck.name} has no device '{name}'{choices}")


def write_deck(
    output: str, base: LoadedDeck, rules: str, changes: Changes, inputs: Sequence[str]
) -> None:
    write_files({output: deck_text(output, rules, {"devices": changes})}, [*base.files, *inputs])


def deck_in(folder: str, rules: str, settings: dict[str, Any]) -> str:
    """Write a temporary deck that lays these settings over another, and return its path."""
    path = os.path.join(folder, "fitted.yaml")
    write_files({path: deck_text(STANDARD_STREAM, rules, settings)})
    return path


def reloaded(rules: str, settings: dict[str, Any]) -> Deck:
    """Return the deck that these settings make, as a command would load it from its file."""
    with tempfile.TemporaryDirectory(prefix="ldeannotate") as scratch:
        path = deck_in(scratch, rules, settings)
        try:
            return load_deck(path).deck
        except InputError as error:
            causes = str(error).replace(path, "the fitted deck")
            raise InputError(f"{causes}\nnothing was written; check the table's units") from error


def deck_text(output: str, rules: str, settings: dict[str, Any]) -> bytes:
    if rules.lower() not in shipped_names():
        here = os.path.dirname(os.path.realpath(output))
        rules = (
            os.path.abspath(rules)
            if output == STANDARD_STREAM
            else os.path.relpath(os.path.realpath(rules), here)
        )
    return dump({"version": 1, "extends": rules, **settings}).encode()
