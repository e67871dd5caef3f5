"""The transistors that a bench names, as in `print @m.x1.xm2.mcore[gm]` or `alter`.

Once a transistor is split into fingers, its name means only the first finger. So a line that the
bench names is kept whole wherever one line can describe it.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..base.arrays import Bools

_COMMENT = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_PATH = re.compile(r"(?:[^\s.@=,(){}\"'#:\[\]]+(?:\[\d+\])?\.)+[^\s.@=,(){}\"'#:\[\]]+")
_ALONE = re.compile(r"(?:@|\b(?:alter|show)[ \t]+)(\w+)(?![\w.])")


def named_paths(text: str) -> set[tuple[str, ...]]:
    """Return the hierarchical names in a bench's text, each as its steps in lower case.

    >>> sorted(named_paths("print @m.X1.M2[gm] @m3[id]"))
    [('m', 'x1', 'm2'), ('m3',)]
    """
    text = _COMMENT.sub("", text.lower())
    paths = (tuple(each.split(".")) for each in _PATH.findall(text) if each[0].isalpha())
    return {*paths, *((name,) for name in _ALONE.findall(text))}


def are_named(
    instances: Sequence[str], calls: Sequence[str], paths: Collection[tuple[str, ...]]
) -> Bools:
    """Return, for each instance, whether one of the paths leads to it or into its wrapper.

    `calls` are the places where the bench calls the instances' subcircuit, such as "X1/".

    >>> are_named(["Xa/XM1", "M2"], ["X1/"], {("m", "x1", "xa", "xm1", "mcore")}).tolist()
    [True, False]
    """
    # ngspice puts the letter of a device's kind before its path.
    starts = {
        "/".join(path[first:last])
        for path in paths
        for first in (0, 1)
        for last in range(first + 1, len(path) + 1)
    }
    return np.array([any((c + name).lower() in starts for c in calls) for name in instances], bool)
