"""YAML as a tree that remembers where each value was written.

Scalars stay text, and the settings' declarations say what they mean. So YAML's own guesses, which
take `1e-6` for text and `no` for false, never apply.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import yaml

from .errors import InputError
from .files import StrPath, Text, display_name, read_text
from .limits import Limits
from .log import Log, warning

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CONTROLS = re.compile("[\x7f-\x9f]")
_MAX_DEPTH = 40
_DECLARED = r"\A(?:[^\r\n]*[\r\n]+)??[ \t]*#[^\r\n]*?coding[:=][ \t]*([\w.-]+)"
"""A comment in one of the first two lines that names the encoding, as editors write it."""
_STRAY_BYTE = "[\udc80-\udcff]"
_NOT_WESTERN = "[^\0-\x7f]{3}|\ufffd"
"""Western words hardly ever hold three accented letters in a row. Other scripts, misread, do."""


class Node(NamedTuple):
    value: "str | list[Node] | dict[str, Node] | None"
    file: str
    line: int
    size: int = 1

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"


class YamlFile(NamedTuple):
    tree: Node
    text: str
    log: Log
    """It warns of values whose encoding was probably guessed wrongly."""


def read(path: StrPath, limits: Limits) -> YamlFile:
    """Read a file in Unicode, in the code page that it declares, or else in Windows-1252."""
    name, saved = display_name(path), read_text(path, limits)
    if saved.encoding != "latin-1":
        return YamlFile(parse(saved.text, name, limits), saved.text, Log())
    if text := _as_declared(saved):
        return YamlFile(parse(text, name, limits), text, Log())
    # Each line is decoded alone, because a second editor may have changed only some of them.
    data = saved.text.encode("latin-1")
    text = "".join(map(_decoded, data.splitlines(keepends=True)))
    tree = parse(text, name, limits)
    doubtful = (
        warning(
            "encoding-guessed",
            f"the file is not UTF-8, and as Windows-1252 it reads '{node.value}'; if that is "
            "wrong, save it as UTF-8, or name its encoding in a first line like '# coding: cp1251'",
            node.place,
        )
        for node in _scalars(tree)
        if re.search(_NOT_WESTERN, str(node.value)) and str(node.value).encode() not in data
    )
    return YamlFile(tree, text, Log.of(list(doubtful)[:1]))


def _as_declared(saved: Text) -> str | None:
    """Return the text in its declared encoding. A declaration that does not fit is passed over."""
    declared = re.match(_DECLARED, saved.text)
    try:
        return saved.text.encode("latin-1").decode(declared[1]) if declared else None
    except (LookupError, ValueError):
        return None


def _decoded(line: bytes) -> str:
    """Decode a line as UTF-8 if most of its special characters are that, else as Windows-1252."""
    text = line.decode(errors="surrogateescape")
    strays = len(re.findall(_STRAY_BYTE, text))
    if 2 * strays >= sum(not character.isascii() for character in text):
        return line.decode("cp1252", "replace")
    return re.sub(
        _STRAY_BYTE,
        lambda found: found[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        text,
    )


def _scalars(node: Node) -> Iterator[Node]:
    if isinstance(node.value, str):
        yield node
    for child in node.value.values() if isinstance(node.value, dict) else ():
        yield from _scalars(child)
    for child in node.value if isinstance(node.value, list) else ():
        yield from _scalars(child)


def parse(text: str, file: str, limits: Limits) -> Node:
    """Return the text's one document. Keys are lower-cased, and tabs may indent."""
    # Text pasted from a web page has no-break spaces, and YAML refuses control codes.
    text = _CONTROLS.sub("\ufffd", text.replace("\xa0", " "))
    failure: Exception | None = None
    for width in (8, 4, 2) if "\t" in text else (8,):
        try:
            return _build(yaml.parse(text.expandtabs(width), _LOADER), file, limits)
        except (yaml.YAMLError, UnicodeError) as error:
            failure = failure or error
    mark = getattr(failure, "problem_mark", None)
    line = f":{mark.line + 1}" if mark else ""
    problem = getattr(failure, "problem", None) or getattr(failure, "reason", failure)
    raise InputError(f"{file}{line}: is not valid YAML: {problem}; check indentation and quotes")


def _build(events: Iterable[Any], file: str, limits: Limits) -> Node:
    anchors: dict[str, Node] = {}
    stack: list[tuple[Any, list[Node]]] = [(None, [])]
    total = 0
    for event in events:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value.lower() in ("~", "null")
            node = Node(None if null else event.value, file, line)
            total += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append((event, []))
            total += 1
            if len(stack) > _MAX_DEPTH:
                raise InputError(f"{file}:{line}: is nested more than {_MAX_DEPTH} levels deep")
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            event, items = stack.pop()
            value = _mapping(items) if isinstance(event, yaml.MappingStartEvent) else items
            node = Node(value, file, event.start_mark.line + 1, 1 + sum(i.size for i in items))
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{file}:{line}: *{event.anchor} has no anchor before it")
            node = anchors[event.anchor]
            total += node.size
        else:
            continue
        if total > limits.max_yaml_nodes:
            raise InputError(
                f"{file}:{line}: expands to more than {limits.max_yaml_nodes:,} values; "
                "if that is intended, raise --max-yaml-nodes"
            )
        if event.anchor:
            anchors[event.anchor] = node
        stack[-1][1].append(node)
    documents = [node for node in stack[0][1] if node.value not in (None, "")]
    if len(documents) > 1:
        raise InputError(f"{documents[1].place}: a second YAML document starts; keep one")
    if not documents:
        raise InputError(f"{file}: is empty; it needs at least 'version: 1'")
    return documents[0]


def _mapping(items: list[Node]) -> dict[str, Node]:
    own: dict[str, Node] = {}
    inherited: dict[str, Node] = {}
    for key, node in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            raise InputError(f"{key.place}: a key must be a plain name")
        name = key.value.strip().lower()
        if name == "<<":
            for base in node.value if isinstance(node.value, list) else [node]:
                if not isinstance(base.value, dict):
                    raise InputError(f"{key.place}: '<<' must name a mapping")
                inherited = base.value | inherited
        elif name in own:
            raise InputError(f"{key.place}: '{name}' is also on line {own[name].line}; keep one")
        else:
            own[name] = node._replace(line=key.line)
    return inherited | own


def overlay(base: Node, over: Node) -> Node:
    """Lay one tree over another. Mappings merge key by key, and any other value replaces."""
    if not (isinstance(base.value, dict) and isinstance(over.value, dict)):
        return over
    merged = dict(base.value)
    for key, node in over.value.items():
        merged[key] = overlay(merged[key], node) if key in merged else node
    return over._replace(value=merged)


def find(node: Node, path: Iterable[str | int]) -> Node:
    """Return the node at a path, or the last one on the way that exists."""
    for step in path:
        children: Any = dict(enumerate(node.value)) if isinstance(node.value, list) else node.value
        if not isinstance(children, dict) or step not in children:
            break
        node = children[step]
    return node


def dump(data: object) -> str:
    return yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
