"""The files that are installed with the program: decks, examples and the KLayout package."""

import os

_PACKAGE = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def shipped_folder(name: str) -> str:
    """Return a folder's path. A wheel holds it inside the package, and a checkout beside it."""
    inside = os.path.join(_PACKAGE, name)
    return inside if os.path.isdir(inside) else os.path.join(os.path.dirname(_PACKAGE), name)
