"""Benches as designers have them, and benches that are wrong."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

import ldeannotate
from tests.support.amplifier import CIRCUIT, LOADS, OFFSET, both, control
from tests.support.benches import impact, unexplained
from tests.support.drawing import INVERTER, NFET, PFET, inverter

pytestmark = pytest.mark.usefixtures("ngspice")


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_nothing_that_the_bench_writes_reaches_the_users_folders(amplifier, example, ends):
    (example / "results").mkdir()
    for name in ("old.raw", "results/old.txt", "../above.txt", "log.txt", "far.raw"):
        (example / name).write_text("precious")
    (example / "gain.txt").write_text("gain = 42\n")
    commands = f"""{OFFSET}write old.raw
wrdata results/old.txt v(out)
wrdata ../above.txt v(out)
echo done >> log.txt
write {example}/far.raw
set folder = "{example}/results"
wrdata $folder/new.txt v(out)
shell rm amp.gds
shell cat gain.txt
load old.raw
let again = v(out) - v(in)
print again"""
    (example / "b.cir").write_text(f"bench\n{LOADS}{CIRCUIT}{control(commands)}.end\n")
    before = snapshot(example.parent)
    found = amplifier(LOADS + CIRCUIT + control(commands))
    assert snapshot(example.parent) == before and not found["failures"]
    assert both(found) == ends and both(found, "again") == ends and both(found, "gain") == [42, 42]


def test_nested_includes_sourcepath_and_start_up_files_work(amplifier, example, ends):
    (example / "my parts").mkdir()
    (example / "my parts/outer.inc").write_text(".include inner.inc\n")
    (example / "my parts/inner.inc").write_text(f".include ../amp.spice\n{CIRCUIT}")
    (example / "tb.sp").write_text('circuit\n.include demo45.lib\n.include "my parts/outer.inc"\n')
    (example / ".spiceinit").write_text("set sourcepath = ( .. )\nset mine = 7\n")
    found = amplifier(control(f"source tb.sp\n{OFFSET}print $mine"))
    assert both(found) == ends and both(found, "7") == [7, 7]


def test_a_library_is_found_from_a_folder_with_a_space(example, ends):
    folder = example.rename(example.with_name("my amplifier"))
    (folder / "corners").mkdir()
    (folder / "corners/typical.inc").write_text(".lib all.lib tt\n")
    (folder / "all.lib").write_text(".lib tt\n.include ../demo45.lib\n.endl\n")
    loads, commands = ".include corners/typical.inc\n.include amp.spice\n", OFFSET + "plot v(out)"
    (bench := folder / "my bench.cir").write_text(f"bench\n{loads}{CIRCUIT}{control(commands)}")
    options = ldeannotate.Options(jobs=1)
    files = folder / "amp.gds", folder / "amp.spice"
    result = ldeannotate.impact(*files, "demo45", bench, runs=2, options=options)
    assert [result.figures[0].before, result.figures[0].after] == ends and not result.warnings


def test_the_bench_may_supply_the_netlists_cells_and_sizes(amplifier, example, ends):
    netlist = example / "amp.spice"
    text = netlist.read_text().replace(".include mirror.spice", "")
    netlist.write_text(text.replace("w=1.2u l=0.15u", "w={2*unit} l=0.15u"))
    given = ".param least=0.2u\n+ unit='3*least'\n.include mirror.spice\n"
    assert both(amplifier(given + LOADS + CIRCUIT + control(OFFSET))) == ends


def test_a_netlist_can_be_its_own_bench(example, ends):
    (netlist := example / "tb.spice").write_text(
        f"** sch_path: /tb.sch\n**.subckt tb\n{CIRCUIT}**** begin user architecture code\n"
        f".include ../demo45.lib\n{control(OFFSET)}**.ends\n"
        f"{(example / 'amp.spice').read_text()}\n.GLOBAL GND\n.end\n"
    )
    assert both(impact(example / "amp.gds", netlist, "demo45", runs=2)) == ends


@pytest.mark.parametrize("fingers", ["keep", "split"])
def test_an_annotated_netlist_is_taken_back_to_the_schematic(amplifier, example, ends, fingers):
    netlist, options = example / "amp.spice", ldeannotate.Options(fingers=fingers)
    annotated = ldeannotate.annotate(example / "amp.gds", netlist, "demo45", options=options)
    netlist.write_bytes(annotated.netlist.replace(b"testdata/amplifier/", b""))
    assert both(amplifier(LOADS + CIRCUIT + control(OFFSET))) == ends


@pytest.mark.parametrize("loads", [".lib pdk/models.lib tt", ".include setup.inc", "{wrappers}"])
def test_wrappers_are_patched_wherever_the_bench_has_them(example, loads):
    models = f".option scale=1u\n{(example.parent / 'demo45.lib').read_text()}"
    models = models.replace("version=4.7", "version=4.5").replace("wpemod=1", "wpemod=0")
    wrappers = models + "".join(
        f".subckt {name} d g s b w=1 l=1\nM0 d g s b demo45_{kind} w=w l=l\n.ends\n"
        for name, kind in ((NFET, "nmos"), (PFET, "pmos"))
    )
    (example / "pdk").mkdir()
    (example / "pdk/models.lib").write_text(".lib tt\n.include cards.spice\n.endl\n")
    (example / "pdk/cards.spice").write_text(wrappers)
    (example / "setup.inc").write_text(".lib pdk/models.lib tt\n" + control("set mine = 1"))
    (example / "inv.spice").write_text(INVERTER)
    (bench := example / "b.cir").write_text(
        f"bench\n{loads.format(wrappers=wrappers)}\n.include inv.spice\nVdd vdd 0 1\nVa a 0 0.5\n"
        f"Vy y 0 1\nX1 a y vdd 0 top\n{control('op')}{control('print i(vy)')}.end\n"
    )
    found = impact(inverter().save(example / "inv.gds"), example / "inv.spice", "sky130", bench)
    [cause] = found["figures"]["i(vy)"]["causes"]
    # The wrappers forward nothing. By BSIM4's equation, with the card's kvth0, wkvth0 and saref:
    dvth = 1.8e-9 / 1.1 * (1 / 0.475e-6 + 1 / 0.775e-6 - 2 / 0.795e-6)
    assert cause["instances"] == ["XN"] and cause["change"] > 0
    assert cause["members"][0]["dvth"] == pytest.approx(dvth, rel=0.01)


def test_every_way_to_give_a_figure(amplifier):
    commands = """foreach level 0.6 0.7
