"""What a step has read, and what it has found. Steps return a log, and a job adds them up."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple


class Finding(NamedTuple):
    """Something that the user should know. Programs go by its code; its text is for people."""

    code: str
    """A few lower-case words joined by hyphens, which stay the same from release to release."""
    severity: Literal["note", "warning"]
    """A note says what was decided or done for the user, and a warning what may be wrong."""
    text: str
    place: str = ""
    """What it is about: a file and line, a cell, or a device. It is empty for the whole run."""
    may_cause_failure: bool = False
    """Whether it may explain a failure of the run, and is then printed before all else."""

    @property
    def message(self) -> str:
        """The line that the user reads.

        >>> warning("include-missing", "cannot find 'a.lib'", "tb.spice:3").message
        "tb.spice:3: cannot find 'a.lib'"
        """
        return f"{self.place}: {self.text}" if self.place else self.text

    def record(self) -> dict[str, Any]:
        """Return the finding as the JSON report holds it."""
        place = self.place or None
        return {"code": self.code, "severity": self.severity, "place": place, "text": self.text}


def note(code: str, text: str, place: str = "") -> Finding:
    return Finding(code, "note", text, place)


def warning(code: str, text: str, place: str = "", may_cause_failure: bool = False) -> Finding:
    return Finding(code, "warning", text, place, may_cause_failure)


@dataclass(frozen=True)
class Log:
    """The files, facts and findings of a step.

    A sum of logs keeps the order of its terms, so a job decides what the user reads first.

    >>> (Log.of([warning("a", "cause")]) + warning("b", "effect")).warnings
    ('cause', 'effect')
    """

    inputs: tuple[str, ...] = ()
    """Every file that was read."""
    facts: Mapping[str, str] = field(default_factory=dict)
    """What made the result, for headers."""
    findings: tuple[Finding, ...] = ()
    not_evaluated: tuple[str, ...] = ()
    """Effects that were measured, but have no coefficients."""

    @staticmethod
    def of(findings: Iterable[Finding]) -> "Log":
        return Log(findings=tuple(findings))

    def __add__(self, other: "Log | Finding") -> "Log":
        if isinstance(other, Finding):
            other = Log.of([other])
        return Log(
            self.inputs + other.inputs,
            {**self.facts, **other.facts},
            tuple(dict.fromkeys(self.findings + other.findings)),
            self.not_evaluated + other.not_evaluated,
        )

    def without(self, is_dropped: Callable[[Finding], bool]) -> "Log":
        return replace(self, findings=tuple(f for f in self.findings if not is_dropped(f)))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(each.message for each in self.findings if each.severity == "note")

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings. Those that may explain a failure come first."""
        ranked = sorted(self.findings, key=lambda each: not each.may_cause_failure)
        return tuple(each.message for each in ranked if each.severity == "warning")

    @property
    def causes(self) -> tuple[str, ...]:
        """The warnings that may explain a failure."""
        return tuple(each.message for each in self.findings if each.may_cause_failure)
