"""The error lines in what ngspice prints, each with the lines that explain it."""

import re
from collections.abc import Iterator

_ERROR = re.compile(
    r"\b(?:error|fatal|unknown|undefined|unable|could not|can't find|too small|aborted"
    r"|is not available or|no such|too (?:few|many) param\w*|permission denied|no space left)\b"
    r"| failed!",
    re.IGNORECASE,
)
_HARMLESS = re.compile(
    r"^circuit:|^[^=:]+=\s*[-+]?\d"  # The title, or a printed value.
    r"|display type|file spinit"  # What `plot` says in batch mode, and a missing default file.
    r"|^\.\w+: no such command"  # A dot line in a .control block, which ngspice passes over.
    r"|^error: incomplete or empty netlist",  # Version 45 ends thus after any other error.
    re.IGNORECASE,
)
_INTRODUCTION = re.compile(r"error on line.*:$", re.IGNORECASE)
"""It is followed by the line of the netlist, and then by what is wrong with that."""
_SUMMARY = re.compile(r"simulation interrupted|simulation\(s\) aborted|fatal error in", re.I)
"""These lines only say that something went wrong. The reason stands before them."""
_ROUTINE = re.compile(r"note:|trying |netlist line no|warning: (?:further|last|.*stepping)", re.I)
_NO_SOLUTION = re.compile(r"op failed|\bop: timestep|matrix is singular", re.IGNORECASE)
_SINGULAR = re.compile(r"Warning: singular matrix")
"""ngspice often gets over this warning. Where it does not, the warning names the node."""
_LONGEST = 240


def error_lines(output: str) -> list[str]:
    """Return each error once, with those that give a reason first.

    >>> error_lines("Error on line 6 or its substitute:\\n  m1 a b 0 0 n\\nno valid model\\n")
    ['Error on line 6 or its substitute: m1 a b 0 0 n: no valid model']
    >>> error_lines("Something new\\n  Simulation interrupted due to error!\\n")
    ['Something new', 'Simulation interrupted due to error!']
    """
    lines = [" ".join(line.split()) for line in output.splitlines() if line.strip()]
    errors = list(_errors(lines))
    if any(map(_NO_SOLUTION.search, errors)):
        errors[:0] = [line[match.start() :] for line in lines if (match := _SINGULAR.search(line))][
            :1
        ]
    found = dict.fromkeys(line[:_LONGEST] for line in errors)
    return sorted(found, key=lambda line: bool(_SUMMARY.search(line)))


def _errors(lines: list[str]) -> Iterator[str]:
    explained_until = 0
    for index, line in enumerate(lines):
        if index < explained_until or not _ERROR.search(line) or _HARMLESS.search(line):
            continue
        if _INTRODUCTION.search(line):
            details = [each for each in lines[index + 1 : index + 3] if not _SUMMARY.search(each)]
            line = f"{line} {': '.join([each[:100] for each in details])}"
            explained_until = index + 1 + len(details)
        elif _SUMMARY.search(line) and index > explained_until:
            reason = lines[index - 1]
            if not (_ROUTINE.match(reason) or _HARMLESS.search(reason)):
                yield reason
        yield line
