"""A PDK's transistor wrappers, and the edits that make them forward our parameters.

The edits are neutral: a card that gives none of our values simulates as it did before.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..annotation.profile import FACTORS, NATIVE_PARAMETERS
from ..base.units import parse_number
from ..spice.cards import locate, split, unquoted
from ..spice.document import card_pattern
from ..spice.syntax import CONTINUED, names_in

_GEOMETRY = [name for names in NATIVE_PARAMETERS.values() for name in names]
_BSIM4_FACTORS = {"ngspice": ["mulu0"], "hspice": ["mulu0", "mulid0"], "xyce": []}
_BRACKET = re.compile(rf"\n[ \t]*(\.(subckt|ends)\b{CONTINUED})", re.IGNORECASE)
_CARDS = card_pattern(r"[mnxy]|\.param\b")
_PSP_MODEL = re.compile(
    r"\n[ \t]*\.model\s+([^\s.]+)\S*\s+(?:psp|[np]mos[\s(+]+level\s*=\s*(?:69|103)\b)",
    re.IGNORECASE,
)
_NUDGE = "1e-12"
"""ngspice reads a passed nf of 3, 6 or 7 as a hair more, and its stress sum then runs over one
finger too many. A hair less is safe on a card that gives its own junction areas.
"""


class Edit(NamedTuple):
    start: int
    stop: int
    text: str


class Wrapper:
    """A subcircuit that may be a transistor: it has four to six pins, a W and an L."""

    def __init__(self, scan: str, header: re.Match[str], stop: int, outermost: int) -> None:
        self._header = header
        self.start = outermost
        """Of the line that opens it, or that opens the subcircuit round it."""
        words, self._declared = split(header[1])
        self.name = words[1].lower() if words[1:] else ""
        cards = list(_CARDS.finditer(scan, header.end(), stop))
        for card in cards:
            self._declared |= split(card[1])[1] if card[1][0] == "." else {}
        is_sized = len(words[2:]) in (4, 5, 6) and {"w", "l"} <= self._declared.keys()
        self._cards = [card for card in cards if card[1][0] != "." and is_sized]

    def transistors(self, is_psp: Mapping[str, bool]) -> Iterator[tuple[re.Match[str], bool]]:
        """Its transistor cards and its calls of other wrappers, and whether each is PSP.

        `is_psp` holds the wrappers that are known so far, and the PSP models.
        """
        for card in self._cards:
            words = [word.lower() for word in split(card[1])[0]]
            letter, model = words[0][0], words[-1]
            # Xyce names a compiled Verilog-A device in the card's first word: YPSP103_VA.
            psp = is_psp.get(model) or "psp" in (words[0] if letter == "y" else model)
            if letter == "m" or (letter in "ny" and psp) or (letter == "x" and model in is_psp):
                yield card, psp

    def edits(self, is_psp: Mapping[str, bool], simulator: str) -> Iterator[Edit]:
        added: dict[str, str] = {}
        for card, psp in self.transistors(is_psp):
            given, new = split(card[1])[1], {}
            for name in (*_GEOMETRY, "delvto", *(["factuo"] if psp else _BSIM4_FACTORS[simulator])):
                own = unquoted(given.get(name, ""))
                if not (self._uses(own, name) or _is_estimated(name, given)):
                    new[name] = f"'{self._forwarded(name, own)}'"
                    if name not in self._declared:
                        added[name] = str(int(name in FACTORS))
            takes_nf = any(self._uses(given.get(size, ""), "nf") for size in ("w", "m"))
            if "nf" not in given and "nf" in self._declared and not takes_nf:
                new["nf"] = "'(sd>0) ? nf : 1'"  # SD means nothing without the count of fingers.
            elif simulator == "ngspice" and not psp and _needs_nudge(card[1], given):
                count = unquoted(given["nf"])
                new["nf"] = f"'({count})-{_NUDGE}*(sd>0)*(({count})>1.5)'"
            if new:
                yield _edit(card, new)
        if added:
            yield _edit(self._header, added)

    def gives_sc(self, is_psp: Mapping[str, bool]) -> bool:
        """Then no neutral edit can forward SCA, SCB and SCC."""
        return any(_is_estimated("sca", split(card[1])[1]) for card, _ in self.transistors(is_psp))

    def _uses(self, expression: str, name: str) -> bool:
        """Whether it depends on `name`, if only by way of the wrapper's other parameters."""
        found: set[str] = set()
        pending = [expression]
        while pending:
            new = set(names_in(pending.pop().lower())) - found
            found |= new
            pending += [self._declared[each] for each in new if each in self._declared]
        return name in found

    def _forwarded(self, name: str, own: str) -> str:
        """What the card gets for `name`, where it had the value `own` or none."""
        neutral = int(name in FACTORS)
        default = unquoted(self._declared.get(name, str(neutral)))
        is_set = f"({name}>0)" if name in _GEOMETRY else f"(abs({name}-{neutral})>0)"
        if parse_number(default) != neutral:
            # The wrapper has ignored this default so far, and must go on doing so.
            is_set = f"({is_set}&&(abs({name}-({default}))>1e-9*abs({name})))"
            value = f"({is_set} ? {name} : {neutral})"
        else:
            value = name
        if not own:
            return value
        if name not in _GEOMETRY:
            return f"({own}){'*' if neutral else '+'}{value}"
        return value if parse_number(own) == 0 else f"{is_set} ? {name} : ({own})"


def _is_estimated(name: str, given: Mapping[str, str]) -> bool:
    """A given SCA, even zero, would switch off the model's own estimate from SC."""
    return name.startswith("sc") and "sc" in given and name not in given


def _needs_nudge(card: str, given: Mapping[str, str]) -> bool:
    return card[0] in "mM" and {"nf", "ad", "as"} <= given.keys() and _NUDGE not in given["nf"]


def _edit(card: re.Match[str], values: Mapping[str, str]) -> Edit:
    return Edit(card.start(1) - 1, card.end(1) - 1, locate(card[1]).edited({}, values))


def _subcircuits(scan: str) -> Iterator[Wrapper]:
    opened: list[re.Match[str]] = []
    for match in _BRACKET.finditer(scan):
        if match[2].lower() == "subckt":
            opened.append(match)
        elif opened:
            outermost = opened[0].start()
            yield Wrapper(scan, opened.pop(), match.start(), outermost)


def find_wrappers(texts: Mapping[str, str]) -> tuple[dict[str, list[Wrapper]], dict[str, bool]]:
    """The wrappers in each file, and the `is_psp` that their methods take."""
    scans = {path: "\n" + text for path, text in texts.items()}
    found = {path: list(_subcircuits(scan)) for path, scan in scans.items()}
    is_psp = {name.lower(): True for scan in scans.values() for name in _PSP_MODEL.findall(scan)}
    everyone = [each for own in found.values() for each in own]
    while new := {
        w.name: psp for w in everyone if w.name not in is_psp for _, psp in w.transistors(is_psp)
    }:
        is_psp |= new
    return {p: [w for w in own if any(w.transistors(is_psp))] for p, own in found.items()}, is_psp
