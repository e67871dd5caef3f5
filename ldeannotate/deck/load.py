"""Finding a deck, and the decks that it extends."""

import os
from typing import NamedTuple

from ..base import yamltree
from ..base.errors import InputError, did_you_mean
from ..base.files import StrPath, digest
from ..base.limits import DEFAULT_LIMITS, Limits
from ..base.log import Log
from ..base.settings import build
from ..base.shipped import shipped_folder
from .schema import Deck

_SHIPPED = shipped_folder("rules")


class LoadedDeck(NamedTuple):
    deck: Deck
    files: list[str]
    sha256: str
    log: Log


def shipped_names() -> list[str]:
    return sorted(
        name.removesuffix(".yaml") for name in os.listdir(_SHIPPED) if name.endswith(".yaml")
    )


def load_deck(name: StrPath, limits: Limits = DEFAULT_LIMITS) -> LoadedDeck:
    """Return the deck with a shipped name or at a path, laid over all the decks that it extends."""
    files: list[str] = []
    texts: list[str] = []
    trees: list[yamltree.Node] = []
    log = Log()
    wanted, folder, asked_at = os.fspath(name), "", ""
    while True:
        path = _locate(wanted, folder, asked_at)
        if any(os.path.realpath(path) == os.path.realpath(seen) for seen in files):
            raise InputError(
                f"{asked_at}decks extend each other in a circle: {' → '.join([*files, path])}; "
                "remove one 'extends'"
            )
        files.append(path)
        file = yamltree.read(path, limits)
        texts.append(file.text)
        trees.append(file.tree)
        log += file.log
        content = trees[-1].value
        parent = content.get("extends") if isinstance(content, dict) else None
        if parent is None or not (parent.value and isinstance(parent.value, str)):
            break
        wanted, folder, asked_at = parent.value, os.path.dirname(path), f"{parent.place}: "
    tree = trees[-1]
    for child in reversed(trees[:-1]):
        tree = yamltree.overlay(_giving_way(tree, child), child)
    deck = build(Deck, tree)
    if not (isinstance(trees[0].value, dict) and "name" in trees[0].value):
        deck.name = os.path.splitext(os.path.basename(files[0]))[0]
    return LoadedDeck(deck, files, digest("".join(texts).encode()), log)


def _entries(node: yamltree.Node | None) -> dict[str, yamltree.Node]:
    return node.value if node and isinstance(node.value, dict) else {}


def _models(device: yamltree.Node) -> dict[str, yamltree.Node]:
    if (listed := _entries(device).get("models")) is None:
        return {}
    items = listed.value if isinstance(listed.value, list) else [listed]
    return {str(item.value).strip().lower(): item for item in items}


def _giving_way(base: yamltree.Node, child: yamltree.Node) -> yamltree.Node:
    """Return the base deck minus what the child defines, so the child outlives additions to the
    base.

    A model that the child names is taken from the device that had it. A device that loses its own
    name is removed, as the child stands in for it. A device to which the child gives a type is no
    longer left unchanged.
    """
    inherited, own = (_entries(_entries(tree).get("devices")) for tree in (base, child))
    taken = {model for device in own.values() for model in _models(device)}
    kept = {}
    for name, device in inherited.items():
        settings, models = dict(_entries(device)), _models(device)
        if "type" in _entries(own.get(name)):
            settings.pop("unchanged", None)
        if taken & models.keys():
            left = [item for model, item in models.items() if model not in taken]
            settings["models"] = settings["models"]._replace(value=left)
        if name in own or next(iter(models), None) not in taken:
            kept[name] = device._replace(value=settings) if settings else device
    if not inherited:
        return base
    top = _entries(base)
    return base._replace(value=top | {"devices": top["devices"]._replace(value=kept)})


def _locate(name: str, folder: str, asked_at: str) -> str:
    if name.lower() in shipped_names():
        return os.path.join(_SHIPPED, f"{name.lower()}.yaml")
    path = os.path.join(folder, os.path.expanduser(name) if "\0" not in name else name)
    if not os.path.exists(path):
        raise InputError(
            f"{asked_at}'{name}' is neither a file nor a shipped deck "
            f"({', '.join(shipped_names())}){did_you_mean(name, shipped_names())}"
        )
    return path
