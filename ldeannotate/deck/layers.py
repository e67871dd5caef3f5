"""Layer definitions: `65/20`, or names and numbers joined by and, or, not and avoiding."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple, TypeAlias

GdsLayer: TypeAlias = tuple[int, int]
_TOKEN = re.compile(r"\d{1,9}\s*/\s*\d{1,9}|[()]|[^\s()]+")
_NUMBERS = re.compile(r"(\d{1,9})\s*/\s*(\d{1,9})", re.ASCII)
_MAX_TOKENS = 100
_MAX_DEPTH = 12


class Boolean(NamedTuple):
    operator: str
    left: "Formula"
    right: "Formula"


Formula: TypeAlias = Boolean | GdsLayer | str


def gds_layer(text: str) -> GdsLayer | None:
    match = _NUMBERS.fullmatch(text)
    return (int(match[1]), int(match[2])) if match else None


@cache
def parse_formula(text: str) -> Formula:
    """Parse a formula, or raise ValueError. `a not b` is a minus b, and `or` binds least tightly.

    `a avoiding b` is the connected pieces of a that b does not overlap.

    >>> parse_formula("65/20 and not poly")
    Boolean(operator='not', left=(65, 20), right='poly')
    """
    tokens = _TOKEN.findall(text)[::-1]
    if len(tokens) > _MAX_TOKENS:
        raise ValueError("is too long; name its parts as layers of their own")

    def take(*words: str) -> str:
        return tokens.pop() if tokens and tokens[-1] in words else ""

    def operand() -> Formula:
        if take("("):
            inner = union()
            if not take(")"):
                raise ValueError("has a '(' that is not closed")
            return inner
        if not tokens or tokens[-1] in ("and", "or", "not", ")"):
            raise ValueError("lacks a layer; write 'a and b', 'a or b' or 'a not b'")
        word = tokens.pop()
        return gds_layer(word) or word

    def product() -> Formula:
        left = operand()
        while operator := take("and", "not", "avoiding"):
            left = Boolean((operator == "and" and take("not")) or operator, left, operand())
        return left

    def union() -> Formula:
        left = product()
        while take("or"):
            left = Boolean("or", left, product())
        return left

    formula = union()
    if tokens:
        raise ValueError(f"has '{tokens[-1]}' where and, or or not should be")
    return formula


def operands(formula: Formula) -> Iterator[GdsLayer | str]:
    if isinstance(formula, Boolean):
        yield from operands(formula.left)
        yield from operands(formula.right)
    else:
        yield formula


def taken_whole(names: Iterable[str], layers: Mapping[str, str]) -> set[Formula]:
    """Return the parts of these layers whose pieces `avoiding` judges whole."""
    found, seen, pending = set[Formula](), set[Formula](), list[Formula](names)
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            if isinstance(part, Boolean):
                pending += [part.left, part.right]
                found |= {part.left} if part.operator == "avoiding" else set()
            elif isinstance(part, str) and part in layers:
                pending.append(parse_formula(layers[part]))
    return found


def drawn_layers(
    name: str, layers: Mapping[str, str], within: tuple[str, ...] = ()
) -> set[GdsLayer]:
    """Return the file layers that a named layer is made of. A circle raises ValueError."""
    if name in within:
        raise ValueError(f"is defined through itself ({' → '.join((*within, name))})")
    if len(within) > _MAX_DEPTH:
        raise ValueError(f"is derived more than {_MAX_DEPTH} levels deep")
    found: set[GdsLayer] = set()
    for part in set(operands(parse_formula(layers[name]))):
        if not isinstance(part, str):
            found.add(part)
        elif part in layers:
            found |= drawn_layers(part, layers, (*within, name))
    return found
