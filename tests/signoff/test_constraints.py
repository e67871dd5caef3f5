import json
import re
import runpy
from pathlib import Path

import pytest

from tests.support import spice
from tests.support.drawing import INVERTER, NFET, Sketch, inverter


@pytest.fixture
def check(run, example):
    def go(text, code):
        Path("c.yaml").write_text(f"version: 1\n{text}\n")
        files = (
            example / "amp.gds",
            example / "amp.spice",
            "--constraints",
            "c.yaml",
            "--report",
            "r.json",
        )
        said = run("annotate", *files, "--rules", "demo45", "-o", "out.spice", code=code).stderr
        return said if code == 2 else json.loads(Path("r.json").read_text())

    return go


@pytest.mark.parametrize(
    ("text", "failing"),
    [
        ("limits: [{max: {dvth: 10m}}]", ["Xload/MREF"]),
        ("limits: [{devices: nmos, max: {dvth: 10m}}]", []),
        ("limits: [{instances: 'min?', max: {mobility_change: 1.86%}}]", ["MINP"]),
        ("limits: [{instances: 'xload/*', min: {well: 0.5}}]", ["Xload/MREF"]),
        ("limits: [{instances: 'xload/*', min: {well: 0.5u}}]", ["Xload/MREF"]),
        ("limits: [{instances: MTAIL, min: {sa: 0.2, sb: 0.1}}]", ["MTAIL"]),
        ("groups: [{instances: [MINP, MINN], spread: {sca: 0.1, lod: 0.01}}]", []),
        ("mirrors: {dvth: 4m}", ["Xload/MREF"]),
        ("mirrors: {sca: 1}\npairs: {dvth: 1m}", ["Xload/MREF"]),
    ],
)
def test_limits_and_groups(check, text, failing):
    report = check(text, 1 if failing else 0)
    assert [each["instances"][0] for each in report["violations"]] == failing and Path(
        "out.spice"
    ).exists()


def test_a_waiver_passes_what_it_names_and_no_more(check):
    rules = (
        "limits: [{name: shift, max: {dvth: 10m, sca: 5}}]\nwaivers:\n- {instances: Xload/MREF, "
        "reason: Trimmed"
    )
    assert [each["waiver"] for each in check(rules + ", quantity: sca}", 1)["violations"]] == [
        None,
        "Trimmed",
    ]
    report = check(rules + "}\n- {instances: MINP, reason: old}", 0)
    assert report["warnings"] == ["c.yaml:5: this waiver is not needed"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "limits: [{instances: [MINP, Xlod/MREF], max: {dvth: 1m}}]",
            "c.yaml:2: 'Xlod/MREF' selects no transistor; did you mean 'Xload/MREF'?",
        ),
        ("limits: [{instances: MINP, devices: pmos, max: {dvth: 1m}}]", "no transistor fits both"),
        ("limits: [{max: {dvt: 1m}}]", "did you mean 'dvth'?"),
        ("limits: [{max: {dvth: 5}}]", "did you mean 5m?"),
        ("groups: [{instances: MINP, spread: {dvth: 1m}}]", "needs two transistors"),
        ("pairs: {dvth: 1m}\nwaivers: [{instances: MINP}]", "'waivers.reason' is missing"),
        ("pairs: {dvth: 1m}\nwaivers: [{rule: pair, reason: x}]", "did you mean 'pairs'?"),
        ("", "checks nothing"),
    ],
)
def test_errors(check, text, words):
    assert words in check(text, 2) and not Path("out.spice").exists()


def test_a_limit_that_could_never_fail_is_an_error(run):
    Path("d.yaml").write_text("extends: sky130\ndevices: {nfet_01v8: {stress: null}}")
    Path("c.yaml").write_text("version: 1\nlimits: [{instances: XN, max: {dvth: 1m}}]")
    Path("in.spice").write_text(INVERTER)
    said = run(
        "annotate",
        inverter().save("t.gds"),
        "in.spice",
        "--rules",
        "d.yaml",
        "--constraints",
        "c.yaml",
        code=2,
    ).stderr
    assert "dvth cannot be checked" in said


def test_a_hint_on_the_diffusion_is_just_enough(run):
    def attempt(sa, code):
        sketch = Sketch()
        sketch.row("s g d g s", sa=round(sa, 3), sb=2)
        # No dummy has room between these.
        sketch.box("poly", -5, 1.2, 0.05, 1.4).box("poly", sa + 0.85, 1.2, 9, 1.4)
        return run(
            "annotate",
            sketch.wire().save("t.gds"),
            "in.spice",
            "--rules",
            "sky130",
            "--constraints",
            "c.yaml",
            code=code,
        ).stderr

    Path("in.spice").write_text(f"X1 d g s s {NFET} w=2 l=0.15 nf=2")
    Path("c.yaml").write_text("version: 1\nlimits: [{max: {dvth: 1m}}]")
    by = float(
        re.search(
            r"mostly stress. Fix: extend the diffusion on the left by (\S+) µm", attempt(0.3, 1)
        )[1]
    )
    attempt(0.3 + by, 0)
    attempt(0.3 + by - 0.01, 1)


def test_the_example_shows_every_parameter_on_one_card(run, example):
    text = run(
        "annotate",
        example / "amp.gds",
        example / "amp.spice",
        "--rules",
        "demo45",
        "--report",
        "r.csv",
    ).stdout
    assert all(
        spice.values(text, "amp")["xload/mref"][name]
        for name in ("delvto", "mulu0", "sca", "scb", "scc")
    )
    assert "illustrative" in text


def test_the_committed_layout_is_the_drawn_one(example):
    runpy.run_path(example / "draw.py")["draw"](example / "new.gds")
    assert (example / "new.gds").read_bytes() == (example / "amp.gds").read_bytes()


def test_the_examples_fix_is_the_least_that_is_enough(run, example):
    files = [example / "amp.gds", example / "amp.spice", "--constraints", example / "limits.yaml"]
    run("annotate", *files, "--rules", "demo45", "--report", "r.json", code=1)
    [violation] = json.loads(Path("r.json").read_text())["violations"]
    drawing = runpy.run_path(example / "draw.py")
    enough = drawing["TOO_NEAR"] + violation["hint"]["by"]
    for space, code in ((enough - 0.01, 1), (enough, 0)):
        drawing["draw"](example / "amp.gds", space)
        run("annotate", *files, "--rules", "demo45", code=code)
