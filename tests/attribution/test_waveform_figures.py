"""The figures that `impact` derives from plots agree with hand-written `meas` lines.

Those run in a plain ngspice, on the schematic's netlist and on the one that `annotate` writes.
"""

import json
import re
import subprocess
from pathlib import Path

import pytest

import ldeannotate
from tests.support.benches import impact

pytestmark = pytest.mark.usefixtures("ngspice")
AMPLIFIER = """.include ../demo45.lib
.include {netlist}
Vdd vdd 0 1.1
Ibias vdd bias 20u
Xamp vdd 0 inp inn bias out amp
"""
OPEN_LOOP = """Vin inp 0 dc 0.65 ac 1
Lfeedback out inn 1g
Cfeedback inn 0 1
Cload out 0 1p
Rpole out late 100k
Cpole late 0 30f
"""
OSCILLATOR = """Bbuffer square 0 v = 0.65 + 0.2 * tanh(30 * (v(out) - 0.65))
Bhysteresis inp 0 v = 0.65 + 0.3 * (v(square) - 0.65)
Rtiming square inn 100k
Ctiming inn 0 1p
Cload out 0 50f
.ic v(inn)=0.6 v(out)=1
"""
COMPARATOR = """Vref inn 0 0.65
Vin inp 0 pwl(0 0.6 20n 0.6 21n 0.7 60n 0.7 61n 0.6)
Cload out 0 200f
"""
SWEEP = "Vref inn 0 0.65\nVin inp 0 0.65\n"

BENCHES = {
    "amplifier": (
        OPEN_LOOP,
        "ac dec 100 1k 10g\nplot vdb(late) 180/pi*cph(v(late))",
        """meas ac gain find vdb(late) at=1k
        let corner = gain - 3
        meas ac bandwidth when vdb(late)=corner fall=1
        meas ac unity_frequency when vdb(late)=0 fall=1
        let lag = 180 + 180 / pi * cph(v(late))
        meas ac phase_margin find lag when vdb(late)=0 fall=1""",
        "v(late)",
        ["gain", "bandwidth", "unity_frequency", "phase_margin"],
    ),
    "oscillator": (
        OSCILLATOR,
        "tran 0.2n 3u\nplot inn",
        """meas tran t12 when v(inn)=0.65 rise=12
        meas tran t18 when v(inn)=0.65 rise=18
        let frequency_ = 6 / (t18 - t12)
        print frequency_
        meas tran swing pp v(inn) from=t12 to=t18
        meas tran mean_ avg v(inn) from=t12 to=t18""",
        "v(inn)",
        ["frequency", "swing", "mean"],
    ),
    "comparator": (
        COMPARATOR,
        "tran 0.02n 120n\nwrite comparator.raw",
        """meas tran level1 find v(out) at=15n
        meas tran level2 find v(out) at=59n
        meas tran final find v(out) at=120n
        let half = (final + level2) / 2
        let lower = final + 0.1 * (level2 - final)
        let upper = final + 0.9 * (level2 - final)
        meas tran rise1 when v(out)=half rise=1
        meas tran fall1 when v(out)=half fall=1
        meas tran rise1_time trig v(out) val=lower rise=1 targ v(out) val=upper rise=1
        meas tran fall1_time trig v(out) val=upper fall=1 targ v(out) val=lower fall=1""",
        "v(out)",
        ["level1", "level2", "final", "rise1", "fall1", "rise1_time", "fall1_time"],
    ),
    "sweep": (
        SWEEP,
        "dc vin 0.5 0.8 0.0002\nwrdata sweep.txt v(out)",
        """meas dc start find v(out) at=0.5
        meas dc end_ max v(out)
        meas dc swing pp v(out)
        meas dc crossing when v(out)={middle}
        let slope = deriv(v(out))
        meas dc gain max slope""",
        "v(out)",
        ["start", "end", "swing", "crossing", "gain"],
    ),
}


def write_bench(path, circuit, commands, netlist="amp.spice"):
    circuit = AMPLIFIER.format(netlist=netlist) + circuit
    path.write_text(f"bench\n{circuit}.control\n{commands}\n.endc\n.end\n")
    return path


def measured(bench):
    said = subprocess.run(
        ["ngspice", "-b", bench], cwd=bench.parent, capture_output=True, text=True
    )
    pairs = re.findall(r"(?m)^([a-z]\w*?)_?\s*=\s*([-+.\de]+)", said.stdout)
    return {name: float(value) for name, value in pairs}


