"""The `example` job: copy a small project into a folder of the user's."""

import os
from pathlib import Path

from ..base.errors import InputError, listing
from ..base.files import write_files
from ..base.shipped import shipped_folder

_SETTINGS, _RULES = "settings.mk", "rules.mk"
"""A project's Makefile is its own settings, followed by the rules that all projects share."""


def example_decks() -> list[str]:
    """Return the decks that have an example. The first one is the default."""
    return Path(shipped_folder("examples"), "order.txt").read_text("utf-8").split()


def write_example(folder: str, deck: str | None) -> None:
    """Write the project of `deck`. A file that the user has changed is never overwritten."""
    decks = example_decks()
    name = decks[0] if deck is None else deck.lower()
    if name not in decks:
        raise InputError(f"deck {deck} has no example; give --rules {' or '.join(decks)}")
    files = {os.path.join(folder, path): data for path, data in _project(name).items()}
    if changed := [path for path, data in files.items() if _holds_other(path, data)]:
        raise InputError(
            f"the example would overwrite {listing(changed, 3)}; name a new or empty folder"
        )
    write_files(files)


def _project(deck: str) -> dict[str, bytes]:
    examples = Path(shipped_folder("examples"))
    paths = sorted(path for path in (examples / deck).rglob("*") if path.is_file())
    files = {str(path.relative_to(examples / deck)): path.read_bytes() for path in paths}
    files["Makefile"] = files.pop(_SETTINGS) + b"\n" + (examples / _RULES).read_bytes()
    return files


def _holds_other(path: str, data: bytes) -> bool:
    try:
        return os.path.lexists(path) and not (
            os.path.isfile(path) and Path(path).read_bytes() == data
        )
    except OSError:
        return True
