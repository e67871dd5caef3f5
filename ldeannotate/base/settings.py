"""Settings declared once, with type, unit and text; checks and the schema come from that.

A validation library would cost more at start-up than a standard cell takes to annotate, and
would not know line numbers.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from types import UnionType
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar, Union, get_args, get_origin

from .errors import InputError, did_you_mean
from .units import parse_number
from .yamltree import Node, find

REQUIRED: Any = object()
Problem = tuple[tuple[str | int, ...], str]
"""A path inside the file, and what is wrong there."""
_LONGEST_LENGTH = 1e-2
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Setting(NamedTuple):
    text: str
    default: Any
    unit: str
    above: float | None
    least: float | None
    keep_case: bool
    kind: Any = None


def setting(
    text: str,
    default: Any = REQUIRED,
    *,
    unit: str = "",
    above: float | None = None,
    least: float | None = None,
    keep_case: bool = False,
) -> Any:
    return Setting(text, default, unit, above, least, keep_case)


class Section:
    """A mapping whose keys are the class's settings."""

    settings: ClassVar[dict[str, Setting]] = {}

    def __init_subclass__(cls) -> None:
        cls.settings = cls.settings | {
            name: getattr(cls, name)._replace(kind=kind)
            for name, kind in cls.__annotations__.items()
        }

    def __init__(self, **values: Any) -> None:
        for name, declared in self.settings.items():
            setattr(self, name, values.get(name, declared.default))

    def replace(self, **values: Any) -> Self:
        return type(self)(**{name: getattr(self, name) for name in self.settings} | values)

    def problems(self) -> Iterator[Problem]:
        """Yield the faults that lie between settings, each of which is valid alone."""
        return iter(())


S = TypeVar("S", bound=Section)


def build(kind: type[S], root: Node, check: Callable[[S], Iterable[Problem]] | None = None) -> S:
    """Return the section that a YAML tree describes, or raise all its errors together.

    `check` finds the faults that show only beside another file.
    """
    found: list[tuple[Node, str]] = []
    result = _convert(kind, root, setting(""), "", found)
    if check and _is_whole(result):
        found.extend((find(root, where), message) for where, message in check(result))
    if found:
        found.sort(key=lambda error: (error[0].file, error[0].line))
        raise InputError("\n".join(f"{node.place}: {message}" for node, message in found))
    return result


@cache
def _parts(kind: Any) -> tuple[Any, Any, tuple[Any, ...]]:
    """Return a type without its `| None`, and that type's origin and arguments."""
    kind = get_args(kind)[0] if get_origin(kind) in (UnionType, Union) else kind
    return kind, get_origin(kind), get_args(kind)


def _convert(
    kind: Any, node: Node, declared: Setting, path: str, found: list[tuple[Node, str]]
) -> Any:
    (kind, origin, arguments), value = _parts(kind), node.value
    if value == "":
        # Taking this for null would drop an inherited coefficient in silence.
        found.append((node, f"{path} has no value; give one, or write null to remove it"))
        return REQUIRED
    if origin is tuple:
        items = value if isinstance(value, list) else [node]
        return tuple(_convert(arguments[0], item, declared, path, found) for item in items)
    if origin is dict or (origin is None and issubclass(kind, Section)):
        if not isinstance(value, dict):
            found.append((node, f"{path or 'the file'} must be a mapping of 'key: value' lines"))
            return REQUIRED
        given = {key: item for key, item in value.items() if item.value is not None}
        if origin is None:
            return _section(kind, node, value, path, found)
        return {
            key: _convert(arguments[1], item, declared, f"{path}.{key}", found)
            for key, item in given.items()
        }
    try:
        if not isinstance(value, str):
            raise ValueError("must be a single value")
        return _scalar(kind, value.strip(), declared)
    except ValueError as error:
        found.append((node, f"{path} {error}"))
        return REQUIRED


