"""The new text of one instance line, which gains our values and keeps the user's own."""

import math
from collections.abc import Mapping, Sequence

from ..base.errors import InputError
from ..base.units import parse_number
from ..netlist.cell import Transistor
from ..spice import earlier, marks
from ..spice.cards import locate, unquoted
from ..spice.expressions import ExpressionError
from .profile import NATIVE_PARAMETERS, Profile, length_format

_GEOMETRY = (*NATIVE_PARAMETERS["stress"], *NATIVE_PARAMETERS["well_proximity"], "sc")
_JUNCTION_POWERS = {"ad": 1, "as": 1, "pd": 1, "ps": 1, "nrd": -1, "nrs": -1}


class CardText:
    """A writer of values for the parameters `names`. They are given in that order, with lengths in
    microns.
    """

    def __init__(self, transistor: Transistor, profile: Profile, names: Sequence[str]) -> None:
        self.transistor, self.profile, self.names = transistor, profile, names
        self.located = locate(transistor.card.text)
        self.given = self.located.parameters()
        self.newline = transistor.card.source.newline
        factor, length = length_format(profile.length_unit)
        is_length = [name in NATIVE_PARAMETERS["stress"] for name in names]
        self.factors = [factor if each else 1.0 for each in is_length]
        self.formats = [
            length if each else marks.OURS if name in marks.SHARED else "%.6g"
            for name, each in zip(names, is_length, strict=True)
        ]
        self.cleared: dict[str, str | None] = {}
        self.own: dict[str, str] = {}
        for name, text in self.given.items():
            if (
                name in _GEOMETRY
                and ("sa" if name in NATIVE_PARAMETERS["stress"] else "sca") not in names
            ):
                # The effect is folded, and geometry left on the card would count it again.
                if parse_number(text) != 0:
                    self.cleared[name] = "0"
            elif name in marks.SHARED and marks.is_ours(text):
                self.cleared[name] = None
            elif name in marks.SHARED and parse_number(text) != float(name != "delvto"):
                if transistor.card.source.format == 1:
                    self._refuse_reprinted(name, text)
                if name in names:
                    self.own[name] = text

    def _refuse_reprinted(self, name: str, text: str) -> None:
        """Refuse a value of format 1 that may be ours, though it has lost our mark.

        That format has no tally. So a computed number is in doubt wherever the earlier run must
        have written that parameter, and the line itself shows which route that run took.
        """
        card, given, names = self.transistor.card, self.given, self.names
        was_native = "sca" in given and bool(parse_number(given.get("sa", "")))
        same_route = was_native == ("sca" in names and "sa" in names)
        was_written = name in names if same_route or name != "delvto" else not was_native
        in_block = card.text != card.source.text[card.start : card.stop]
        if was_written and not in_block and earlier.looks_computed(text):
            raise InputError(
                f"{card.place}: we wrote a {name} here, but {text[:80]} has lost our e0, so it "
                f"may be ours, yours or both; {earlier.REMEDY}"
            )

    def plain(self, rows: Sequence[Sequence[float]]) -> list[str]:
        """Return the line with each row of values. This is the quick way, for lines that are not
        split.
        """
        if self.own:
            return [self.replaced([self.edited(row, {})]) for row in rows]
        if len(rows) == 1:
            return [self.edited(rows[0], {})]
        slots = {name: f"\0{index}\0" for index, name in enumerate(self.names)}
        parts = self._checked({}, self.cleared | slots).replace("%", "%%").split("\0")
        order = [int(slot) for slot in parts[1::2]]
        parts[1::2] = [self.formats[index] for index in order]
        template = "".join(parts)
        if order != list(range(len(self.names))) or any(factor != 1 for factor in self.factors):
            rows = [[row[index] * self.factors[index] for index in order] for row in rows]
        return [template % tuple(row) for row in rows]

    def edited(
        self, row: Sequence[float], changes: Mapping[str, str], name: str | None = None
    ) -> str:
        new = dict(self.cleared)
        for key, value, factor, form in zip(
            self.names, row, self.factors, self.formats, strict=True
        ):
            new[key] = self._combined(key, value) if key in self.own else form % (value * factor)
        return self._checked({0: name} if name else {}, {**new, **changes})

    def _checked(self, words: Mapping[int, str], parameters: Mapping[str, str | None]) -> str:
        """Return the edited line, after reading it back to see that nothing else has changed."""
        text = self.located.edited(words, parameters)
        if fault := self.located.misreading(text, words, parameters):
            raise InputError(
                f"{self.transistor.card.place}: cannot add our values to {self.transistor.name}, "
                f"as {fault}; write it on one line, with each expression in quotes"
            )
        return text

    def _combined(self, name: str, value: float) -> str:
        own, adds = " ".join(self.own[name].split()), name == "delvto"
        if (number := parse_number(own)) is not None:
            return marks.COMBINED % (number + value if adds else number * value)
        return f"'({unquoted(own)}){'+' if adds else '*'}({marks.OURS % value})'"

    def replaced(self, cards: list[str]) -> str:
        return marks.block(self.transistor.card.text, cards, self.newline)

    def size(self, microns: float) -> str:
        factor, form = length_format(self.profile.scale)
        return form % (microns * factor)

    def one_finger(self, w: float, m: float) -> dict[str, str]:
        """Return the changes that make the line one finger of width `w`, with its share of the
        junctions.
        """
        rules, transistor = self.profile.deck.netlist, self.transistor
        changes = {name: "1" for name in (*rules.fingers, *rules.repeats) if name in self.given}
        changes["w"] = self.size(w)
        if rules.multiplier in self.given or not math.isclose(m, 1):
            changes[rules.multiplier] = f"{m:.6g}"
        for name in _JUNCTION_POWERS.keys() & self.given.keys():
            try:
                value = transistor.scope.evaluate(self.given[name])
            except ExpressionError:
                continue  # It is the simulator's to evaluate, and stays as it is.
            changes[name] = f"{value * (w / transistor.w) ** _JUNCTION_POWERS[name]:.6g}"
        return changes
