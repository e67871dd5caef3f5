"""What a fix tells the designer. Lengths are in microns, and places are in the top cell."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from ..base.errors import counted

Rectangle = tuple[float, float, float, float]
"""Left, bottom, right and top."""
Kind = Literal["reorder", "dummies", "move", "unit"]
Action = Literal["add", "remove", "move"]
_MOST_ROWS_PRINTED, _MOST_LINES_PRINTED = 8, 4


class LayoutEdit(NamedTuple):
    """One step of drawing. A `move` takes all that the layer has in the box."""

    action: Action
    layer: str
    gds: tuple[int, int]
    box: Rectangle
    shift: tuple[float, float]
    cell: str

    def describe(self) -> str:
        """Return the edit in words.

        >>> LayoutEdit("move", "tap", (65, 44), (0, 0, 0.17, 2), (-1.29, 0), "top").describe()
        'move tap (0, 0) to (0.17, 2) by (-1.29, 0) in top'
        """
        box = "({:.7g}, {:.7g}) to ({:.7g}, {:.7g})".format(*self.box)
        shift = " by ({:g}, {:g})".format(*self.shift) if self.action == "move" else ""
        return f"{self.action} {self.layer} {box}{shift} in {self.cell}"


class RowOrder(NamedTuple):
    """A row of fingers, from left to right or from bottom to top, before and after a reorder."""

    boxes: tuple[Rectangle, ...]
    before: tuple[str, ...]
    """Each gate's transistor, or the first of several in parallel; empty for a dummy."""
    after: tuple[str, ...]


class Dummy(NamedTuple):
    """A dummy finger that a fix adds."""

    box: Rectangle
    """The box of the dummy's gate."""
    net: str
    """The net of its gate and its outer junction, as `subcircuit` names it."""
    beside: str
    """An instance in the same row."""
    subcircuit: str
    """The subcircuit that holds that instance."""
    line: str
    """The instance line to add to that subcircuit."""


class UnitFingers(NamedTuple):
    """How to redraw one member of a group from the group's unit finger."""

    instance: str
    fingers: int
    w: float
    """The width of one finger."""
    l: float


class Hint(NamedTuple):
    text: str
    column: str
    """The measured distance that the fix is about."""
    by: float
    """How much that distance grows.

    It is below 0 for a shorter diffusion, and 0 if no edge moves.
    """
    enough: bool
    """Whether the limit is met, there is room, and no other rule comes to fail."""
    kind: Kind
    boxes: tuple[Rectangle, ...]
    """The gates that are reordered or redrawn, and the areas that the edges sweep."""
    cell: str
    """The cell to edit."""
    placements: int
    """In how many places of the top cell that edit shows."""
    copies: tuple[str, ...]
    """The cells that must be copied first, as their other placements are to stay as they are."""
    area: float
    """The area that the edges sweep, in µm²."""
    room: float | None
    """How far the tightest edge can go. It is None if no edge moves."""
    obstacle: str | None
    """What that edge would run into, if anything is near."""
    value: float
    """The violation's value with the fix made. If room is lacking, it assumes that room is made."""
    others: int
    """How many other transistors' shifts change."""
    others_dvth: float
    """The largest change of their |Vth|, in volts."""
    breaks: tuple[str, ...]
    """The checks that pass now and would then fail."""
    edits: tuple[LayoutEdit, ...]
    rows: tuple[RowOrder, ...]
    rewiring: bool = False
    """Whether the designer must move or draw wires as well as make the edits."""
    kinds: tuple[Kind, ...] = ()
    """All kinds that the fix combines. `kind` is the first."""
    dummies: tuple[Dummy, ...] = ()
    units: tuple[UnitFingers, ...] = ()
    obstacle_at: tuple[float, float] | None = None
    """The x and y of `obstacle`."""

    @property
    def lacks_room(self) -> bool:
        return (
            self.room is not None
            and not self.enough
            and (abs(self.by) > self.room or not self.room)
        )

    def describe(self, verbose: bool = False) -> str:
        """Return the text, the dummies' instance lines, and a reorder's rows before and after.

        If `verbose`, it also lists the coordinates of every edit.
        """
        lines = [self.text, *self._instance_lines(verbose)]
        for row in self.rows[:_MOST_ROWS_PRINTED]:
            before, after = (
                [name.rpartition("/")[2] if _short_names(row) else name for name in names]
                for names in (row.before, row.after)
            )
            widths = [max(len(old), len(new), 1) for old, new in zip(before, after, strict=True)]
            lines.append("    row at ({:.7g}, {:.7g})".format(*row.boxes[0]))
            for word, names in (("before", before), ("after", after)):
                cells = ((name or "d").ljust(n) for name, n in zip(names, widths, strict=True))
                lines.append(f"      {word:6}  {' '.join(cells)}".rstrip())
        if (more := len(self.rows) - _MOST_ROWS_PRINTED) > 0:
            lines.append(f"    and {counted(more, 'more row')}; --report x.json lists all")
        if verbose:
            lines += [f"    {edit.describe()}" for edit in self.edits]
        return "\n".join(lines)

    def _instance_lines(self, verbose: bool) -> Iterator[str]:
        lines = list(dict.fromkeys((each.subcircuit, each.line) for each in self.dummies))
        shown = lines if verbose else lines[:_MOST_LINES_PRINTED]
        for subcircuit in dict.fromkeys(name for name, _ in shown):
            yield (
                f"    add to subcircuit {subcircuit}:" if subcircuit else "    add to the netlist:"
            )
            yield from (f"      {line}" for name, line in shown if name == subcircuit)
        if more := len(lines) - len(shown):
            yield f"      and {counted(more, 'more line')}; -v lists all"

    def record(self) -> dict[str, Any]:
        """Return the fix as the JSON report has it."""
        return self._asdict() | {
            "edits": [edit._asdict() for edit in self.edits],
            "rows": [row._asdict() for row in self.rows],
            "dummies": [dummy._asdict() for dummy in self.dummies],
            "units": [unit._asdict() for unit in self.units],
        }


def _short_names(row: RowOrder) -> bool:
    """Return whether the last parts of the paths tell a row's transistors apart."""
    names = {*row.before, *row.after}
    return len({name.rpartition("/")[2] for name in names}) == len(names)
