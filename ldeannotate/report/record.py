"""The JSON report."""

import json
from collections.abc import Mapping
from typing import Any

from ..base.arrays import Array
from ..version import __version__
from .outcome import Outcome
from .table import numbers

FORMAT = 1


def findings(outcome: Outcome) -> dict[str, Any]:
    """Return everything in the report but the gates."""
    violations = [
        each._asdict() | {"hint": each.hint and each.hint.record()} for each in outcome.violations
    ]
    return {
        "format": "ldeannotate-report",
        "version": FORMAT,
        "tool": __version__,
        "deck": outcome.deck.name,
        "illustrative": outcome.deck.illustrative,
        "inputs": outcome.log.facts,
        "exit_code": outcome.exit_code,
        "counts": outcome.counts(),
        "not_evaluated": outcome.log.not_evaluated,
        "notes": outcome.log.notes,
        "warnings": outcome.log.warnings,
        "findings": [each.record() for each in outcome.log.findings],
        "unmatched": [each._asdict() for each in outcome.unmatched],
        "rules": outcome.rules,
        "violations": violations,
        "groups": [group._asdict() for group in outcome.groups],
        "named_groups": [group._asdict() for group in outcome.named_groups],
        "declared_columns": {
            name: {"kind": each.kind, "layer": each.layer, "direction": each.direction}
            for name, each in outcome.deck.columns.items()
        },
        **({"impact": outcome.impact.record()} if outcome.impact else {}),
    }


def gate_table(columns: Mapping[str, Array]) -> str:
    """Return the JSON text of the CSV's table, with one row to a line."""
    cells = [
        list(map(json.dumps, column.tolist()))
        if column.dtype == object
        else numbers(name, column, "null")
        for name, column in columns.items()
    ]
    rows = ",\n".join(f"[{','.join(row)}]" for row in zip(*cells, strict=True))
    return f'{{"columns": {json.dumps(list(columns))}, "rows": [\n{rows}\n]}}'


def render(outcome: Outcome) -> bytes:
    head = json.dumps(findings(outcome), indent=1, allow_nan=False).removesuffix("\n}")
    return f'{head},\n "gates": {gate_table(outcome.columns)}\n}}\n'.encode()
