"""The commands of a bench: the lines of its `.control` blocks, or of a script that it sources."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_BLOCK = re.compile(r"^[ \t]*\.control\b.*?(?=^[ \t]*\.endc\b|\Z)", re.I | re.M | re.DOTALL)
_DOT_LINE = re.compile(r"^[ \t]*\.[a-z]", re.IGNORECASE | re.MULTILINE)
_LINE = re.compile(r"^[ \t]*[^\s*#+][^\r\n]*(?:\s*\n[ \t]*\+[^\r\n]*)*", re.MULTILINE)
_CONTINUATION = re.compile(r"\s*\n[ \t]*\+")
_QUOTED = r"\"[^\"\n]*\"|'[^'\n]*'"
_COMMENT = re.compile(rf"({_QUOTED})|(?:;|[ \t]\$[ \t]|[ \t]//).*")
_REDIRECTION = re.compile(rf"({_QUOTED})|>>?&?[ \t]*((?:{_QUOTED}|\S)*)")
_HAS_OUTPUT = frozenset({"echo", "print", "meas", "fourier", "write", "wrdata", "asciiplot"})


class BenchFile(NamedTuple):
    text: str
    is_script: bool
    """Whether it is read by `source`, or at start-up."""


class Command(NamedTuple):
    text: str
    """The command as it is written, with its continuation lines."""
    word: str
    """Its first word, in lower case."""
    arguments: str
    """The rest on one line, without a comment or a redirection."""
    output_file: str
    """Where `>` or `>>` sends what it prints; empty if it goes to standard output."""


def parse_command(text: str) -> Command:
    """Split one command or dot line into its parts.

    >>> parse_command('ECHO "a > $&b" >> out.txt ; why')[1:]
    ('echo', '"a > $&b"', 'out.txt')
    """
    line = _CONTINUATION.sub(" ", _COMMENT.sub(lambda match: match[1] or "", text))
    word, arguments = [*line.split(None, 1), "", ""][:2]
    files = []
    if word.lower() in _HAS_OUTPUT:
        files = [match[2] for match in _REDIRECTION.finditer(arguments) if not match[1]]
        arguments = _REDIRECTION.sub(lambda match: match[1] or "", arguments)
    return Command(text, word.lower(), arguments.strip(), files[-1] if files else "")


def holds_circuit(text: str) -> bool:
    return bool(_DOT_LINE.search(text))


def command_spans(text: str, is_script: bool) -> list[tuple[int, int]]:
    """Return the `.control` blocks, or all of a file that is sourced and holds no circuit."""
    if is_script and not holds_circuit(text):
        return [(0, len(text))]
    return [match.span() for match in _BLOCK.finditer(text)]


def commands_in(file: BenchFile) -> Iterator[Command]:
    """Yield the file's commands. Each block starts with one whose word is `.control`."""
    for span in command_spans(*file):
        yield from (parse_command(match[0]) for match in _LINE.finditer(file.text, *span))


def dot_lines(file: BenchFile) -> Iterator[Command]:
    """Yield the lines such as `.tran` and `.save` that stand outside the file's commands."""
    circuit = _BLOCK.sub("", file.text)
    for start in _DOT_LINE.finditer(circuit):
        if line := _LINE.match(circuit, start.start()):
            yield parse_command(line[0])


def with_commands_rewritten(file: BenchFile, rewrite: Callable[[list[Command]], list[str]]) -> str:
    """Return the file's text. `rewrite` gets a block's commands, and gives a text for each."""
    text = file.text
    for start, stop in reversed(command_spans(*file)):
        text = text[:start] + _rewritten_block(text[start:stop], rewrite) + text[stop:]
    return text


def _rewritten_block(block: str, rewrite: Callable[[list[Command]], list[str]]) -> str:
    texts = iter(rewrite(list(map(parse_command, _LINE.findall(block)))))
    return _LINE.sub(lambda _: next(texts), block)
