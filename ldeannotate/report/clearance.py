"""The answer of `clearance`, as text and as JSON."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..annotation.clearance import FURTHEST, FingerRow, RowClearance
from ..base.errors import counted
from ..base.log import Log
from ..version import __version__

FORMAT = 1
_WIDTH = 88


class Clearance(NamedTuple):
    row: FingerRow
    limits: Mapping[str, float]
    by_diffusion: bool
    """Whether the end of the diffusion acts on a limited quantity."""
    by_well: bool
    answers: Sequence[RowClearance]
    """One with dummies and one with plain diffusion; none if no clearance holds the limits."""
    tables: Sequence[Sequence[RowClearance]]
    """For each answer, itself and its neighbours."""
    log: Log

    def text(self) -> str:
        blocks = [[*_wrapped(_question(self)), *_answers(self)]]
        blocks += (
            list(_table(self, *each)) for each in zip(self.answers, self.tables, strict=True)
        )
        blocks.append([line for remark in _remarks(self) for line in _wrapped(remark, "  ")])
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def json(self) -> str:
        def record(end: RowClearance) -> dict[str, Any]:
            return end._asdict() | {"well": end.well if self.by_well else None}

        row = self.row
        found = {
            "format": "ldeannotate-clearance",
            "version": FORMAT,
            "tool": __version__,
            "deck": row.deck.name,
            "illustrative": row.deck.illustrative,
            "inputs": self.log.facts,
            "device": row.device,
            "length": row.l,
            "width": row.w,
            "fingers": row.fingers,
            "sd": row.sd,
            "limits": self.limits,
            "answers": [
                record(answer) | {"table": list(map(record, table))}
                for answer, table in zip(self.answers, self.tables, strict=True)
            ],
            "remarks": list(_remarks(self)),
            "findings": [each.record() for each in self.log.findings],
        }
        return json.dumps(found, indent=1) + "\n"


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _question(found: Clearance) -> str:
    row = found.row
    count = f"row of {counted(row.fingers, 'finger')}" if row.fingers else "long row"
    return (
        f"A {count} of {row.device}, each with W = {row.w:g} µm and L = {row.l:g} µm, with deck "
        f"{row.deck.title}."
    )


def _answers(found: Clearance) -> Iterator[str]:
    limits = " and ".join(
        f"{value * 1e3:g} mV" if name == "dvth" else f"{value * 100:g}% in mobility"
        for name, value in found.limits.items()
    )
    other = "one far from every edge" if found.row.fingers in (1, 2) else "an inner one"
    goal = f"the outer finger within {limits} of {other}"
    if not found.answers:
        yield f"No clearance up to {FURTHEST:g} µm holds {goal}."
        return
    yield from _wrapped(f"To hold {goal}, draw at each end at least:")
    for number, answer in enumerate(found.answers):
        parts = []
        if found.by_diffusion and answer.dummies is None:
            parts.append(f"{answer.diffusion:g} µm of diffusion")
        elif found.by_diffusion:
            parts.append(f"{answer.dummies} {'dummy' if answer.dummies == 1 else 'dummies'}")
        if found.by_well:
            parts.append(f"{answer.well:g} µm to the well edge")
        yield f"  {'or ' if number else ''}{', and '.join(parts)}"


def _table(found: Clearance, answer: RowClearance, ends: Sequence[RowClearance]) -> Iterator[str]:
    columns = {}
    if found.by_diffusion:
        if answer.dummies is not None:
            columns["dummies"] = [str(end.dummies) for end in ends]
        columns["diffusion"] = [f"{end.diffusion:.3f} µm" for end in ends]
    if found.by_well:
        columns["well edge"] = [f"{end.well:.3f} µm" for end in ends]
    columns["ΔVth"] = [f"{end.dvth * 1e3:.4f} mV" for end in ends]
    if any(end.mobility for end in ends):
        columns["Δmobility"] = [f"{end.mobility:.4%}" for end in ends]
    results = ["answer" if end == answer else "passes" if end.passes else "fails" for end in ends]
    cells = [[title, *texts] for title, texts in columns.items()]
    cells = [[text.rjust(max(map(len, column))) for text in column] for column in cells]
    yield from (
        f"  {'  '.join(line)}".rstrip() for line in zip(*cells, ["", *results], strict=True)
    )


def _remarks(found: Clearance) -> Iterator[str]:
    row, device = found.row, found.row.deck.devices[found.row.device]
    if found.answers:
        yield "Each distance counts from the outer finger's gate, along the current."
    if found.by_diffusion and found.answers:
        yield (
            f"A dummy is a gate of the same length on the same diffusion. Gates lie {row.sd:g} µm "
            f"apart, and the diffusion ends {row.least_diffusion:g} µm beyond the last one."
        )
    if found.by_well and any(e.well < e.diffusion + row.well_margin + 1e-6 for e in found.answers):
        yield (
            f"A well edge that lies {row.well_margin:g} µm from the diffusion is as near as the "
            "design rules allow."
        )
    if not found.by_well and not device.well_proximity:
        yield (
            f"The deck has no well proximity coefficients for {row.device}, so it cannot say how "
            "far a well edge must be. Try --assume wells=4m, with a size that you believe."
        )
    if not found.by_diffusion and not device.stress:
        yield (
            f"The deck has no stress coefficients for {row.device}, so it cannot say how many "
            "dummies are needed. Try --assume stress_vth=10m, with a size that you believe."
        )
    if found.by_well and any(abs(e.well - row.reach - row.grid) < 1e-6 for e in found.answers):
        yield (
            f"The deck ignores well edges beyond {row.reach:g} µm (geometry.smax), and the limit "
            "holds only for that reason. Raise smax to see the distance that it really takes."
        )
    for answer, table in zip(found.answers, found.tables, strict=True):
        if any(end.passes for end in table[: table.index(answer)]):
            yield (
                "A tighter row passes too, but only where effects cancel. The answer does not "
                "rely on that, and holds for every larger distance."
            )
            break
