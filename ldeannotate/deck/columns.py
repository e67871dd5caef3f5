"""Measurements that a deck adds: the distance to a layer, and the share that a layer covers."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from ..base.settings import Problem, Section, setting

BUILT_IN = frozenset(
    """cell instance device x y l w sa sb stil stil1 stil2 stiv stiv1 stiv2 ca cb sca scb scc scx
    scy dvth mobility mobility_change drive lod well
    w_eq l_delay l_leakage current_axis upright regular channel printed""".split()
)
"""No name may be added here, as a stored deck may declare it. A new internal one starts with _."""
_BUILT_IN_STARTS = ("dvth_", "mobility_", "sigma_", "well_", "cover_", "area_")


class DeclaredColumn(Section):
    kind: Literal["distance", "coverage"] = setting(
        "From each side of a gate to the next shape, or the share of the gate under shapes"
    )
    layer: str = setting("The layer of those shapes")
    direction: Literal["along", "across"] = setting("Of a distance, to the current", "along")
    search: float = setting("Cap on a distance", 2e-6, unit="m", above=0)

    @property
    def title(self) -> str:
        """What reports call it."""
        return f"{self.layer} {'spacing' if self.kind == 'distance' else 'over the gate'}"

    def names(self, name: str) -> tuple[str, ...]:
        """Return its columns in a report. Side 1 is the left or lower one."""
        return (f"{name}1", f"{name}2") if self.kind == "distance" else (name,)


def column_problems(
    columns: Mapping[str, DeclaredColumn], effects: Iterable[str]
) -> Iterator[Problem]:
    """Yield each name that is malformed, or that belongs to another column or to an effect."""
    taken = {*BUILT_IN, *effects}
    for name, column in columns.items():
        names = {name, *column.names(name)}
        if not re.fullmatch("[a-z][a-z0-9_]*", name):
            yield ("columns", name), f"'{name}' must be letters, digits and _, from a letter on"
        elif names & taken or name.startswith(_BUILT_IN_STARTS):
            yield ("columns", name), f"'{name}' is taken for another column; choose another name"
        taken |= names
