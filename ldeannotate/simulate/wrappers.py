"""A PDK's transistor wrappers, and the edits that make them forward our parameters.

The edits are neutral: an instance that gives none of our values simulates as it did before.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

from ..annotation.profile import FACTORS, NATIVE_PARAMETERS
from ..base.units import parse_number
from ..spice.cards import locate, split, unquoted
from ..spice.document import Definition, card_pattern
from ..spice.edits import Edit
from ..spice.files import SpiceFile, SubcircuitSpan
from ..spice.syntax import names_in

_GEOMETRY = [name for names in NATIVE_PARAMETERS.values() for name in names]
_BSIM4_FACTORS = {"ngspice": ["mulu0"], "hspice": ["mulu0", "mulid0"], "xyce": []}
_CARDS = card_pattern(r"[mnxy]|\.param\b")
_PSP_MODEL = re.compile(
    r"\n[ \t]*\.model\s+([^\s.]+)\S*\s+(?:psp|[np]mos[\s(+]+level\s*=\s*(?:69|103)\b)",
    re.IGNORECASE,
)
_PSP_LEVEL = re.compile(r"(?:level|LEVEL|Level)\s*=\s*(?:69|103)\b")
_NUDGE = "1e-12"
"""ngspice reads a passed nf of 3, 6 or 7 as slightly more, and its stress sum then runs over one
finger too many. Slightly less is safe on a line that gives its own junction areas.
"""


SpanEdit = tuple[int, int, str]
"""A span of a file, and its new text."""


class Wrapper:
    """A subcircuit that may be a transistor: it has four to six pins, a W and an L."""

    def __init__(self, file: SpiceFile, span: SubcircuitSpan) -> None:
        self.name, self.start = span.name, span.outermost
        self._header = span.header.start, file.text[span.header.start : span.header.stop]
        words, self._declared = split(self._header[1])
        has_pins = len(words[2:]) in (4, 5, 6)
        body = _CARDS.finditer(file.scan, span.header.stop, span.footer.start + 1)
        cards = list(body) if has_pins else []
        for card in cards:
            self._declared |= split(card[1])[1] if card[1][0] == "." else {}
        is_sized = {"w", "l"} <= self._declared.keys()
        self._cards = [card for card in cards if card[1][0] != "." and is_sized]

    def transistors(self, is_psp: Mapping[str, bool]) -> Iterator[tuple[re.Match[str], bool]]:
        """Yield its transistor lines and its calls of other wrappers, and whether each is PSP.

        `is_psp` holds the wrappers that are known so far, and the PSP models.
        """
        for card in self._cards:
            words = [word.lower() for word in split(card[1])[0]]
            letter, model = words[0][0], words[-1]
            # Xyce names a compiled Verilog-A device in the card's first word: YPSP103_VA.
            psp = is_psp.get(model) or "psp" in (words[0] if letter == "y" else model)
            if letter == "m" or (letter in "ny" and psp) or (letter == "x" and model in is_psp):
                yield card, psp

    def edits(self, is_psp: Mapping[str, bool], simulator: str) -> Iterator[SpanEdit]:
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
                yield _change(card.start(1) - 1, card[1], new)
        if added:
            yield _change(*self._header, added)

    def gives_sc(self, is_psp: Mapping[str, bool]) -> bool:
        """Tell whether it gives the model SC. No neutral edit can then forward SCA, SCB and SCC."""
        return any(_is_estimated("sca", split(card[1])[1]) for card, _ in self.transistors(is_psp))

    def _uses(self, expression: str, name: str) -> bool:
        """Tell whether an expression depends on `name`, if only through the wrapper's other
        parameters.
        """
        found: set[str] = set()
        pending = [expression]
        while pending:
            new = set(names_in(pending.pop().lower())) - found
            found |= new
            pending += [self._declared[each] for each in new if each in self._declared]
        return name in found

    def _forwarded(self, name: str, own: str) -> str:
        """Return what the inner transistor gets for `name`, where it had the value
        `own` or none.
        """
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
    """Tell whether the model estimates this from SC. A given SCA, even zero, would
    switch that off.
    """
    return name.startswith("sc") and "sc" in given and name not in given


def _needs_nudge(card: str, given: Mapping[str, str]) -> bool:
    return card[0] in "mM" and {"nf", "ad", "as"} <= given.keys() and _NUDGE not in given["nf"]


def _change(start: int, text: str, values: Mapping[str, str]) -> SpanEdit:
    return start, start + len(text), locate(text).edited({}, values)


class Wrappers:
    """The wrappers in some files, in every section."""

    def __init__(self, files: Iterable[SpiceFile], simulator: str) -> None:
        found = {file: [Wrapper(file, span) for span in file.subcircuits] for file in files}
        self._simulator = simulator
        self._is_psp: dict[str, bool] = {}
        """The wrappers and the PSP models by name, and whether each is PSP."""
        for file in found:
            if "psp" in file.text.lower() or _PSP_LEVEL.search(file.text):
                self._is_psp |= {name.lower(): True for name in _PSP_MODEL.findall(file.scan)}
        everyone = [each for own in found.values() for each in own]
        while new := {
            each.name: psp
            for each in everyone
            if each.name not in self._is_psp
            for _, psp in each.transistors(self._is_psp)
        }:
            self._is_psp |= new
        self.by_file = {
            file: [each for each in own if any(each.transistors(self._is_psp))]
            for file, own in found.items()
        }

    def names(self) -> list[str]:
        return sorted({each.name for own in self.by_file.values() for each in own})

    def names_giving_sc(self) -> list[str]:
        everyone = (each for own in self.by_file.values() for each in own)
        return sorted({each.name for each in everyone if each.gives_sc(self._is_psp)})

    def changes(self, file: SpiceFile) -> Iterator[SpanEdit]:
        """Yield what makes a file's wrappers forward our parameters."""
        for wrapper in self.by_file[file]:
            yield from wrapper.edits(self._is_psp, self._simulator)

    def edits(self, subcircuit: Definition) -> Iterator[Edit]:
        """Yield the same for one subcircuit of the file level, and for those inside it."""
        source = subcircuit.header.source
        for wrapper in self.by_file[source.file]:
            if wrapper.start == subcircuit.header.start:
                changes = wrapper.edits(self._is_psp, self._simulator)
                yield from (Edit(source, *change) for change in changes)
