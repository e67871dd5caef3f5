"""Follows a page as a reader would: all of its commands, in order, in one shell."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .pages import ROOT, Block, blocks

NOT_RUN = {
    r"python3? (-m )?(studies|benchmarks|tests|manual)\b": "it takes minutes, or writes the manual",
    r"(pytest|ruff|mypy|\.ci/\S+)( |$)": "it is the test run itself",
    r"(pipx?|uv|python3? -m (pip|venv)|git|sudo|apt|apt-get|npm) ": "it installs software",
    r"dask ": "it starts a server; tests/extract has a cluster of its own",
    r"(cace|xschem|ciel) ": "the program is not in Debian, or is too old there",
    r"(klayout|xdg-open) ": "it opens a window",
}
"""The commands that a session leaves out, by their start, with the reason."""
NEEDS_OTHER_PROGRAMS = "<!-- These commands need programs that the tests do not have. -->"
"""A session ends at this line. The page then says how its remaining commands were tried."""
_GAP = "..."


class Step(NamedTuple):
    command: str
    shown: str | None
    """The output that a `console` block shows below the command."""

    @property
    def exit_code(self) -> int:
        """The code that a closing comment states, as in `# exit code 1`, or else 0."""
        stated = re.search(r"#.*\bexit code (\d+)", self.command, re.IGNORECASE)
        return int(stated[1]) if stated else 0

    @property
    def is_run(self) -> bool:
        start = re.sub(r"^(\w+=\S* +)*(\./dev +)?", "", self.command)
        return not any(re.match(pattern, start) for pattern in NOT_RUN)


def steps(block: Block) -> list[Step]:
    """Return the commands of an `sh` or `console` block.

    >>> steps(Block("console", "", "$ a \\\\\\n  b\\nc\\n$ d\\n", (0, 0)))
    [Step(command='a \\\\\\n  b', shown='c\\n'), Step(command='d', shown='')]
    """
    line = r"(?:.*\\\n)*.+"
    if block.language == "console":
        found = re.findall(rf"(?m)^\$ ({line})\n((?:(?!\$ ).*\n)*)", block.text)
        return [Step(command, shown) for command, shown in found]
    if block.language == "sh":
        return [Step(each, None) for each in re.findall(line, block.text) if each[0] != "#"]
    return []


def followed_blocks(page: str) -> list[Block]:
    return blocks(page.partition(NEEDS_OTHER_PROGRAMS)[0])


def fits(shown: str, printed: str) -> bool:
    """Tell whether a page shows what was printed. A line of three dots stands for any lines.

    >>> fits("a\\n...\\nd\\n", "a\\nb\\nc\\nd\\n"), fits("a\\n", "a\\nb\\n")
    (True, False)
    """
    parts = (
        r"(?:.*\n)*" if line.strip() == _GAP else re.escape(line) + "\n"
        for line in shown.splitlines()
    )
    return re.fullmatch("".join(parts), printed) is not None


class Session:
    """A shell in a folder that holds a copy of testdata, as a fresh clone does."""

    def __init__(self, scratch: Path, corpus: Path | None) -> None:
        self.folder, self._state = scratch / "clone", scratch / "state.sh"
        shutil.copytree(ROOT / "testdata", self.folder / "testdata")
        self._originals = self._testdata()
        programs = scratch / "bin"
        programs.mkdir()
        python = shlex.quote(sys.executable)
        for path, command in {
            programs / "ldeannotate": f"{python} -m ldeannotate",
            programs / "python": python,
            self.folder / "dev": "",
        }.items():
            path.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            path.chmod(0o755)
        self._state.touch()
        self._paths = {"PDK_ROOT": str(corpus / "pdks"), "CORPUS": str(corpus)} if corpus else {}
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "PDK"))}
        self._environment = inherited | self._paths
        self._environment |= {
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "PYTHONUNBUFFERED": "1",
            "PDK": "sky130A",
            "KLAYOUT_HOME": str(scratch / "klayout"),
            "LC_ALL": "C.UTF-8",
        }

    def follow(self, page: str) -> Iterator[tuple[Block, Step, str]]:
        """Save the page's files and run its commands. Yield each command with its output."""
        for block in followed_blocks(page):
            if block.file_name:
                # `run` renames the session's folder in what it returns, so `pwd` would not do.
                here = f"realpath --relative-to={shlex.quote(str(self.folder))} ."
                path = self.folder / self.run(Step(here, None)).strip() / block.file_name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(block.text)
                continue
            for step in steps(block):
                if step.is_run:
                    yield block, step, self.run(step)

    def run(self, step: Step) -> str:
        """Return what a command prints. Raise AssertionError if its exit code is not as stated."""
        command, state = step.command, shlex.quote(str(self._state))
        keep_state = f'{{ export -p; printf "cd %q\\n" "$PWD"; }} > {state}'
        done = subprocess.run(
            [
                "bash",
                "-o",
                "pipefail",
                "-c",
                f". {state}\n{command}\ncode=$?\n{keep_state}\nexit $code",
            ],
            cwd=self.folder,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert done.returncode == step.exit_code, (
            f"exit code {done.returncode}, not {step.exit_code}, from: {command}\n{done.stdout}"
        )
        printed = done.stdout.replace(str(self.folder.resolve()), "/home/you")
        for name, path in self._paths.items():
            printed = re.sub(rf"(\.\./)*/?{re.escape(path.lstrip('/'))}", f"${name}", printed)
        return printed

    def overwritten(self) -> list[str]:
        """Return the files of testdata that the commands have changed or removed."""
        now = self._testdata()
        return [name for name, data in self._originals.items() if now.get(name) != data]

    def _testdata(self) -> dict[str, bytes]:
        paths = (path for path in (self.folder / "testdata").rglob("*") if path.is_file())
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in paths}
