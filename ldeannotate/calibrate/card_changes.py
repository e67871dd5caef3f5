"""The settings by which a new deck keeps what was read or measured on model cards."""

from collections.abc import Iterable
from typing import Any

from ..base.errors import InputError
from ..modelset.models import ModelSet
from ..simulate.coefficients import SWITCHES
from .newdeck import in_full


def card_changes(models: ModelSet, names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return what a deck must say of these devices to hold what their model cards gave."""
    changes = {}
    for name in names:
        if name in models.unread:
            raise InputError(models.unread[name])
        device = models.deck.devices[name]
        keys = [*SWITCHES] if name in models.remarks else []
        keys += ["on_state", "gm_id", "mobility_gain", "vdd"] if name in models.measured else []
        values = {key: getattr(device, key) for key in keys}
        changes[name] = {
            key: in_full(value) if hasattr(value, "settings") else value
            for key, value in values.items()
        }
    return changes
