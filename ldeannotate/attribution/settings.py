"""The options that a bench's copy is given: one seed for all runs, and tighter tolerances.

The functions take the texts of the copy by path. `circuits` are the paths that hold a circuit.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from ..base.units import parse_number

_TIGHTENED = {"reltol": (1e-3, 0.1, 1e-6), "chgtol": (1e-14, 0.01, 1e-17)}
"""The default, the factor that tightens it, and the value below which it is only halved. A
transistor's charges are below the default CHGTOL, which so leaves its time steps unchecked.
"""
_ABSOLUTE = {"V": ("vntol", 1e-6), "A": ("abstol", 1e-12)}
"""For each unit, the option below which ngspice takes two values for equal, and its default."""
_END = re.compile(r"^[ \t]*\.end[ \t\r]*$|\Z", re.IGNORECASE | re.MULTILINE)
_SCRIPT_TITLE = re.compile(r"\A\s*\*ng_script\b.*\n", re.IGNORECASE)
_RANDOM_SEED = re.compile(r"(?im)^([ \t]*(?:\.?opt|\+).*)\bseed[ \t]*=[ \t]*random\b")
_NOISE_SOURCE = re.compile(r"(?im)^[ \t]*(?:[vi+]|alter\b).*\btrnoise\b")
_NOISE_OFF = re.compile(r"(?im)^[ \t]*set\b.*\bnotrnoise\b")


def seeded(texts: Mapping[str, str], main: str) -> dict[str, str]:
    """Give every run the same random numbers, as some PDKs vary their models by default.

    The seed is set once, before the first circuit is read. With `.option seed`, ngspice would set
    it again at each `reset`, and a Monte Carlo loop would draw the same sample in every pass.
    """
    texts = {path: _RANDOM_SEED.sub(r"\1", text) for path, text in texts.items()}
    if title := _SCRIPT_TITLE.match(texts[main]):
        return texts | {main: f"{title[0]}setseed 1\n{texts[main][title.end() :]}"}
    return texts | {main: _before_end(texts[main], ".control\npre_setseed 1\n.endc")}


def has_transient_noise(texts: Sequence[str]) -> bool:
    """Return whether a source has `trnoise`, whose numbers ngspice draws before any seed is set."""
    return any(map(_NOISE_SOURCE.search, texts)) and not any(map(_NOISE_OFF.search, texts))


def absolute_tolerances(texts: Iterable[str]) -> dict[str, float]:
    """Return VNTOL and ABSTOL by their units. Where a bench sets one twice, the smaller counts.

    >>> absolute_tolerances([".option reltol=1e-4 abstol=1f"])
    {'V': 1e-06, 'A': 1e-15}
    """
    whole, found = "\n".join(texts), {}
    for unit, (name, default) in _ABSOLUTE.items():
        given = (parse_number(match[2]) for match in _setting(name).finditer(whole))
        found[unit] = min(filter(None, given), default=default)
    return found


def tightened(texts: Mapping[str, str], circuits: Sequence[str], times: float) -> dict[str, str]:
    """Scale the bench's own settings where they stand, so that the same one of them holds."""
    texts = dict(texts)
    for name, (default, factor, least) in _TIGHTENED.items():
        setting = _setting(name)
        is_set_for_all = any(setting.search(texts[path]) for path in texts.keys() - set(circuits))
        for path in circuits:
            if not (is_set_for_all or setting.search(texts[path])):
                texts[path] = _before_end(texts[path], f".option {name}={default:g}")
        scaled = partial(_scaled, factor=factor**times, least=least)
        texts = {path: setting.sub(scaled, text) for path, text in texts.items()}
    return texts


def _setting(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?im)^([ \t]*(?:\.?opt|set|\+).*\b{name}[ \t]*=[ \t]*)(\S+)")


def _before_end(text: str, lines: str) -> str:
    return _END.sub(lambda end: f"\n{lines}\n{end[0]}", text, count=1)


def _scaled(setting: re.Match[str], factor: float, least: float) -> str:
    if (value := parse_number(setting[2])) is None:
        return setting[0]
    return f"{setting[1]}{max(value * factor, min(least, value / 2)):g}"