def _section(
    kind: type[S], node: Node, given: dict[str, Node], path: str, found: list[tuple[Node, str]]
) -> S:
    prefix, values, errors = f"{path}." if path else "", {}, len(found)
    for key, item in given.items():
        if key not in kind.settings:
            remedy = did_you_mean(key, kind.settings) or f"; known: {', '.join(kind.settings)}"
            found.append((item, f"unknown key '{prefix}{key}'{remedy}"))
        elif item.value is not None:
            declared = kind.settings[key]
            values[key] = _convert(declared.kind, item, declared, prefix + key, found)
    for key, declared in kind.settings.items():
        if declared.default is REQUIRED and key not in values:
            found.append((node, f"'{prefix}{key}' is missing: {declared.text}"))
    section = kind(**values)
    if len(found) == errors or _is_whole(section):
        found.extend((find(node, where), message) for where, message in section.problems())
    return section


def _is_whole(value: Any) -> bool:
    if isinstance(value, Section):
        value = vars(value)
    if isinstance(value, dict | tuple):
        return all(map(_is_whole, value.values() if isinstance(value, dict) else value))
    return value is not REQUIRED


def _scalar(kind: Any, text: str, declared: Setting) -> Any:
    if kind is str:
        return text if declared.keep_case else text.lower()
    if kind not in (int, float):
        choices = _TRUTH if kind is bool else {str(choice): choice for choice in get_args(kind)}
        if text.lower() not in choices:
            hint = did_you_mean(text.lower(), choices)
            raise ValueError(f"must be one of {', '.join(choices)}, not '{text}'{hint}")
        return choices[text.lower()]
    number = parse_number(text.removesuffix("%").rstrip(), strict=True)
    if number is not None and text.endswith("%"):
        number /= 100
    if number is None or (kind is int and not number.is_integer()):
        raise ValueError(f"must be a {'whole ' if kind is int else ''}number, not '{text}'")
    if declared.above is not None and number <= declared.above:
        raise ValueError(f"must be above {declared.above:g}, not {text}")
    if declared.least is not None and number < declared.least:
        raise ValueError(f"must be at least {declared.least:g}, not {text}")
    if declared.unit == "m" and abs(number) >= _LONGEST_LENGTH:
        raise ValueError(f"is in metres, so {text} is far too long; did you mean {text}u?")
    return kind(number)


def plain(value: Any) -> Any:
    """Return lists and dicts that `build` reads back to the same section, with defaults
    left out.
    """
    if isinstance(value, Section):
        return {
            name: plain(item)
            for name, declared in value.settings.items()
            if (item := getattr(value, name)) != declared.default
        }
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def json_schema(kind: Any, declared: Setting | None = None) -> dict[str, Any]:
    """Return the JSON Schema of a section, for editors. Any key may be left to an extended file."""
    kind, origin, arguments = _parts(kind)
    schema: dict[str, Any]
    if origin is Literal:
        schema = {"enum": list(arguments)}
    elif origin is tuple:
        item = json_schema(arguments[0])
        schema = {"anyOf": [{"type": "array", "items": item}, item]}
    elif origin is dict:
        schema = {"type": "object", "additionalProperties": json_schema(arguments[1])}
    elif issubclass(kind, Section):
        properties = {name: json_schema(s.kind, s) for name, s in kind.settings.items()}
        schema = {"type": ["object", "null"], "properties": properties}
        schema["additionalProperties"] = False
    else:
        schema = {"type": "boolean" if kind is bool else ["string", "number"]}
    if declared:
        schema["description"] = declared.text + (f" [{declared.unit}]" if declared.unit else "")
        if isinstance(declared.default, str | float | int):
            schema["default"] = declared.default
    return schema


def unknown(
    path: tuple[str | int, ...], what: str, name: str, choices: Iterable[str]
) -> Iterator[Problem]:
    """Yield a problem if `name` is not among the choices."""
    if name not in (known := list(choices)):
        yield path, f"unknown {what} '{name}'{did_you_mean(name, known)}"