alter vin = $level
op
print v(out) - v(in)
end
let gain = v(out) / v(in)
echo "DC gain: $&gain V/V"
dc vin 0.6 0.7 0.05
meas dc top max v(out)
meas dc never when v(out)=5
print top
rusage all"""
    found = amplifier(LOADS + CIRCUIT + control(commands))
    assert list(found["figures"]) == ["v(out) - v(in)#1", "v(out) - v(in)#2", "dc gain", "top"]
    assert both(found, "top") == pytest.approx(
        [0.7 * each for each in both(found, "dc gain")], 1e-3
    )


def test_echoes_in_words_and_tables_of_one_row(amplifier, ends):
    commands = """op
let offset = v(out) - v(in)
let twice = 2 * offset
let mv = 1000 * offset
echo result $&offset
echo "twice: $&twice V, in millivolts: $&mv"
print col v(in) v(out)
dc vin 0.6 0.7 0.05
print v(bias)"""
    found = amplifier(LOADS + CIRCUIT + control(commands))
    assert list(found["figures"]) == ["offset", "twice", "mv", "v(in)", "v(out)"]
    assert both(found) == ends and [each / 1e3 for each in both(found, "mv")] == ends
    assert [each - 0.65 for each in both(found, "v(out)")] == ends


def test_a_new_error_is_reported_though_the_bench_always_has_one(amplifier):
    commands = f"print v(never)\n{OFFSET}if offset > 0\nprint v(absent)\nend"
    [failure] = amplifier(LOADS + CIRCUIT + control(commands))["failures"]
    assert "absent" in failure and "never" not in failure


def test_a_common_shift_is_not_called_a_mismatch(amplifier):
    """The diode alone sets the bias, whatever its mirror does; the offset is all mismatch."""
    found = amplifier(LOADS + CIRCUIT + control(OFFSET + "print v(bias)"), runs=30)["figures"]
    [bias], load = found["v(bias)"]["causes"], found["offset"]["causes"][0]
    assert bias["name"] == "MTAIL and MBIAS" and "no mismatch" in bias["reason"]
    [member] = bias["members"]
    assert member["dvth"] == pytest.approx(bias["change"], rel=0.35)
    assert load["name"] == "Xload/MREF against Xload/MOUT" and "common" not in load["reason"]


def test_causes_are_found_where_tighter_tolerances_uncover_a_change(amplifier):
    """The offset is magnified by the solver's overshoot, which tighter steps remove."""
    fast = "Vs s 0 pulse(0 1 0 1p 1p 1 2)\nRs s slow 1k\nCs slow 0 1f\n"
    commands = """tran 1n 5n
meas tran peak max v(slow)
let drowned = (v(out)[0] - 0.65) * (1 + 5000 * (peak - 1))
print drowned"""
    found = amplifier(LOADS + CIRCUIT + fast + control(commands), runs=20, figures=["drowned"])
    figure = found["figures"]["drowned"]
    assert "These values are at tighter tolerances" in figure["notes"][0]
    assert not figure["within_noise"] and unexplained(figure) < 0.1
    assert figure["causes"][0]["name"] == "Xload/MREF against Xload/MOUT"


