"""The patterns of SPICE text: where a card ends, what a value is, and what is only comment.

Only single characters are repeated possessively, as Python before 3.11.5 loses its place in such
a group. Each repeat of a group is unambiguous instead, so that no pattern backtracks far.
"""

import re

_PLUS = r"\n[ \t\r\n]*+(?:[*$;][^\n]*+[ \t\r\n]*+)*\+"
_BACKSLASH = r"(?:(?<=[ \t\\]\\)|(?<=[ \t\\]\\\r))\n"
CONTINUED = rf"[^\n]*+(?:(?:{_PLUS}|{_BACKSLASH})[^\n]*+)*"
"""This matches the rest of a line and its `+` lines, between which comments may stand.

A line that ends in two backslashes, or in one on its own, goes on too.
"""

NAME = r"[^\s=,'\"{}()]++"
QUOTED = r"'[^']*+'|\"[^\"]*+\"|\{(?:[^{}]++|\{[^{}]*+\})*\}"
_GROUP = r"\((?:[^()]++|\((?:[^()]++|\((?:[^()]++|\([^()]*+\))*\))*\))*\)"
_BARE = rf"(?:[^\s,()'\"{{]++|{QUOTED}|{_GROUP}|['\"{{])+"
_SPACED_OPERATOR = r"(?:\s++(?:[-+*/^?:<>&|]++=?|[=!]=)\s*+|(?<=[-+*/^?])\s++)"
VALUE = rf"{_BARE}(?:{_SPACED_OPERATOR}(?!{NAME}\s*+=(?!=)){_BARE})*"
"""This matches a number or an expression. Outside quotes and brackets, a space needs an
operator.
"""
names_in = re.compile(r"(?<![\w.])[a-z_]\w*").findall
"""This returns the parameters and functions that an expression in lower case uses."""

# `$1` is a net of KLayout's; any other `$` after a space starts a comment.
_COMMENT = re.compile(r"(?:;|\$(?<!\S\$)(?!\d)|//(?<!\S//))[^\n]*+")
_COMMENT_LINE = re.compile(r"\n[ \t]*+\*[^\n]*+")
_CARD = re.compile(rf"\S{CONTINUED}")
_STAR = re.compile(r"\n[ \t]*+\+[ \t]*+(\*)|\*(?<=[ \t]\*)\*++[A-Za-z]")
_MARK = re.compile(r"(\n[ \t]*+)\+")
_INDENTED_MARK = re.compile(r"\n[ \t]++\+")
_OPEN_END = re.compile(r"(?:\\\\|(?<=\s)\\)(?= ?\n)")
_FORMULA_CARD = re.compile(r"\s*+\.(?:param|func|if|elseif)", re.IGNORECASE)
_PROSE = re.compile(r"\*++(?:\s*+$|[^=]*?\w\s++\w++(?!\s*+[=(]))")
_ASSIGNMENT = re.compile(rf"(\b\w++\s*+=\s*+{VALUE})|\w++|\S")


def without_comments(text: str) -> str:
    r"""Return a statement with its comments and continuation marks blanked out, at the same length.

    >>> without_comments("M1 w='2 ; twice\n+ * k'\n+ * a remark").split()
    ['M1', "w='2", '*', "k'"]
    """
    text = text.replace("\r\n", " \n").replace("\r", "\n")
    if "\\\n" in text or "\\ \n" in text:
        text = _OPEN_END.sub(_blank, text)
    if "*" in text:
        text = _COMMENT_LINE.sub(_blank, "\n" + text)[1:]
    if "$" in text or ";" in text or "//" in text:
        text = _COMMENT.sub(_blank, text)
    if "*" in text and _STAR.search(text):
        text = _without_remarks(text)
    return _without_marks(text) if "\n" in text else text


def file_without_comments(text: str) -> str:
    """Return many statements without their comments. Each line keeps its number, but not its
    length.
    """
    text = _COMMENT_LINE.sub("\n", text)
    if "$" in text or ";" in text or "//" in text:
        text = _COMMENT.sub("", text)
    if "*" in text and _STAR.search(text):
        text = _CARD.sub(lambda card: _without_remarks(card[0]), text)
    return _without_marks(text)


def _without_marks(text: str) -> str:
    if _INDENTED_MARK.search(text):
        return _MARK.sub(r"\1 ", text)
    return text.replace("\n+", "\n ")


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _without_remarks(text: str) -> str:
    """Blank each `+ * words` and `**words`, but not where the star is an operator.

    It is one inside quotes and brackets, and on a line that holds only formulas. As in ngspice, a
    parameter on a `+ *` line still counts.
    """
    is_formula = bool(_FORMULA_CARD.match(text))
    at = 0 if is_formula else len(text.partition("=")[0])  # Names of nets may hold anything.
    pieces, copied, nesting = [], 0, Nesting()
    for star in _STAR.finditer(text):
        start = star.start(1 if star[1] else 0)
        if start < copied:
            continue
        nesting.read(text[at:start])
        at = max(at, start)
        if nesting.is_open:
            continue
        stop = end if (end := text.find("\n", start)) >= 0 else len(text)
        line = text[start:stop]
        if not star[1]:
            line = " " * len(line)
        elif is_formula and not _PROSE.match(line):
            continue
        else:
            line = _ASSIGNMENT.sub(lambda part: part[1] or _blank(part), line)
        pieces += [text[copied:start], line]
        copied, at = stop, max(at, stop)
    return "".join(pieces) + text[copied:]


class Nesting:
    """A record of whether the text that was read so far ends inside quotes or brackets."""

    def __init__(self, text: str = "") -> None:
        self._quotes = self._depth = 0
        self.read(text)

    def read(self, text: str) -> None:
        self._quotes += text.count("'") + text.count('"')
        self._depth += text.count("(") + text.count("{") - text.count(")") - text.count("}")

    @property
    def is_open(self) -> bool:
        return self._quotes % 2 == 1 or self._depth > 0
