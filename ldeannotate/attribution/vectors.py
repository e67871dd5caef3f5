"""The vector expressions in a bench's commands, and what their text says about their unit."""

import re
from collections.abc import Iterable, Iterator

from .commands import Command

PROBE = re.compile(r"(?<![\w.])(?:v|i|vdb|vm|vp|vr|vi)\((?:\"[^\"]*\"|[^()])*\)|@[\w.]+\[\w+\]")
"""A voltage, a current or a device's value, such as `v(a,b)` or `@m1[gm]`."""
_PIECE = re.compile(r"\"[^\"]*\"|'[^']*'|[()\[\]]|\s+|[^\s()\[\]\"']+")
_OPERATORS = tuple("+-*/^%,<>=&|?:")
_PLOT_OPTIONS = {
    **dict.fromkeys(("xlimit", "ylimit", "xindices", "xl", "yl"), 2),
    **dict.fromkeys(("xcompress", "xdelta", "ydelta", "xlabel", "ylabel", "title"), 1),
    **dict.fromkeys(("xlog", "ylog", "loglog", "linear", "nogrid", "polar", "smith"), 0),
    **dict.fromkeys(("smithgrid", "samep", "linplot", "combplot", "pointplot", "nointerp"), 0),
    **dict.fromkeys(("retraceplot", "digitop", "kicad", "plainplot", "xycontour"), 0),
}
"""The words of `plot` that name no vector, with the number of values that follow each."""
_NUMBER = r"\d*\.?\d+(?:e[-+]?\d+)?"
_NET = r"[a-z_][\w.#]*|[vi]\([^()]*\)"
_STACKED = re.compile(rf"({_NET})\+{_NUMBER}")
_IN_DECIBELS = re.compile(r"(?:v?db\(|20\*log(?:10)?\()")
_DECIBEL_CALL = re.compile(r"^(v?)db\(")
_PHASE_CALL = re.compile(r"(?<![\w.])(?:c?ph|c?phase|(v)p)\(")
_ONLY_CONSTANTS = re.compile(r"(?:[-+*/().\d]|pi|atan|unwrap)*")
_KEEPS_UNIT = re.compile(r"(?<![\w.])(?:abs|mag|real|mean|avg|vecmax|vecmin|maximum|minimum)\(")
_TERM = re.compile(rf"{PROBE.pattern}|{_NUMBER}[a-z]*|[a-z_][\w.#]*\(?|[*/^]")
_X_UNITS = {"tran": "s", "ac": "Hz", "sp": "Hz"}
_READS_A_VALUE = frozenset({"find", "avg", "max", "min", "pp", "rms"})
_READS_A_PLACE = frozenset({"when", "trig", "max_at", "min_at"})


def split_words(text: str) -> list[str]:
    """Split at the spaces that are outside quotes and brackets."""
    words, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if piece.isspace() and depth <= 0:
            words.append("")
        else:
            words[-1] += piece
    return list(filter(None, words))


def split_expressions(text: str) -> list[str]:
    """Split a list of vector expressions as ngspice does, and leave out the options of `plot`.

    >>> split_expressions("v(a) - v(b) db(v( c )) xlimit 0 1u title 'My plot' d vs e")
    ['v(a)-v(b)', 'db(v( c ))', 'd', 'vs', 'e']
    """
    found: list[str] = []
    words = iter(split_words(text.lower()))
    for word in words:
        if word in _PLOT_OPTIONS:
            for _ in range(_PLOT_OPTIONS[word]):
                next(words, "")
        elif found and found[-1] != "vs" and _continues(found[-1], word):
            found[-1] += word
        else:
            found.append(word)
    return found


def _continues(expression: str, word: str) -> bool:
    is_call = word.startswith("(") and expression in ("v", "i", "db", "vdb", "mag", "abs", "deriv")
    return expression.endswith(_OPERATORS) or word.startswith(_OPERATORS) or is_call


