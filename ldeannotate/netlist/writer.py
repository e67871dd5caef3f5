"""The annotated netlist: new lines in place, and a variant of a subcircuit for each distinct
result.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from ..base.arrays import Hashes, Ints, classify, mix
from ..base.errors import InputError
from ..base.files import display_name
from ..spice import earlier, marks
from ..spice.cards import locate, split
from ..spice.document import ELEMENTS, Definition, Document
from ..spice.edits import Edit, LoadLine, pieces
from ..spice.source import Card
from .cell import Call, Cell
from .elaborate import is_title
from .flatten import Flat
from .library import Binding
from .tops import called_names

_HEADER_SLOT = 0
_TRAILERS = ("=", "$", ";", "*", "//")
"""These signs show that parameters or a comment may follow the name that a line calls."""


class Results(NamedTuple):
    """The new instance lines of one flattened top."""

    flat: Flat
    keys: Hashes
    """A key for each instance. Equal results have equal keys, and a line that stays as
    it is has 0.
    """
    texts: Callable[[Ints], list[str]]
    """This returns the new text of some instances of one line."""


class _Body(NamedTuple):
    """One distinct result of a subcircuit."""

    cell: Cell
    cards: Sequence[str]
    children: Sequence[int]
    """The result of each call."""


class Writer:
    def __init__(
        self, document: Document, libraries: Sequence[Document], load_line: LoadLine
    ) -> None:
        self.document, self.libraries, self._load_line = document, libraries, load_line
        self._bodies: dict[Binding, dict[int, _Body]] = {}
        self._tops: dict[Binding, int] = {}
        self._names: dict[tuple[Binding, int], str] = {}
        self._edits: list[tuple[Definition, Edit]] = []
        self._added: list[str] = []
        self._templates: dict[Cell, list[str | int]] = {}
        self._call_parts: dict[Cell, list[tuple[str, str, str]]] = {}

    def write(
        self, results: Sequence[Results], facts: Mapping[str, str], guard: Sequence[str] = ()
    ) -> bytes:
        """Return the netlist. The lines of `guard` follow the header."""
        for result in results:
            self._collect(result)
        self._taken = {d.name.lower() for d in self.document.root.descendants()}
        self._taken |= {name for library in self.libraries for name in library.root.children}
        self._inside = {binding.body for binding in self._bodies}
        for binding in list(self._bodies):
            self._settle(binding)
        main = self.document.main
        header, kept = self._header()
        edits = [
            header,
            *self._additions(header.stop),
            *(edit for _, edit in self._edits),
            *self._restored_ends(),
        ]
        parts = pieces(main, 0, len(main.text), edits, self._load_line)
        at = parts.index(_HEADER_SLOT)
        before, after = ("".join(map(str, part)) for part in (parts[:at], parts[at + 1 :]))
        # A header that came in with another file's text would tell of values that are gone.
        before, after = (_without_headers(text) for text in (before, after))
        facts = {**facts, **{k: v for k, v in kept.items() if k == "netlist" or k not in facts}}
        settings = earlier.Settings(before + after)
        self._keep_edits(results, settings)
        facts[earlier.FACT] = str(settings.tally())
        guard_text = "".join(line + main.newline for line in guard)
        return main.file.data.encode(
            before + marks.header(facts, main.newline) + guard_text + after
        )

    def _keep_edits(self, results: Sequence[Results], output: earlier.Settings) -> None:
        """Refuse to replace a value that the user may have edited."""
        for document in (self.document, *self.libraries):
            for file in document.files:
                if not file.unproved:
                    continue
                cells = (cell for result in results for cell in result.flat.uses)
                cards = (transistor.card for cell in cells for transistor in cell.transistors)
                replaced = "\n".join(_as_written(c) for c in cards if c.source.file is file)
                earlier.require_again(
                    file.unproved & earlier.Settings(replaced).ours(),
                    output,
                    display_name(file.path),
                )

    def _restored_ends(self) -> list[Edit]:
        """Return an edit for each `**.ends` that closes a subcircuit which is not written anew as a
        whole.
        """
        replaced = {(edit.source, edit.stop) for _, edit in self._edits if edit.start < edit.stop}
        ends = self.document.starred_ends
        return [Edit(*card) for card in ends if (card.source, card.stop) not in replaced]

    def _collect(self, results: Results) -> None:
        """Hash each use of each cell from the bottom up, and keep one body per hash."""
        flat, hashes = results.flat, {}
        called = {
            cell: np.zeros((uses.count, len(cell.calls)), np.uint64)
            for cell, uses in flat.uses.items()
        }
        for cell, uses in reversed(flat.uses.items()):
            size = len(cell.transistors)
            instances = uses.first_instance + np.arange(uses.count * size).reshape(uses.count, size)
            cards = [*(t.card.start for t in cell.transistors), *(c.card.start for c in cell.calls)]
            row = np.hstack([results.keys[instances], called[cell]])
            hashes[cell] = mix(mix(row, np.array(cards, np.int64)).sum(axis=1, dtype=np.uint64))
            for parent, calls, first in uses.blocks:
                own = hashes[cell][first : first + flat.uses[parent].count * len(calls)]
                called[parent][:, calls] = own.reshape(-1, len(calls))
            first_uses = np.sort(classify(hashes[cell])[1])
            columns = [results.texts(column) for column in instances[first_uses].T]
            texts = zip(*columns, strict=True) if size else [()] * len(first_uses)
            bodies = self._bodies.setdefault(cell.binding, {})
            keys, children = (
                hashes[cell][first_uses].tolist(),
                called.pop(cell)[first_uses].tolist(),
            )
            for key, new_cards, below in zip(keys, texts, children, strict=True):
                bodies.setdefault(key, _Body(cell, new_cards, below))
        self._tops[flat.top.binding] = int(hashes[flat.top][0])

    @cached_property
    def _used_elsewhere(self) -> set[str]:
        """The subcircuits that must stay, because something outside the annotated circuits calls
        them.
        """
        everything = [self.document.root, *self.document.root.descendants()]
        outside = [
            d for d in everything if d not in self._inside and d.header.source is self.document.main
        ]
        return {name for d in outside for name in called_names(d, self.document)}

    def _settle(self, binding: Binding) -> None:
        """Name each result of a subcircuit and write it, after those of its children."""
        if not (bodies := self._bodies.pop(binding, None)):
            return
        for cell in dict.fromkeys(body.cell for body in bodies.values()):
            for child in dict.fromkeys(call.cell.binding for call in cell.calls):
                self._settle(child)
        declared, own = binding.declared, binding.declared is binding.body
        name = (declared or binding.body).name
        in_main = declared is not None and declared.header.source is self.document.main
        alone = len(bodies) == 1 and in_main and binding not in self._tops
        alone = alone and not (own and name.lower() in self._used_elsewhere)
        base = marks.VARIANT.sub("", name)
        free_names = (
            new for n in count(1) if (new := f"{base}__lde{n}").lower() not in self._taken
        )
        variants = []
        for key, body in bodies.items():
            slots = [*body.cards, *self._calls(body)]
            cards = [*(t.card for t in body.cell.transistors), *(c.card for c in body.cell.calls)]
            self._names[binding, key] = name
            in_place = self._tops.get(binding) == key or alone
            edits = [
                Edit(*c[:3], text)
                for c, text in zip(cards, slots, strict=True)
                if text != _as_written(c)
            ]
            if own and not edits and (in_place or binding not in self._tops):
                continue
            if declared and in_place:
                if own:
                    self._edits += [(declared, edit) for edit in edits]
                else:
                    text = self._render(body.cell, [*slots, name])
                    header = declared.header
                    self._edits.append(
                        (declared, Edit(header.source, header.start, declared.footer.stop, text))
                    )
            elif declared or body.cell.holds_transistors or self.document.root.find(name.lower()):
                new = self._names[binding, key] = next(free_names)
                self._taken.add(new.lower())
                variants.append(self._render(body.cell, [*slots, new]))
        newline = self.document.main.newline
        if variants and declared and declared.parent and (in_main or declared.parent.parent):
            end = declared.footer
            text = "".join(2 * newline + variant for variant in variants)
            self._edits.append((declared, Edit(end.source, end.stop, end.stop, text)))
        else:
            self._added += variants

    def _calls(self, body: _Body) -> Iterator[str]:
        if body.cell not in self._call_parts:
            self._call_parts[body.cell] = [
                _around_name(call, body.cell.binding) for call in body.cell.calls
            ]
        parts = self._call_parts[body.cell]
        for call, key, (before, word, after) in zip(
            body.cell.calls, body.children, parts, strict=True
        ):
            name = self._names[call.cell.binding, key]
            yield before + (word if word.lower() == name.lower() else name) + after

    def _render(self, cell: Cell, slots: list[str]) -> str:
        """Return a whole subcircuit. The slots are its transistors, its calls, and its name."""
        if cell not in self._templates:
            self._templates[cell] = self._template(cell)
        if cell.binding.stand_ins:
            size = len(cell.transistors)
            slots[:size] = (_with_stand_ins(text, cell.binding) for text in slots[:size])
        return "".join([p if isinstance(p, str) else slots[p] for p in self._templates[cell]])

    def _template(self, cell: Cell) -> list[str | int]:
        binding, body = cell.binding, cell.binding.body
        cards = [*(t.card for t in cell.transistors), *(call.card for call in cell.calls)]
        edits = [Edit(*card[:3], slot) for slot, card in enumerate(cards)]
        if binding.stand_ins:
            others = set(body.cards(ELEMENTS)) - set(cards)
            edits += [Edit(*card[:3], _with_stand_ins(card.text, binding)) for card in others]
        nested = set(body.descendants())
        edits += [edit for owner, edit in self._edits if owner in nested] if nested else []
        inner = pieces(
            body.header.source, body.header.stop, body.footer.start, edits, self._load_line
        )
        header, footer = locate((binding.declared or body).header.text), locate(body.footer.text)
        if binding.declared is not body:
            header = locate(header.edited({}, split(body.header.text)[1]))
        (start, stop), name = header.words[1], len(cards)
        template = [header.text[:start], name, header.text[stop:], *inner]
        if len(footer.words) > 1:
            start, stop = footer.words[1]
            return [*template, footer.text[:start], name, footer.text[stop:]]
        return [*template, footer.text]

    def _header(self) -> tuple[Edit, dict[str, str]]:
        """Return where the header goes, and those facts of an earlier header that tell of the
        original.
        """
        main = self.document.main
        text = main.scan[1:]
        if main.file.is_annotated and (old := marks.HEADER.search(text)):
            facts = marks.header_facts(old[0])
            kept = {name: value for name, value in facts.items() if name in ("netlist", "library")}
            return Edit(main, *old.span(), _HEADER_SLOT), kept
        # The first line stays first: a simulator takes it for the title.
        first, ended, _ = text.partition("\n")
        is_comment = first.startswith("*") and " instance " not in first
        at = len(first) + 1 if ended and (is_comment or is_title(first, self.document)) else 0
        return Edit(main, at, at, _HEADER_SLOT), {}

    def _additions(self, after_header: int) -> list[Edit]:
        """Return the edit that adds variants of other files' subcircuits, and the parameters that
        they use.
        """
        main, known = self.document.main, self.document.root.parameters()
        borrowed = any(binding.declared is not binding.body for binding, _ in self._names)
        parameters = [
            f".param {name}={value}"
            for library in (self.libraries if borrowed else ())
            for name, value in library.root.parameters().items()
            if name not in known
        ]
        text = "".join(part + 2 * main.newline for part in [*parameters, *self._added])
        own = (
            d.header.start for d in self.document.root.children.values() if d.header.source is main
        )
        at = max(min(own, default=after_header), after_header)
        return [Edit(main, at, at, text)] if text else []


def _without_headers(text: str) -> str:
    """Return the text without the headers and the guards of earlier annotations."""
    lower = text.lower()
    text = marks.HEADER.sub("", text) if "annotated by ldeannotate" in lower else text
    return marks.GUARD.sub("", text) if marks.MARKER in lower else text


def _as_written(card: Card) -> str:
    return card.source.text[card.start : card.stop]


def _around_name(call: Call, binding: Binding) -> tuple[str, str, str]:
    """Return a call's text before, at and after the subcircuit's name."""
    text = _with_stand_ins(call.card.text, binding) if binding.stand_ins else call.card.text
    called, last = call.cell.binding.declared or call.cell.binding.body, text.rsplit(None, 1)[-1]
    if last == called.name and text.endswith(last) and not any(map(text.__contains__, _TRAILERS)):
        return text[: -len(last)], last, ""
    start, stop = locate(text).words[call.word]
    start += text[start] == "/"
    if text[start:stop].lower() != called.name.lower():
        raise InputError(
            f"{call.card.place}: cannot make {call.name} call a variant of '{called.name}', as "
            "that is not its last word before the parameters; write it so"
        )
    return text[:start], text[start:stop], text[stop:]


def _with_stand_ins(text: str, binding: Binding) -> str:
    """Return the text with each net that the stub lacks renamed to its stand-in."""
    names = "|".join(map(re.escape, binding.stand_ins))
    return re.sub(
        rf"(?<=[\s+])({names})(?=\s|$)",
        lambda m: binding.stand_ins[m[1].lower()],
        text,
        flags=re.IGNORECASE,
    )
