"""How a figure of a bench would respond to an effect that has no coefficients."""

from typing import Literal, NamedTuple

LimitState = Literal["confirmed", "estimated", "holds", "broken"]
"""What is known of a figure's limit under an assumption:

- confirmed: a simulation at the break-even meets the limit;
- estimated: the runs did not suffice for that, or the figure jumps across its limit;
- holds: the limit still holds at the largest value that makes sense;
- broken: the figure breaks its limit even without the assumption.
"""
TELLING_UNITS, NEGLIGIBLE = 10, 1e-3
"""An effect matters if it can break a limit, or so many units move a figure by this share."""


class Holder(NamedTuple):
    """The matched structure or the transistor that gives the largest part of a sensitivity."""

    name: str
    form: str
    instances: list[str]
    per_unit: float
    """Its part of the sensitivity."""


class FigureSensitivity(NamedTuple):
    assumption: str
    """A name that `--assume` takes."""
    type: str
    """It is "nmos" or "pmos"."""
    per_unit: float
    """The change of the figure, in its own unit, for an assumed 1 mV or 1%."""
    break_even: float | None = None
    """The assumed value at which the figure's limit breaks, in volts or as a fraction."""
    limit: LimitState | None = None
    """None if the figure has no limit."""
    holds_at: float | None = None
    """Where the limit holds, the assumed value at which a simulation has shown that."""
    matters: bool = True
    structure: Holder | None = None
    """None if the effect does not matter, or the runs did not suffice to find one."""