def test_a_decision_jumps_and_few_digits_are_noise(amplifier):
    commands = f"{OFFSET}let decision = offset gt 0\nprint decision\nset numdgt=2\nprint 100+offset"
    figures = amplifier(LOADS + CIRCUIT + control(commands), runs=20)["figures"]
    decision, coarse = figures["decision"], figures["100+offset"]
    assert decision["jumps"] and not figures["offset"]["jumps"]
    assert [(each["name"], each["change"]) for each in decision["causes"]] == [
        ("Xload/MREF against Xload/MOUT", 1)
    ]
    assert coarse["within_noise"] and not coarse["causes"] and "last digit" in coarse["notes"][0]


@pytest.mark.parametrize("option", ["", ".option seed=random\n"])
def test_random_parameters_are_drawn_alike_in_every_run(amplifier, option):
    drawn = ".param drawn=agauss(1, 0.1, 1)\nVdrawn drawn 0 {drawn}\n"
    found = amplifier(LOADS + CIRCUIT + option + drawn + control(OFFSET + "print v(drawn)"))
    before, after = both(found, "v(drawn)")
    assert before == after != 1


def test_a_change_that_the_tolerances_make_is_noise(amplifier):
    fast = "Vs s 0 pulse(0 1 0 1p 1p 1 2)\nRs s slow 1k\nCs slow 0 1f\n"
    commands = "tran 1n 5n\nmeas tran peak max v(slow)\nlet ring = (peak - 1) * v(out)[0]"
    found = amplifier(LOADS + CIRCUIT + fast + control(commands + "\nprint ring"), runs=8)
    ring = found["figures"]["ring"]
    assert ring["before"] != ring["after"] and ring["within_noise"] and not ring["causes"]
    assert "at tighter tolerances" in ring["notes"][0]


def test_one_cause_alone_is_not_taken_for_a_jump(amplifier):
    commands = "op\nprint v(bias)"
    figure = amplifier(LOADS + CIRCUIT + control(commands), runs=20)["figures"]["v(bias)"]
    assert len(figure["causes"]) == 1 and not figure["jumps"]


@pytest.mark.parametrize("runs", [3, 9])
def test_the_runs_are_counted_by_a_witness(amplifier, example, runs):
    (witness := example / "witness").write_text(f'#!/bin/sh\necho >> {example}/n\nngspice "$@"\n')
    witness.chmod(0o755)
    found = amplifier(LOADS + CIRCUIT + control(OFFSET), runs, options={"ngspice": str(witness)})
    assert len((example / "n").read_text()) == found["runs"] <= runs


def test_the_results_do_not_depend_on_the_jobs(amplifier):
    text = LOADS + CIRCUIT + control(OFFSET)
    assert amplifier(text, 7) == amplifier(text, 7, options={"jobs": 3})


