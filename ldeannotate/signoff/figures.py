"""What the layout does to the figures of a test bench, and whether that is within their limits."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..base.errors import InputError, did_you_mean, listing
from .check import Violation
from .constraints import ConstraintsFile, FigureLimit, wildcard
from .hints import Hint
from .sensitivities import FigureSensitivity

_UNITS_WITH_PREFIXES = ("V", "A", "s", "Hz", "Ω")
_PREFIXES = dict(zip(range(-15, 12, 3), [*"fpnµm", "", *"kMG"], strict=True))


class Member(NamedTuple):
    """One transistor of a cause, with its means over its fingers."""

    name: str
    gates: list[int]
    """Its rows among the cell's gates."""
    dvth: float | None
    """The change of |Vth| in volts; None where the deck has no coefficients."""
    mobility: float | None
    distances: dict[str, float | None]
    """The distances that set it apart, by column, in microns; None where no edge is in reach."""


class Remedy(NamedTuple):
    hint: Hint
    after: float | None
    """The figure with this one fix made; None if that was not simulated, or failed."""


class Cause(NamedTuple):
    name: str
    form: str
    """A matched structure's form, or "subcircuit", "transistor" or "transistors"."""
    instances: list[str]
    change: float
    """The mean of `alone` and `last`, where both were simulated."""
    alone: float | None
    """The figure's change when nothing else is annotated."""
    last: float | None
    """Its change when everything else is annotated already."""
    gates: list[int]
    """Its rows among the cell's gates."""
    effect: str
    """The effect that contributes most."""
    reason: str
    """The effect's size, and the distances behind it, in words."""
    members: list[Member]
    """The two transistors that are compared, or else the one that is moved most."""
    fix: Remedy | None = None


class Figure(NamedTuple):
    name: str
    before: float
    after: float | None
    """It is None if the annotated circuit does not give the figure."""
    remainder: float | None
    """The change minus the sum of the causes."""
    causes: list[Cause]
    """The largest cause is first."""
    noise: float
    """How far the simulator's tolerance and its printed digits move the change."""
    within_noise: bool
    jumps: bool
    notes: list[str]
    unit: str = ""
    """Such as "V", "Hz" or "dB". It is empty where the bench does not tell."""
    studied: bool = True
    """Whether its causes were sought. Of a bench's waveforms, only the leading figures are."""
    sensitivities: Sequence[FigureSensitivity] = ()
    """How it would respond to each effect that has no coefficients."""

    def shown(self, value: float, digits: int = 3, sign: str = "+") -> str:
        """Return a value or a change of this figure as text, with the unit if it is known.

        >>> figure = Figure("v(out)", 0, 0, 0, [], 0, False, False, [], "V")
        >>> figure.shown(0.01628), figure._replace(unit="").shown(-3.14e-11)
        ('+16.3 mV', '-31.4e-12')
        """
        value = float(f"{value:.{digits}g}")
        power = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
        scaled = f"{value / 10.0**power:{sign}.{max(digits, 3)}g}"
        if self.unit in _UNITS_WITH_PREFIXES and power in _PREFIXES:
            return f"{scaled} {_PREFIXES[power]}{self.unit}"
        number = f"{value:{sign}.6g}" if -3 <= power <= 3 else f"{scaled}e{power}"
        return number + self.unit if self.unit in ("", "%", "°") else f"{number} {self.unit}"


class Impact(NamedTuple):
    bench: str
    cell: str
    runs: int
    """The number of simulations that were made."""
    figures: list[Figure]
    failures: list[str]
    """Each run that failed or lacked a figure, with ngspice's reason."""
    waveforms: Sequence[dict[str, Any]] = ()
    """The waveforms before and after, which only the HTML report draws."""

    @property
    def has_no_result(self) -> bool:
        """Return whether the annotated circuit gives none of the figures."""
        return all(figure.after is None for figure in self.figures)

    def record(self) -> dict[str, Any]:
        """Return the result as the JSON report holds it."""
        return {key: item for key, item in _plain(self).items() if key != "waveforms"}


def _plain(value: Any) -> Any:
    if isinstance(value, Remedy):
        return value.hint.record() | {"after": value.after}
    if hasattr(value, "_asdict"):
        return {key: _plain(item) for key, item in value._asdict().items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def figures_named(pattern: str, names: Sequence[str], place: str) -> list[str]:
    """Return the names that fit a pattern.

    `gain` also stands for `gain#1` and `gain#2`, and a waveform for the figures derived from it.

    >>> figures_named("V(a, b)", ["v(a,b)#1", "v(a,b)#2", "gain"], "")
    ['v(a,b)#1', 'v(a,b)#2']
    >>> figures_named("v(y)", ["v(y).rise1", "v(y2).rise1"], "")
    ['v(y).rise1']
    """
    wanted = "".join(pattern.lower().split())
    forms = {n: (bare := "".join(n.split()), re.sub(r"#\d+$", "", bare)) for n in names}
    found = (
        [name for name in names if wanted in forms[name]]
        or [name for name in names if forms[name][0].startswith(f"{wanted}.")]
        or [name for name in names if any(map(wildcard(wanted).fullmatch, forms[name]))]
    )
    if not found:
        remedy = did_you_mean(wanted, names) or f"; it gives {listing(names)}"
        raise InputError(f"{place}: the bench gives no figure '{pattern}'{remedy}")
    return found


def limited_figures(file: ConstraintsFile, names: Sequence[str]) -> list[tuple[str, FigureLimit]]:
    return [
        (name, limit)
        for pattern, limit in file.rules.figures.items()
        for name in figures_named(pattern, names, file.place("figures", pattern))
    ]


def violations(impact: Impact, limits: Sequence[tuple[str, FigureLimit]]) -> Iterator[Violation]:
    """Yield the violated limits. A figure with no value after annotation violates each one."""
    figures = {figure.name: figure for figure in impact.figures}
    for name, limit in limits:
        figure = figures[name]
        first = figure.causes[0] if figure.causes and figure.after is not None else None
        for quantity, value, bound, message in _broken(figure, limit):
            yield Violation(
                cell=impact.cell,
                rule=name,
                quantity=quantity,
                instances=first.instances if first else [name],
                value=value,
                limit=bound,
                message=message,
                effect=first.name if first else "unexplained",
                hint=first.fix.hint if first and first.fix else None,
                waiver=None,
                gates=first.gates if first else [],
            )


def _broken(figure: Figure, limit: FigureLimit) -> Iterator[tuple[str, float | None, float, str]]:
    after = figure.after
    change = None if after is None else after - figure.before
    for quantity, value, bound in (
        ("change", change, limit.largest_change(figure.before)),
        ("min", after, limit.min),
        ("max", after, limit.max),
    ):
        if bound is None:
            continue
        allowed = f"at {'least' if quantity == 'min' else 'most'} {figure.shown(bound, 6, '')}"
        if value is None:
            yield quantity, None, bound, f"the annotated circuit does not give it ({allowed})"
        elif quantity == "change" and abs(value) > bound:
            yield quantity, value, bound, f"it changes by {figure.shown(value, 4)} ({allowed})"
        elif quantity != "change" and (value < bound if quantity == "min" else value > bound):
            yield quantity, value, bound, f"it becomes {figure.shown(value, 6, '')} ({allowed})"
