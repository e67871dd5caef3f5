"""The measurements that `--measure` adds to a bench, as ngspice commands."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..base.errors import InputError, listing
from .vectors import PROBE, split_words

EXAMPLES = {
    "tran": "tran vout avg v(out) from=90u to=100u",
    "dc": "dc trip when v(out)=0.9",
    "ac": "ac gain max vdb(out)",
    "sp": "sp gain max vdb(out)",
}
"""One measurement for each analysis that ngspice can measure."""
_NAME = re.compile(r"[a-z_]\w*")
_UNSAFE = re.compile(r"[\x00-\x1f;`\\]|[<>](?=[^\"]*(?:\"[^\"]*\"[^\"]*)*$)")
"""What would end the line, start a program or redirect the output. `"bus<0>"` may be quoted."""
_PAR = re.compile(r"\bpar\(\s*'([^']*)'\s*\)")
_PARAM = re.compile(r"param\s*=\s*['{]?(.*?)['}]?")


class Measure(NamedTuple):
    analysis: str
    name: str
    body: str
    """What follows the name."""
    private_name: str
    """ngspice stores a result as a vector, and so would replace a net of the user's name."""

    @property
    def line(self) -> str:
        return f"meas {self.analysis} {self.name} {self.body}"

    @property
    def probes(self) -> list[str]:
        """Return the vectors that must be saved for it."""
        found = []
        for probe in PROBE.findall(self.body):
            nets = probe[probe.find("(") + 1 : -1].split(",")
            found += [f"v({net.strip()})" for net in nets] if probe[0] == "v" else [probe]
        return found


def parse_measures(texts: Sequence[str], analyses: Sequence[str]) -> list[Measure]:
    """Check each `--measure` against the bench's analyses. It may start with `meas` or `.meas`."""
    measures: list[Measure] = []
    for index, text in enumerate(texts):
        if unsafe := _UNSAFE.search(text.replace("\t", " ")):
            raise InputError(
                f"--measure takes one measurement on one line, so it cannot hold {unsafe[0]!r}; "
                "repeat the flag for another, and put a bus name in double quotes"
            )
        words = split_words(text.lower())
        if words and words[0] in ("meas", ".meas", "measure", ".measure"):
            del words[0]
        if len(words) < 3 or words[0] not in EXAMPLES or not _NAME.fullmatch(words[1]):
            raise InputError(
                f"--measure '{text}' must be an analysis (tran, dc, ac or sp), a name and what to "
                f"measure, as in '{EXAMPLES['tran']}'"
            )
        if words[0] not in analyses:
            others = f"; it runs {listing(analyses)}" if analyses else ""
            raise InputError(f"--measure {words[1]}: the bench runs no {words[0]} analysis{others}")
        if any(each.name == words[1] for each in measures):
            raise InputError(f"--measure gives the name '{words[1]}' twice; rename one of them")
        measures.append(Measure(words[0], words[1], " ".join(words[2:]), f"ldeannotate_m{index}"))
    return measures


def measuring_commands(measure: Measure, measures: Sequence[Measure]) -> Iterator[str]:
    """Yield the commands for one measurement. The last of them prints it.

    ngspice takes `par('...')` and `param='...'` only in a `.meas` line, so they become `let`.
    """
    earlier = {each.name: each.private_name for each in measures[: measures.index(measure)]}
    if param := _PARAM.fullmatch(measure.body):
        expression = re.sub(
            r"(?<!\b[vi]\()\b[a-z_]\w*", lambda m: earlier.get(m[0], m[0]), param[1]
        )
        yield f"let {measure.private_name} = {expression}"
        yield f"print {measure.private_name}"
        return
    body = re.sub(r"=\s*([a-z_]\w*)\b(?!\()", lambda m: f"={earlier.get(m[1], m[1])}", measure.body)
    for number, call in enumerate(_PAR.finditer(body)):
        vector = f"{measure.private_name}_{number}"
        yield f"let {vector} = {call[1]}"
        body = body.replace(call[0], vector, 1)
    yield f"meas {measure.analysis} {measure.private_name} {body}"
