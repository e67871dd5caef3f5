"""A slim copy of a circuit's libraries: the subcircuits, models and parameters that it reaches.

ngspice needs half a minute to load all of SKY130, and a fraction of a second for one transistor's
share. A definition is kept if its name occurs as a word anywhere in what is kept already, so any
doubt keeps more.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from fnmatch import translate
from typing import NamedTuple

from .document import Definition, Document, card_pattern
from .edits import Edit, pieces
from .source import Card, Include, Source

_STATEMENTS = card_pattern(r"[^\s*$;+#]")
_DEFINED_NAME = re.compile(r"\s*\.(?:model|func)[\s+]+(\S+)", re.IGNORECASE)
_BRANCH = re.compile(r"\s*\.(?:if|elseif|else|endif)\b", re.IGNORECASE)
_SETTING = re.compile(r"\s*\.(?:opt|glob|par)", re.IGNORECASE)
_EARLY_COMMAND = re.compile(r"^[ \t]*(pre_(?:osdi|set|codemodel)\b[^\r\n]*)", re.M | re.I)
_SEPARATORS = {code: " " for code in range(128) if not (chr(code).isalnum() or chr(code) == "_")}
_READ_BY_NGSPICE = ("temp", "temper", "tnom", "scale", "wnflag")
_FIRST_STATEMENT = re.compile(r"\n[ \t]*([^\s*$;])")

_COMMENT = re.compile(r"^[ \t]*\*(?!#).*", re.MULTILINE)
_VARIABLE = r"\{\$[^{}\s]*\}|\$\{[^{}\s]*\}|\$[&?#]?\w+(?:\[[^\]\s]*\])?"
_BUILT_BY_COMMAND = re.compile(rf"(?:\w|{_VARIABLE})+")
_BUILT_IN_CIRCUIT = re.compile(r"(?<=[\s=])\w*(?:\{[^{}\s]*\}\w*)+")
_NAMES_A_DEFINITION = re.compile(
    r"^[ \t]*(?:\*#[ \t]*)?(?:circbyline.*|(?:alterparam|altermod|showmod)[^=\n]*)[$`]",
    re.MULTILINE,
)
_READS_OUTSIDE_TEXT = re.compile(r"`|\bfread\b|<[ \t]*\S+\.\w+|\$<|\$argv")


class _Statement(NamedTuple):
    """A subcircuit or one statement of the file level."""

    card: Card
    names: Collection[str]
    """The first word of each name that it defines. One that defines none is always kept."""
    subcircuit: Definition | None = None


class SlimCopy:
    """What is left of a document's files once everything that nothing reaches is taken out.

    `edits_of` gives the edits to make in a subcircuit that is kept.
    """

    def __init__(
        self, document: Document, edits_of: Callable[[Definition], Iterable[Edit]] = lambda _: ()
    ) -> None:
        self._document, self._edits_of = document, edits_of
        self._statements = list(_statements(document))
        self._defining: dict[str, list[int]] = {}
        for index, statement in enumerate(self._statements):
            for name in statement.names:
                self._defining.setdefault(name, []).append(index)
        self._kept: dict[int, str] = {}
        self._words: set[str] = set()
        self.keep(" ".join(_READ_BY_NGSPICE))

    def keep(self, text: str) -> None:
        """Keep every definition that this text may name, and all that those reach."""
        pending = [text]
        while pending:
            new = set(_words(pending.pop())) - self._words
            self._words |= new
            indices = {index for word in new for index in self._defining.get(word, ())}
            pending += self._add(indices)

    def keep_circuit(self, commands: str = "") -> None:
        """Keep what the document's own instances and commands reach, and what these `commands` do.

        Files that `can_replace` refuses are simulated as they are, so all that they name is kept.
        """
        readings = list(self._document.readings())
        whole = [each for each in readings if not each.load or each.has_commands]
        texts = [each.text[each.start : each.stop] for each in whole]
        blocks = (each.text[start:stop] for each in whole for start, stop in each.file.commands)
        unnamed = [index for index, each in enumerate(self._statements) if not each.names]
        self.keep("\n".join([*texts, commands, *self._add(unnamed)]))
        if patterns := _built_names("\n".join(texts).lower(), "\n".join([*blocks, commands])):
            is_built = re.compile("|".join(map(translate, patterns))).match
            self.keep(" ".join(filter(is_built, self._defining)))
        for reading in readings:
            if reading.load and _is_continued_across_files(reading):
                self.keep(" ".join(self._defining))

    def can_replace(self, include: Include) -> bool:
        """Tell whether `text_of` a line's file can stand in for it. Commands are never slimmed."""
        return bool(include.source and not (include.is_nested or include.source.has_commands))

    def text_of(self, source: Source) -> str:
        """Return what is kept of a file and of all that it loads, as one file without includes."""
        inside = set(source.readings())
        if any(_is_continued_across_files(each) for each in inside if each.load):
            every = (e for d in self._document.definitions for e in self._edits_of(d))
            return _flattened(source, source.start, source.stop, every) + "\n"
        kept = (index for index in self._kept if self._statements[index].card.source in inside)
        return self._joined(kept)

    def definitions(self) -> str:
        """Return the definitions that are kept, for a circuit of ours in place of the user's.

        Options are taken from the files that the top file loads, but not from itself. Of the
        commands, only those stay that run before the circuit is read, as `pre_osdi` does.
        """
        wanted = [
            index
            for index, (card, names, _) in enumerate(self._statements)
            if _BRANCH.match(card.text)
            or (card.source.parent and not names and _SETTING.match(card.text))
        ]
        self.keep("\n".join(self._add(wanted)))
        files = self._document.files
        blocks = (file.text[start:stop] for file in files for start, stop in file.commands)
        early = "".join(f"{line}\n" for block in blocks for line in _EARLY_COMMAND.findall(block))
        return self._joined(self._kept) + (f".control\n{early}.endc\n" if early else "")

    def _add(self, indices: Iterable[int]) -> list[str]:
        """Keep these statements, and return the text of those that are new."""
        new = {index: self._text(self._statements[index]) for index in {*indices} - {*self._kept}}
        self._kept |= new
        return list(new.values())

    def _text(self, statement: _Statement) -> str:
        card, _, subcircuit = statement
        if subcircuit is None:
            return card.source.text[card.start : card.stop]
        footer = subcircuit.footer
        body = _flattened(card.source, card.start, footer.start, self._edits_of(subcircuit))
        return body + footer.text

    def _joined(self, indices: Iterable[int]) -> str:
        return "".join(self._kept[index] + "\n" for index in sorted(indices))


