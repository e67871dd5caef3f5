import os
import pty
import subprocess
import sys
from pathlib import Path

import click
import pytest

import ldeannotate
from ldeannotate.cli import terminal
from ldeannotate.cli.main import command
from tests.support.drawing import INVERTER, inverter

LDEANNOTATE = [sys.executable, "-m", "ldeannotate"]


@pytest.mark.parametrize("piped", [0, 1])
def test_standard_input_and_output(run, piped):
    files = [inverter().save("t.gds"), "t.spice"]
    Path("t.spice").write_text(INVERTER)
    expected, data = (
        run("annotate", *files, "--rules", "sky130").stdout_bytes,
        Path(files[piped]).read_bytes(),
    )
    files[piped] = "-"
    result = subprocess.run(
        [*LDEANNOTATE, "annotate", *files, "--rules", "sky130", "-q"],
        input=data,
        capture_output=True,
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, expected, b"")


def test_version_and_help(run):
    assert run("--version").stdout == f"ldeannotate {ldeannotate.__version__}\n"
    for name in command.list_commands(None):
        assert "Example" in run(name, "--help").stdout


def test_completion(run):
    assert "_LDEANNOTATE_COMPLETE" in run("completion", "bash").stdout
    words = {
        "_LDEANNOTATE_COMPLETE": "bash_complete",
        "COMP_WORDS": "ldeannotate measure --rules sg",
        "COMP_CWORD": "3",
    }
    assert subprocess.check_output(LDEANNOTATE, env=os.environ | words, text=True).split() == [
        "plain,sg13cmos5l",
        "plain,sg13g2",
    ]


def test_progress_is_shown_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", -1)
    terminal.ProgressLine(1)("measuring", 1, 4)
    assert not capsys.readouterr().err
    reader, writer = pty.openpty()
    with open(writer, "w") as screen, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", screen)
        terminal.ProgressLine(1)("measuring", 1, 4)
        assert b"measuring [#####...............] 1/4" in os.read(reader, 100)


def test_the_public_api_is_what_was_released():
    assert ldeannotate.__all__ == [
        "InputError",
        "Limits",
        "Options",
        "Result",
        "__version__",
        "annotate",
        "impact",
        "measure",
    ]
    flags = {
        parameter.name
        for parameter in command.get_command(None, "annotate").params
        if isinstance(parameter, click.Option)
    }
    assert {*ldeannotate.Options._fields, *ldeannotate.Limits._fields} - flags == {"limits"}