@pytest.mark.parametrize(
    ("each_ngspice", "kind"),
    [*(("installed", kind) for kind in BENCHES), ("newer", "comparator")],
    indirect=["each_ngspice"],
)
def test_they_agree_with_hand_written_measurements(example, each_ngspice, kind):
    circuit, commands, lines, vector, names = BENCHES[kind]
    files = example / "amp.gds", example / "amp.spice"
    bench = write_bench(example / "b.cir", circuit, commands)
    figures = impact(*files, "demo45", bench, runs=2, figures=[f"{vector}.*"])["figures"]

    ldeannotate.annotate(*files, "demo45", example / "lde.spice")

    def by_hand(netlist, middle=0.7):
        own = f"{commands}\n{lines.format(middle=middle)}"
        return measured(write_bench(example / "hand.cir", circuit, own, netlist))

    middle = 0
    if kind == "sweep":
        ends = by_hand("amp.spice")
        middle = (ends["start"] + ends["end"]) / 2
    before, after = (by_hand(netlist, middle) for netlist in ("amp.spice", "lde.spice"))
    for name in names:
        figure, change = figures[f"{vector}.{name}"], after[name] - before[name]
        assert figure["before"] == pytest.approx(before[name], rel=0.005), name
        assert figure["after"] == pytest.approx(after[name], rel=0.005), name
        # The change is what the user reads, so it must agree on its own.
        slack = 2e-4 * abs(before[name])
        assert figure["after"] - figure["before"] == pytest.approx(change, 0.05, slack), name


@pytest.fixture
def plots(example):
    files = example / "amp.gds", example / "amp.spice"
    return "impact", *files, "--rules", "demo45", "--bench", example / "plots.spice"


def test_the_figure_that_moves_most_leads_and_has_its_cause(run, example):
    bench = write_bench(example / "b.cir", SWEEP, "dc vin 0.5 0.8 0.001\nwrite all.raw")
    found = impact(example / "amp.gds", example / "amp.spice", "demo45", bench, runs=16)
    first = next(iter(found["figures"].values()))
    assert first["name"].startswith(("v(out).", "v(inp)."))
    crossing = found["figures"]["v(out).crossing"]
    assert crossing["after"] - crossing["before"] == pytest.approx(-8e-3, rel=0.15)
    assert crossing["causes"][0]["instances"] == ["Xload/MREF", "Xload/MOUT"]


def test_a_derived_figure_and_a_measure_can_be_chosen_and_limited(run, plots):
    Path("c.yaml").write_text(
        "version: 1\nfigures:\n  v(out).tran.final: {change: 0.002}\n  late: {change: 0.02}\n"
    )
    flags = "--measure", "tran late find v(out) at=100n", "--figure", "*.bandwidth", "--runs", 2
    said = run(*plots, *flags, "--constraints", "c.yaml", "--report", "r.json", code=1)
    assert "violation: v(out).tran.final" in said.stderr
    assert "violation: late" not in said.stderr
    figures = {e["name"]: e for e in json.loads(Path("r.json").read_text())["impact"]["figures"]}
    assert figures.keys() == {"late", "v(out).tran.final", "v(out).ac.bandwidth"}
    assert figures["late"]["after"] == pytest.approx(figures["v(out).tran.final"]["after"], 1e-6)


def test_numbers_that_go_to_files_are_figures(example):
    circuit = "Vin inp 0 0.65\nVshort out inn 0\n"
    commands = "op\nlet vy = v(out)\necho $&vy > result.data\nwrdata current.data i(Vdd)"
    bench = write_bench(example / "b.cir", circuit, commands)
    figures = impact(example / "amp.gds", example / "amp.spice", "demo45", bench, runs=2)["figures"]
    assert list(figures) == ["vy", "i(vdd)"]
    assert not list(example.glob("*.data"))
    subprocess.run(["ngspice", "-b", bench], cwd=example, capture_output=True)
    for name, file in (("vy", "result.data"), ("i(vdd)", "current.data")):
        written = float((example / file).read_text().split()[-1])
        assert figures[name]["before"] == pytest.approx(written, rel=1e-6)
        assert figures[name]["after"] != figures[name]["before"]
