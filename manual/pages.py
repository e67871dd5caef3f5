"""The manual's pages, and the fenced blocks and links in them."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
_FENCE = re.compile(r"(?ms)^( *)```(\w*) *(\S*) *\n(.*?)^\1```$")


class Block(NamedTuple):
    language: str
    file_name: str
    """The second word after the opening fence. A reader saves the block under this name."""
    text: str
    span: tuple[int, int]
    """Where the block's text lies in the page."""


def blocks(page: str) -> list[Block]:
    return [
        Block(found[2], found[3], re.sub(f"(?m)^{found[1]}", "", found[4]), found.span(4))
        for found in _FENCE.finditer(page)
    ]


def links(page: str) -> list[str]:
    """Return the targets of a page's links and pictures.

    >>> links('[a](b.md#c), `[0](1)` and <img src="d.png">')
    ['b.md#c', 'd.png']
    """
    prose = re.sub(r"`[^`\n]*`", "", _FENCE.sub("", page))
    pattern = r'\]\(([^)\s]*)[^)]*\)|(?:src|href)="([^"]*)"|^\[[^\]]+\]: +(\S+)'
    return ["".join(groups) for groups in re.findall(pattern, prose, re.MULTILINE)]


def anchors(page: str) -> set[str]:
    """Return the anchors that GitHub gives to a page's headings.

    >>> sorted(anchors("# The `fit` step\\n## Limits\\n## Limits"))
    ['limits', 'limits-1', 'the-fit-step']
    """
    headings = re.findall(r"(?m)^#+ (.*)", _FENCE.sub("", page))
    titles = (re.sub(r"\]\([^)]*\)", "", each).strip().lower() for each in headings)
    counts = Counter(re.sub(r"[^\w-]", "", title.replace(" ", "-")) for title in titles)
    return {f"{name}-{n}" if n else name for name, count in counts.items() for n in range(count)}
