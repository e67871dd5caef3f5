"""The guard, the probe and the example's `impact` work on an old and on a new ngspice."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.support import benches, libraries
from tests.support.libraries import small_pdk
from tests.support.lone import annotator, reported, with_line

pytestmark = pytest.mark.usefixtures("each_ngspice")


def test_the_newer_program_is_one_that_users_run(each_ngspice):
    said = subprocess.run(["ngspice", "--version"], capture_output=True, text=True).stdout
    version = int(re.search(r"ngspice-(\d+)", said)[1])
    assert version >= (42 if each_ngspice == "newer" else 39)


def test_the_guard_lets_only_the_patched_models_run_the_output(run):
    annotate = annotator(run)
    said = annotate("--models", "pdk/top.lib", "-o", "out.spice", "--report", "r.csv").stderr

    def simulated(library_line, netlist):
        Path("bench.spice").write_text(f"bench\n{library_line}\n.include {netlist}\n")
        return libraries.batch("bench.spice")

    refused = simulated(".lib pdk/top.lib tt", "out.spice")
    assert refused.returncode
    assert not libraries.printed(refused)
    assert "simulate_with_the_patched_models" in refused.stdout + refused.stderr

    [after] = libraries.printed(simulated(re.search(r"line with: (.*)", said)[1], "out.spice"))
    with_line(".lib pdk/top.lib tt")
    [before] = libraries.printed(libraries.batch("in.spice"))
    assert after - before == pytest.approx(reported(), abs=1e-5)


def test_the_probe_tells_a_stock_library_from_its_patched_copy(run):
    flags = "--rules", "demo45", "--apply", "native"
    stock = run("models", "probe", small_pdk(), *flags, code=1).stdout
    assert {"sca", "delvto", "mulu0"} <= set(re.findall(r"FAULT +(\w+).* dropped", stock))
    run("models", "patch", "pdk/top.lib", "-o", "copy")
    assert "FAULT" not in run("models", "probe", "copy/top.lib", *flags).stdout


def test_the_examples_impact_agrees_with_plain_runs(run, example):
    layout, netlist, bench = (example / name for name in ("amp.gds", "amp.spice", "offset.spice"))
    flags = "--rules", "demo45", "--bench", bench, "--runs", 7, "--report", "r.json"
    assert "ngspice says" not in run("impact", layout, netlist, *flags).stderr
    [figure] = json.loads(Path("r.json").read_text())["impact"]["figures"]
    assert figure["causes"][0]["instances"] == ["Xload/MREF", "Xload/MOUT"]
    assert figure["before"] == pytest.approx(benches.plain(bench, "offset_mv"), abs=1e-3)
    run("annotate", layout, netlist, "--rules", "demo45", "-o", example / "after.spice")
    (example / "after.spice").replace(netlist)
    assert figure["after"] == pytest.approx(benches.plain(bench, "offset_mv"), abs=1e-3)