def _statements(document: Document) -> Iterator[_Statement]:
    """Yield parameters, subcircuits and the rest in turn. ngspice also sorts them apart."""
    for card in document.settings:
        is_param = card.text.lstrip()[:4].lower() == ".par"
        found = card.source.file.parameters_of(card.start, card.stop) if is_param else ({}, {})
        yield _Statement(card, _first_words([*found[0], *found[1], *_defined_name(card)]))
    for definition in document.definitions:
        yield _Statement(definition.header, _first_words([definition.name]), definition)
    for card in document.root.cards(_STATEMENTS):
        if card.text.split(None, 1)[0].lower() != ".end":
            yield _Statement(card, _first_words(_defined_name(card)))


def _defined_name(card: Card) -> list[str]:
    name = _DEFINED_NAME.match(card.text)
    return [name[1]] if name else []


def _words(text: str) -> list[str]:
    return text.lower().translate(_SEPARATORS).split()


def _first_words(names: Iterable[str]) -> set[str]:
    """Return the word by which each name is looked up: `nfet` for the bin `nfet.12`."""
    return {word for name in names for word in _words(name)[:1]}


def _flattened(source: Source, start: int, stop: int, edits: Iterable[Edit]) -> str:
    return "".join(map(str, pieces(source, start, stop, edits, lambda include: None)))


def _is_continued_across_files(source: Source) -> bool:
    """Tell whether a file goes on with the line before its include, or the line after with it."""
    first = _FIRST_STATEMENT.search(source.scan, source.start, source.stop + 1)
    return bool(first and first[1] == "+") or bool(source.load and "\n" in source.load.text)


def _built_names(circuit: str, commands: str) -> set[str]:
    """Return shell patterns for the names that are put together at run time.

    A variable that stands alone holds a word that is written somewhere, unless it is read from
    outside or put together itself.

    >>> _built_names("", "set name = sky130_{$type}_01v8\\naltermod $name vth0 = 0.4")
    {'sky130_*_01v8'}
    >>> _built_names("x1 d g s b sky130_{type} w={w}", "alterparam w = $w\\nwrite run_$n")
    {'sky130_*'}
    """
    found = _BUILT_IN_CIRCUIT.findall(_COMMENT.sub("", circuit))
    patterns = {re.sub(r"\{[^{}]*\}", "*", word) for word in found} - {"*"}
    commands = _COMMENT.sub("", commands.lower())
    if not _NAMES_A_DEFINITION.search(commands):
        return patterns
    if _READS_OUTSIDE_TEXT.search(commands):
        return {"*"}
    words = (word for word in _BUILT_BY_COMMAND.findall(commands) if "$" in word)
    return patterns | {re.sub(_VARIABLE, "*", word) for word in words} - {"*"}
