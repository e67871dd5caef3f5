"""The constraints file: limits, matched groups, figures and waivers."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal

from ..base import yamltree
from ..base.files import StrPath
from ..base.limits import Limits
from ..base.settings import Problem, Section, build, setting, unknown
from ..base.units import parse_number
from ..deck.schema import Deck
from .quantities import IN_SIGMAS, lengths, quantities

_METRES_BELOW = 1e-4


def _check_quantities(key: str, bounds: Mapping[str, float]) -> Iterator[Problem]:
    for name, value in bounds.items():
        if value < 0:
            yield (key, name), f"{name} is a size, so its limit cannot be negative"
        if name == "dvth" and value >= 1:
            yield (key, name), f"dvth is in volts; did you mean {value:g}m?"


def in_report_units(quantity: str, value: float, deck: Deck) -> float:
    """Return a limit in the unit of the reports.

    A length is in microns, but `0.3u` means 0.3 µm too.
    """
    in_metres = quantity in lengths(deck) and value < _METRES_BELOW
    return round(value * 1e6, 9) if in_metres else value


class Selection(Section):
    instances: tuple[str, ...] = setting(
        "Instance paths, with * and ? as wildcards", (), keep_case=True
    )
    devices: tuple[str, ...] = setting("Device names of the deck, with * and ? as wildcards", ())


class Limit(Selection):
    name: str = setting("What reports call it", "", keep_case=True)
    max: dict[str, float] = setting("The largest value that each quantity may have", {})
    min: dict[str, float] = setting("The smallest value that each quantity may have", {})

    def problems(self) -> Iterator[Problem]:
        yield from _check_quantities("max", self.max)
        yield from _check_quantities("min", self.min)
        if not (self.max or self.min):
            yield (), "a limit needs a max or a min"
        for name in ("dvth", IN_SIGMAS):
            if name in self.min:
                yield ("min", name), f"{name} is limited by its size either way; give it under max"


class Group(Selection):
    name: str = setting("What reports call it", "", keep_case=True)
    spread: dict[str, float] = setting("The most by which its members may differ in each quantity")

    def problems(self) -> Iterator[Problem]:
        yield from _check_quantities("spread", self.spread)
        if not self.spread:
            yield ("spread",), "spread must name a quantity"
        if not (self.instances or self.devices):
            yield (), "a group needs instances or devices"


class Waiver(Selection):
    rule: str | None = setting("The name of the one limit or group that is waived", None)
    quantity: str | None = setting("The one quantity that is waived", None)
    reason: str = setting("Why the violation is accepted", keep_case=True)

    def problems(self) -> Iterator[Problem]:
        if not self.reason:
            yield ("reason",), "a waiver needs a reason"
        if not (self.instances or self.devices or self.rule):
            yield (), "a waiver needs instances, devices or a rule"


class FigureLimit(Section):
    change: str | None = setting(
        "The most that the layout may change the figure either way: a size, or a percentage",
        None,
        keep_case=True,
    )
    min: float | None = setting("The smallest value that the figure may have with the layout", None)
    max: float | None = setting("The largest value that the figure may have with the layout", None)

    def largest_change(self, before: float) -> float | None:
        if self.change is None:
            return None
        size = parse_number(self.change.removesuffix("%").rstrip(), strict=True)
        return size and size * (abs(before) / 100 if self.change.endswith("%") else 1)

    def problems(self) -> Iterator[Problem]:
        if self.change is not None and ((size := self.largest_change(1)) is None or size < 0):
            yield ("change",), f"change must be a size such as 5m or 2%, not '{self.change}'"
        if self.change is None and self.min is None and self.max is None:
            yield (), "a figure's limit needs a change, a min or a max"
        if self.min is not None and self.max is not None and self.min > self.max:
            yield ("min",), "min is above max, so nothing could pass"


class Constraints(Section):
    version: Literal[1] = setting("Format version")
    limits: tuple[Limit, ...] = setting("Limits on single transistors", ())
    groups: tuple[Group, ...] = setting("Transistors that must match", ())
    mirrors: dict[str, float] = setting("Spread allowed in every current mirror that is found", {})
    pairs: dict[str, float] = setting("Spread allowed in every differential pair that is found", {})
    waivers: tuple[Waiver, ...] = setting("Violations that are accepted", ())
    figures: dict[str, FigureLimit] = setting("Limits on what a bench prints, for impact", {})

    def problems(self) -> Iterator[Problem]:
        yield from _check_quantities("mirrors", self.mirrors)
        yield from _check_quantities("pairs", self.pairs)
        if not (self.limits or self.groups or self.mirrors or self.pairs or self.figures):
            yield (), "the file checks nothing; give limits, groups, mirrors, pairs or figures"

    def named_quantities(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        """Yield each quantity's path in the file, and its name."""
        for index, limit in enumerate(self.limits):
            yield from ((("limits", index, "max", name), name) for name in limit.max)
            yield from ((("limits", index, "min", name), name) for name in limit.min)
        for index, group in enumerate(self.groups):
            yield from ((("groups", index, "spread", name), name) for name in group.spread)
        yield from ((("mirrors", name), name) for name in self.mirrors)
        yield from ((("pairs", name), name) for name in self.pairs)
        for index, waiver in enumerate(self.waivers):
            if waiver.quantity:
                yield ("waivers", index, "quantity"), waiver.quantity


class ConstraintsFile:
    def __init__(self, path: StrPath, limits: Limits, deck: Deck) -> None:
        def check(rules: Constraints) -> Iterator[Problem]:
            for where, name in rules.named_quantities():
                yield from unknown(where, "quantity", name, quantities(deck))

        self._tree, _, self.log = yamltree.read(path, limits)
        self.rules = build(Constraints, self._tree, check)

    def place(self, *path: str | int) -> str:
        return yamltree.find(self._tree, path).place


def wildcard(pattern: str) -> re.Pattern[str]:
    """Return a pattern in which only * and ? are special, as the names of buses hold brackets."""
    parts = (re.escape(part).replace(r"\?", ".") for part in re.split(r"\*+", pattern))
    return re.compile(".*".join(parts), re.IGNORECASE | re.DOTALL)
