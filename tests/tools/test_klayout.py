"""The KLayout package, from its menu to its markers, in KLayout itself."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.conftest import need

USER = Path(__file__).parent.parent / "support" / "klayout_user.py"
MREF_GATES = [[0.14, 4.5], [0.45, 4.5]]
"""The lower left corners of MREF's two gates, from testdata/amplifier/draw.py."""


@pytest.fixture
def session(run, tmp_path):
    """Start KLayout on the demo45 example, play a scenario, and return what the user saw."""
    need(shutil.which("klayout") and shutil.which("xvfb-run"), "KLayout or Xvfb is not installed")
    project, home, programs = tmp_path / "my projéct", tmp_path / "home", tmp_path / "bin"
    run("example", project, "--rules", "demo45")
    run("klayout", "install", "--home", home)
    tips = "<tip-window-hidden>editor-mode=4,only-top-level-shown-by-default=3</tip-window-hidden>"
    (home / "klayoutrc").write_text(f"<config>{tips}</config>")
    programs.mkdir()
    (programs / "xdg-open").write_text(f'#!/bin/sh\necho "$1" > "{tmp_path}/opened.txt"\n')
    (programs / "xdg-open").chmod(0o755)

    def play(scenario):
        path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        settings = {"KLAYOUT_HOME": str(home), "SCENARIO": scenario, "PATH": path}
        klayout = ["klayout", "-e", "-rm", USER, project / "amp.gds"]
        done = subprocess.run(
            ["xvfb-run", "-a", "timeout", "-s", "KILL", "120", *klayout],
            env=os.environ | settings | {"LC_ALL": "C.UTF-8"},
            capture_output=True,
            text=True,
        )
        seen = json.loads(Path("seen.json").read_text())
        assert "failure" not in seen, seen["failure"]
        assert done.returncode == 0, done.stderr
        assert "ERROR" not in done.stdout + done.stderr
        return seen

    play.project = project
    return play


def test_from_the_menu_to_the_markers_and_back_after_an_edit(session, ngspice):
    on_disk = (session.project / "amp.gds").read_bytes()
    seen = session("check_and_edit")
    assert seen["first"]["fields"]["netlist"] == "amp.spice"
    assert seen["first"]["databases"] == 0
    assert seen["turns while running"] >= 3, "KLayout did not respond during the run"

    drawn = seen["drawn"]
    assert "Marker Database Browser" in drawn["windows"]
    assert "violated" in drawn["status"]
    [violation] = drawn["markers"]["violations"]
    assert "load mirror" in violation["text"]
    assert all(pytest.approx(gate) in violation["boxes"] for gate in MREF_GATES)
    assert "well" in drawn["markers"]["fixes"][0]["text"]
    assert [len(group["boxes"]) for group in drawn["markers"]["groups"]] == [4, 4, 4, 4]
    assert "annotated.spice" not in drawn["messages"]
    assert Path("opened.txt").read_text().strip().endswith("/lde_reports/amp.html")
    assert (session.project / "lde_reports" / "amp.html").is_file()

    edited = seen["edited"]
    assert edited["databases"] == 1
    assert "violations" not in edited["markers"]
    assert len(edited["markers"]["gates"]) == 12
    assert "no violation" in edited["status"]
    assert (session.project / "amp.gds").read_bytes() == on_disk

    seen = session("come_back")
    assert seen["remembered"]["fields"]["constraints"] == "limits.yaml"
    assert len(seen["remembered"]["markers"]["violations"]) == 1
    assert "offset_mv" in seen["bench"]["messages"]
    assert seen["missing"]["messages"].startswith("error: ")
    assert "nowhere.spice" in seen["missing"]["messages"]
    assert seen["missing"]["databases"] == 0, "the markers of the run before are stale"
    assert seen["empty"]["messages"] == "error: choose the netlist of this layout"
    assert "Stopped" in seen["stopped"]["status"]
    assert "offset_mv" in seen["closed"]["messages"]
    assert "Open a layout" in seen["no layout"]["status"]


def test_batch_mode_is_not_disturbed(run, tmp_path):
    need(shutil.which("klayout"), "KLayout is not installed")
    run("klayout", "install", "--home", "home")
    Path("script.py").write_text("print('ran')")
    environment = os.environ | {"KLAYOUT_HOME": str(tmp_path / "home")}
    done = subprocess.run(
        ["klayout", "-zz", "-r", "script.py"], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "ran\n", "")


def test_install_update_and_remove(run, monkeypatch):
    monkeypatch.setenv("KLAYOUT_HOME", "home")
    folder = Path("home/salt/ldeannotate")
    assert str(folder) in run("klayout", "install").stderr
    (folder / "pymacros/older.lym").touch()
    run("klayout", "install")
    assert [path.name for path in (folder / "pymacros").iterdir()] == ["ldeannotate.lym"]
    run("klayout", "uninstall")
    assert not folder.exists()

    folder.mkdir()
    (folder / "mine.py").touch()
    assert "did not install" in run("klayout", "install", code=2).stderr
    assert "not installed" in run("klayout", "uninstall", code=2).stderr
    assert (folder / "mine.py").exists()
