"""Refresh the generated parts of the manual: `python -m manual [PAGE...]`.

These are the tables of docs/commands.md and docs/settings.md, the output in every `console` block,
and the pictures of the tutorial and of KLayout. Output and pictures need the corpus in
$LDEANNOTATE_CORPUS, ngspice, Chromium, KLayout and Xvfb. A PAGE is a name such as `tutorial`.
"""

import os
import sys
import tempfile
from pathlib import Path

from . import commands_page, pictures, settings_page
from .pages import PAGES, blocks
from .session import Session, Step, fits


def with_todays_output(page: str, session: Session) -> str:
    """Return the page with the real output of its commands. An excerpt that still fits stays."""
    texts: dict[tuple[int, int], str] = {}
    for block, step, printed in session.follow(page):
        if step.shown is not None:
            shown = step.shown if fits(step.shown, printed) else printed
            texts[block.span] = texts.get(block.span, "") + _console_text(step, shown)
    for (start, stop), text in sorted(texts.items(), reverse=True):
        page = page[:start] + text + page[stop:]
    return page


def _console_text(step: Step, output: str) -> str:
    return f"$ {step.command}\n{output}"


def refresh(path: Path) -> None:
    old = page = path.read_text()
    if path.name == "commands.md":
        page = commands_page.refreshed(page)
    if path == settings_page.PATH:
        page = settings_page.page()
    draw = pictures.BY_PAGE.get(path.name)
    if draw or any(block.language == "console" for block in blocks(page)):
        with tempfile.TemporaryDirectory() as scratch:
            session = Session(Path(scratch), Path(os.environ["LDEANNOTATE_CORPUS"]).resolve())
            page = with_todays_output(page, session)
            if draw:
                draw(session, path.parent)
                print(f"Drew the pictures of {path.name}.")
    if page != old:
        path.write_text(page)
        print(f"Refreshed {path.name}.")


if __name__ == "__main__":
    names = {Path(name).stem for name in sys.argv[1:]}
    if unknown := names - {path.stem for path in PAGES}:
        sys.exit(f"There is no page named {', '.join(sorted(unknown))}.")
    for each in PAGES:
        if not names or each.stem in names:
            refresh(each)