@pytest.mark.parametrize(
    ("trouble", "words"),
    [("shell sleep 60", "time limit of 3 s"), ("print v(absent)\nquit", "absent")],
)
def test_a_later_failure_is_reported_and_is_no_zero(amplifier, trouble, words):
    commands = f"op\nlet offset = v(out) - v(in)\nif offset > 0\n{trouble}\nend\nprint offset"
    found = amplifier(LOADS + CIRCUIT + control(commands), time_limit=3)
    figure = found["figures"]["offset"]
    assert figure["after"] is None and figure["remainder"] is None and not figure["within_noise"]
    assert "with the whole layout" in found["failures"][0] and words in found["failures"][0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOADS + CIRCUIT + "X2 a b absent\n" + control(OFFSET), "unknown subckt: x2 a b absent"),
        (".include gone.lib\n.include amp.spice\n" + CIRCUIT + control(OFFSET), "gone.lib"),
        (LOADS + CIRCUIT + control("echo hello"), "gives no figure"),
        (".include ../demo45.lib\n" + CIRCUIT + control(OFFSET), "does not use .*unknown subckt"),
        (LOADS + "V1 a 0 1\nR1 a 0 1\n" + control("op\nprint v(a)"), "no transistor of amp"),
    ],
    ids=["fails", "lacks a file", "prints nothing", "lacks the netlist", "never calls it"],
)
def test_bad_benches(amplifier, text, words):
    with pytest.raises(ldeannotate.InputError, match=words):
        amplifier(text, runs=9)


@pytest.fixture
def command(run, example):
    files = example / "amp.gds", example / "amp.spice", "--bench", example / "offset.spice"
    return lambda *flags, code: run("impact", *files, "--rules", "demo45", "-j1", *flags, code=code)


@pytest.mark.parametrize(
    ("limit", "broken"),
    [
        ("change: 20, min: -2, max: 20", []),
        ("change: 50%, min: 20", ["change", "min"]),
        ("change: 2, max: 0", ["change", "max"]),
    ],
)
def test_limits_on_figures(command, limit, broken):
    Path("c.yaml").write_text(f"version: 1\nfigures:\n  Offset_mV: {{{limit}}}")
    reports = "--report", "r.json", "--report", "r.xml", "--report", "r.html", "--report", "r.lyrdb"
    said = command("--constraints", "c.yaml", "--runs", 5, *reports, code=int(bool(broken)))
    found = json.loads(Path("r.json").read_text())["violations"]
    assert [each["quantity"] for each in found] == broken
    assert said.stderr.count("mostly Xload/MREF against Xload/MOUT") == len(broken)
    case = ElementTree.parse("r.xml").find("*/testcase[@classname='constraints']")
    assert case.get("name") == "offset_mv" and (case.find("failure") is None) == (not broken)


@pytest.mark.parametrize(
    ("flags", "limits", "words"),
    [
        (["--figure", "ofset_mv"], "", "did you mean 'offset_mv'?"),
        ([], "gain: {max: 1}", "c.yaml:3: the bench gives no figure 'gain'; it gives offset_mv"),
        ([], "offset_mv: {change: much}", "such as 5m or 2%"),
        ([], "offset_mv: {min: 2, max: 1}", "min is above max"),
        (["--simulator", "xyce"], "", "impact runs ngspice"),
        (["--ngspice", "no-such-spice"], "", "cannot find 'no-such-spice'"),
        (["--section", "ff"], "", "change its .lib line"),
    ],
)
def test_bad_usage(command, flags, limits, words):
    Path("c.yaml").write_text(f"version: 1\nfigures:\n  {limits}")
    flags = [*flags, *["--constraints", "c.yaml"] * bool(limits), "--report", "r.json"]
    assert words in command(*flags, code=2).stderr and not Path("r.json").exists()


def test_annotate_says_that_it_checks_no_figure(run, example):
    Path("c.yaml").write_text("version: 1\nfigures: {gain: {min: 40}}")
    files = example / "amp.gds", example / "amp.spice", "--constraints", "c.yaml"
    assert "only 'impact' checks" in run("annotate", *files, "--rules", "demo45").stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_ngspice_and_no_folder(example, tmp_path, number):
    (example / "b.cir").write_text(f"bench\n{LOADS}{CIRCUIT}{control('shell sleep 60')}.end\n")
    (scratch := tmp_path / "scratch").mkdir()
    words = "impact amp.gds amp.spice --rules demo45 --bench b.cir -j2".split()
    root = Path(ldeannotate.__file__).parent.parent
    tool = psutil.Popen(
        [sys.executable, "-m", "ldeannotate", *words],
        cwd=example,
        env=os.environ | {"TMPDIR": str(scratch), "PYTHONPATH": str(root)},
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    children = []
    while len(children) < 4 and tool.poll() is None:
        time.sleep(0.05)
        children = tool.children(recursive=True)
    tool.send_signal(number)
    assert tool.wait(30) == 128 + number and not list(scratch.iterdir())
    alive = psutil.wait_procs(children, timeout=0.5)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
