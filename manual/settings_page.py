"""The text of docs/settings.md, which is generated from the declarations of the settings."""

import re
from collections.abc import Iterator
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

import ldeannotate.models.table  # noqa: F401  An effect may add its section when it is declared.
from ldeannotate.base.settings import REQUIRED, Section, Setting
from ldeannotate.deck.schema import Deck
from ldeannotate.signoff.constraints import Constraints

from .pages import ROOT

PATH = ROOT / "docs" / "settings.md"
_INTRODUCTION = """\
# Settings

<!-- This page is generated from the declarations in the code: python -m manual settings -->

This page lists every key of a [process deck](#the-process-deck) and of a
[constraints file](#the-constraints-file). [Process decks](decks.md) and [sign-off](signoff.md)
explain how to write these files.

- In a heading, `NAME` stands for a name that you choose, and `[]` for an item of a list.
- A number may have a SPICE suffix, as in `45n`, or a percent sign.
- A list with one item may be written as that item alone.
- A required key may also come from the deck that yours extends. The key `extends` names that deck.
"""
_FILES = {"The process deck": Deck, "The constraints file": Constraints}
_SCALARS = {float: "number", int: "whole number", str: "text", bool: "`true` or `false`"}
_PLURALS = {float: "numbers", int: "whole numbers", str: "texts"}
_SUFFIXES = (("m", 1e-3), ("u", 1e-6), ("n", 1e-9))


def page() -> str:
    """Return the whole text of the page."""
    parts = [_INTRODUCTION]
    for title, kind in _FILES.items():
        parts += [f"## {title}\n", *_tables(kind, "", {})]
    return "\n".join(parts)


def _tables(section: type[Section], path: str, first_paths: dict[type, str]) -> Iterator[str]:
    """Yield the table of a section, and then a heading and the tables of each section in it.

    A kind of section that occurs twice is listed once. `first_paths` records where.
    """
    rows, inner = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"], []
    for key, declared in section.settings.items():
        kind, suffix = _innermost(declared.kind)
        link = ""
        if isinstance(kind, type) and issubclass(kind, Section):
            if kind not in first_paths:
                first_paths[kind] = f"{path}.{key}{suffix}".lstrip(".")
                inner.append((kind, declared.text))
            link = "#" + re.sub(r"[^\w-]", "", first_paths[kind].lower())
        cells = f"`{key}`", _value(declared, link), _default(declared), _markdown(declared.text)
        rows.append("| " + " | ".join(cells) + " |")
    yield "\n".join(rows) + "\n"
    for kind, text in inner:
        yield f"### `{first_paths[kind]}`\n\n{_markdown(text)}.\n"
        yield from _tables(kind, first_paths[kind], first_paths)


def _without_none(kind: Any) -> Any:
    return get_args(kind)[0] if get_origin(kind) in (UnionType, Union) else kind


def _innermost(kind: Any) -> tuple[Any, str]:
    """Return the type inside any lists and mappings, and what they add to a path."""
    kind = _without_none(kind)
    if get_origin(kind) not in (tuple, dict):
        return kind, ""
    is_list = get_origin(kind) is tuple
    inner, suffix = _innermost(get_args(kind)[0 if is_list else 1])
    return inner, ("[]" if is_list else ".NAME") + suffix


def _value(declared: Setting, link: str) -> str:
    """Describe the values that a setting takes: their type, unit and lower limit."""
    text = _type(declared.kind, link, plural=False)
    if declared.unit:
        text += f" in {'metres' if declared.unit == 'm' else declared.unit}"
    if declared.above is not None:
        text += f", above {_yaml(declared.above, declared.unit)}"
    if declared.least is not None:
        text += f", at least {_yaml(declared.least, declared.unit)}"
    return text


def _type(kind: Any, link: str, plural: bool) -> str:
    kind = _without_none(kind)
    origin, arguments, ending = get_origin(kind), get_args(kind), "s" if plural else ""
    if origin is tuple:
        return f"list{ending} of {_type(arguments[0], link, plural=True)}"
    if origin is dict:
        return f"mapping{ending} from names to {_type(arguments[1], link, plural=True)}"
    if origin is Literal:
        return " or ".join(f"`{choice}`" for choice in arguments)
    if link:
        return f"[section{ending}]({link})"
    return _PLURALS.get(kind, _SCALARS[kind]) if plural else _SCALARS[kind]


def _default(declared: Setting) -> str:
    value = declared.default
    if value is REQUIRED:
        return "Required"
    if isinstance(value, Section) or value in (None, "", (), {}):
        return ""
    return f"`{_yaml(value, declared.unit)}`"


def _yaml(value: Any, unit: str) -> str:
    """Return a value as a user would write it.

    >>> _yaml((2e-6, 0.0), "m"), _yaml({"a": True}, "")
    ('[2u, 0]', '{a: true}')
    """
    if isinstance(value, tuple):
        return f"[{', '.join(_yaml(item, unit) for item in value)}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_yaml(item, unit)}" for key, item in value.items()) + "}"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return f'"{value}"' if value.startswith("*") else value
    if unit == "m" and value:
        suffix, size = next((each for each in _SUFFIXES if abs(value) >= each[1]), _SUFFIXES[-1])
        return f"{value / size:g}{suffix}"
    return f"{value:g}"


def _markdown(text: str) -> str:
    """Escape the signs that Markdown would take for a table's border, emphasis or a tag."""
    return re.sub(r"`[^`]*`|([|*<])", lambda found: f"\\{found[1]}" if found[1] else found[0], text)