def underlying(expression: str, definitions: "Definitions") -> str:
    """Return the vector that a plotted expression only displays in another way.

    That is a net that is raised to stack it above others, or the complex vector behind a gain in
    decibels or a phase.

    >>> [underlying(e, Definitions([])) for e in ("clk+2", "vdb(out)", "180/pi*cph(v(a)/v(b))")]
    ['clk', 'v(out)', 'v(a)/v(b)']
    """
    if stacked := _STACKED.fullmatch(expression):
        return stacked[1]
    for text, pattern in ((expression, _DECIBEL_CALL), (definitions.of(expression), _PHASE_CALL)):
        if call := pattern.search(text):
            end = _closing_bracket(text, call.end())
            inner, rest = text[call.end() : end], text[: call.start()] + text[end + 1 :]
            if not rest or (pattern is _PHASE_CALL and _ONLY_CONSTANTS.fullmatch(rest)):
                return f"v({inner})" if call[1] else inner
    return expression


def _closing_bracket(text: str, start: int) -> int:
    """Return the position of the bracket that closes the one before `start`."""
    depth = 1
    for position in range(start, len(text)):
        depth += (text[position] == "(") - (text[position] == ")")
        if not depth:
            return position
    return len(text)


class Definitions:
    """What the bench's `let` and `meas` lines define, by lower-case name."""

    def __init__(self, commands: Iterable[Command]) -> None:
        self._lets: dict[str, list[str]] = {}
        self._measures: dict[str, list[list[str]]] = {}
        for command in commands:
            arguments = command.arguments.lower()
            if command.word == "let" and "=" in arguments:
                name, expression = "".join(arguments.split()).split("=", 1)
                self._lets.setdefault(name.partition("[")[0], []).append(expression)
            elif command.word in ("meas", ".meas", ".measure") and arguments.count(" ") >= 2:
                words = split_words(arguments)
                self._measures.setdefault(words[1], []).append(words)

    def __contains__(self, name: str) -> bool:
        return name in self._lets or name in self._measures

    def of(self, name: str) -> str:
        """Return the expression that `let` gives a name, or else the name itself."""
        return self._lets[name][-1] if name in self._lets else name

    def is_counter(self, name: str, seen: frozenset[str] = frozenset()) -> bool:
        """Return whether `let` computes a name from numbers and other such names alone."""
        if name not in self._lets or name in self._measures:
            return False
        text = " ".join(self._lets[name])
        others = set(re.findall(r"(?<![\w.])[a-z_$@][\w.#]*\(?", text)) - seen - {name}
        return all(self.is_counter(each, seen | {name}) for each in others)

    def unit(self, expression: str, seen: frozenset[str] = frozenset()) -> str:
        """Return the unit of a name or expression, or "" unless its text makes that certain.

        >>> from .commands import parse_command
        >>> lines = "meas tran top max v(a)", "let drop = abs(top - v(b))", "let mv = 1000 * drop"
        >>> list(map(Definitions(map(parse_command, lines)).unit, ["top", "drop", "mv", "-i(v1)"]))
        ['V', 'V', '', 'A']
        """
        expression = "".join(expression.split())
        if expression in seen:
            return ""
        units = set(self._units(expression, seen | {expression}))
        return units.pop() if len(units) == 1 else ""

    def _units(self, expression: str, seen: frozenset[str]) -> Iterator[str]:
        """Yield the unit of each definition of a name, or of each term of a sum."""
        if expression in self:
            lets = (e for e in self._lets.get(expression, ()) if not re.fullmatch(_NUMBER, e))
            yield from (self.unit(each, seen) for each in lets)
            yield from (self._measured_unit(e, seen) for e in self._measures.get(expression, ()))
        elif _IN_DECIBELS.match(expression.lstrip("-")):
            yield "dB"
        else:
            for term in _TERM.findall(_KEEPS_UNIT.sub("(", expression)):
                if term.startswith(("v(", "vm(", "vr(", "vi(")):
                    yield "V"
                elif term.startswith("i(") or term.endswith("#branch"):
                    yield "A"
                elif not re.match(r"[\d.]", term):
                    yield self.unit(term, seen) if term in self else ""

    def _measured_unit(self, words: list[str], seen: frozenset[str]) -> str:
        analysis, _, function, vector = [*words, "", ""][:4]
        if function in _READS_A_VALUE:
            return self.unit(vector, seen)
        return _X_UNITS.get(analysis, "") if function in _READS_A_PLACE else ""
