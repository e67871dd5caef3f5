"""The projects that `example` writes, and their Makefile."""

import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
OTA = ROOT / "examples" / "sky130"


def make(*arguments, passes=True, **environment):
    """Run make in the folder `d`, and return all that it printed."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("PDK", "PDK_ROOT")}
    done = subprocess.run(
        ["make", "-C", "d", f"LDEANNOTATE={sys.executable} -m ldeannotate", *arguments],
        env=inherited | {"PWD": os.getcwd(), "LC_ALL": "C.UTF-8"} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert (done.returncode == 0) == passes, done.stdout
    return done.stdout


def offsets(printed):
    """Return the offset before and after annotation, as `impact` printed them."""
    return [float(each) for each in re.search(r"offset_mv: (\S+) → ([^\s,]+)", printed).groups()]


@pytest.mark.parametrize("name", ["ota.gds", "corrected.gds"])
def test_the_layouts_are_the_drawn_ones_and_pass_drc_and_lvs(magic, netgen, tmp_path, name):
    drawing = runpy.run_path(ROOT / "testdata" / "draw_ota.py")
    drawing["draw"](tmp_path / name, drawing["ORDERS"][name])
    assert (tmp_path / name).read_bytes() == (OTA / name).read_bytes()
    assert not magic.errors(OTA / name, "ota")
    assert not netgen.differences(magic.extract(OTA / name, "ota"), OTA / "ota.spice", "ota")


def test_the_corrected_layout_is_the_fix_that_is_offered(run):
    def report(layout, code):
        files = [OTA / layout, OTA / "ota.spice", "--constraints", OTA / "limits.yaml"]
        run("annotate", *files, "--rules", "sky130", "--report", "r.json", code=code)
        return json.loads(Path("r.json").read_text())

    [violation] = report("ota.gds", 1)["violations"]
    [row] = violation["hint"]["rows"]
    table = report("corrected.gds", 0)["gates"]
    gates = [dict(zip(table["columns"], each, strict=True)) for each in table["rows"]]
    pair = sorted((gate["x"], gate["instance"]) for gate in gates if gate["l"] == 0.5)
    assert row["after"] == [instance for _, instance in pair]


def test_with_the_pdk_make_shows_the_mismatch_its_effect_and_its_fix(run, corpus, ngspice):
    run("example", "d")
    pdk = f"PDK={os.path.relpath(corpus / 'pdks' / 'sky130A')}"
    printed = make(pdk, passes=False)
    before, after = offsets(printed)
    # To first order, a follower's offset moves by the difference in its pair's thresholds.
    difference = float(re.search(r"violation: .*?([\d.]+) mV", printed)[1])
    assert difference > 3
    assert abs(after - before) == pytest.approx(difference, rel=0.3)
    assert "reorder" in printed.lower()
    assert "warning:" not in printed

    printed = make("LAYOUT=corrected.gds", PDK_ROOT=str(corpus / "pdks"), PDK="another_process")
    before, after = offsets(printed)
    assert abs(after - before) < 0.5
    assert "meets every limit" in printed


def test_without_the_pdk_make_does_the_rest_and_says_so(run):
    run("example", "d")
    printed = make(passes=False)
    assert "not simulated, because it needs the PDK" in printed
    assert "violation: pairs" in printed
    assert " sa=" in Path("d/build/ota.lde.spice").read_text()
    assert "is not an installed PDK" in make("PDK=nowhere", passes=False)


def test_the_example_that_needs_no_pdk(run, ngspice):
    run("example", "d", "--rules", "demo45")
    printed = make(passes=False, PDK="/of/another/project")
    before, after = offsets(printed)
    assert after - before > 5
    assert "load mirror" in printed
    before, after = offsets(make("LAYOUT=corrected.gds"))
    assert abs(after - before) < 1


def test_the_netlist_is_annotated_again_only_after_a_change(run):
    run("example", "d", "--rules", "demo45")
    assert "Matched" in make("annotate")
    assert "Matched" not in make("annotate")
    assert "Matched" in make("annotate", "-W", "mirror.spice")
    assert "Matched" in make("annotate", "FLAGS=--fingers split")
    assert "not installed" in make("impact", "NGSPICE=no-such-program")


def test_the_rule_that_makes_gds_with_magic(run, corpus, magic):
    run("example", "d")
    Path("d/mag/.magicrc").write_text(f"scalegrid 1 2\ntech load {magic.rule_file}\n")
    Path("d/mag/chip.mag").write_text(
        "magic\ntech sky130A\nuse ota ota_0\ntransform 1 0 0 0 1 0\nbox 0 0 1 1\n<< end >>\n"
    )
    make("build/chip.gds", "LAYOUT=mag/chip.mag")
    tables = [
        run("measure", layout, "--rules", "sky130", "--top", "ota").stdout
        for layout in ("d/build/chip.gds", "d/ota.gds")
    ]
    assert len(tables[0].splitlines()) == 1 + 24
    assert tables[0] == tables[1]
    assert "violation: pairs" in make("check", "LAYOUT=mag/ota.mag", passes=False)

    Path("d/mag/ota.mag").unlink()
    printed = make("build/chip.gds", "LAYOUT=mag/chip.mag", "-B", passes=False)
    assert "couldn't be" in printed.partition(".log 2>&1")[2]
    assert not Path("d/build/chip.gds").exists()


def test_a_changed_file_is_never_overwritten(run):
    run("example", "d")
    run("example", "d")
    Path("d/limits.yaml").write_text("mine")
    Path("d/ota.spice").unlink()
    assert "d/limits.yaml" in run("example", "d", code=2).stderr
    assert Path("d/limits.yaml").read_text() == "mine"
    assert not Path("d/ota.spice").exists()
    assert "sky130 or demo45" in run("example", "e", "--rules", "gf180mcu", code=2).stderr
