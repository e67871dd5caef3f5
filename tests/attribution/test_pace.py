"""What keeps `impact` quick: slim libraries, the number of jobs, and the time that it announces."""

import pytest

import ldeannotate
from ldeannotate.attribution import pace
from tests.support.amplifier import CIRCUIT, LOADS, OFFSET, both, control
from tests.support.benches import impact, plain
from tests.support.drawing import INVERTER, NFET, PFET, inverter

GIB = 1 << 30


@pytest.mark.parametrize(
    ("run", "free", "jobs"),
    [(2 * GIB, 8 * GIB, 3), (2 * GIB, GIB, 1), (GIB // 20, 8 * GIB, 16), (0, 8 * GIB, 3)],
    ids=["large runs", "too little", "small runs", "not measured yet"],
)
def test_the_jobs_fit_into_three_quarters_of_the_free_memory(run, free, jobs):
    assert pace.default_jobs(run, free, cores=16) == jobs


def test_a_containers_limit_counts_before_the_machines_memory(tmp_path):
    files = {
        "proc/meminfo": "MemTotal: 67108864 kB\nMemAvailable: 33554432 kB\n",
        "proc/self/cgroup": "0::/batch/job\n",
        "groups/batch/job/memory.max": "max\n",
        "groups/batch/memory.max": f"{4 * GIB}\n",
        "groups/batch/memory.stat": f"anon {GIB}\nfile {2 * GIB}\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert pace.free_memory(tmp_path / "proc", tmp_path / "groups") == 3 * GIB
    assert pace.free_memory(tmp_path / "proc", tmp_path / "none") == 32 * GIB
    assert pace.free_memory(tmp_path / "none", tmp_path / "none") is None


@pytest.mark.usefixtures("ngspice")
def test_the_time_is_announced_for_the_jobs_that_the_memory_holds(example, monkeypatch):
    """So many runs are always worth a word, and the exception ends the study before them."""
    monkeypatch.setattr(pace, "available_cores", lambda: 16)
    monkeypatch.setattr(pace, "free_memory", lambda: 1 << 20)
    (bench := example / "b.cir").write_text(f"bench\n{LOADS}{CIRCUIT}{control(OFFSET)}")

    def stop(text):
        raise TimeoutError(text)

    files = example / "amp.gds", example / "amp.spice"
    with pytest.raises(TimeoutError, match=r"One run takes .* Up to 9,998 more runs, 1 at a time"):
        impact(*files, "demo45", bench, runs=10_000, announce=stop, options={"jobs": None})


@pytest.mark.usefixtures("ngspice")
@pytest.mark.parametrize(
    ("lines", "commands"),
    [
        ("", ""),
        (f"Xown y a 0 0 {NFET} w=1 l=2\n", ""),
        ("Xesd y a 0 sky130_fd_pr__diode_clamp\n", ""),
        (f".param long=0.15\nXown y a 0 0 {NFET} w=1 l={{long}}\n", "alterparam long=2\nreset\n"),
    ],
    ids=["alone", "a length in the bench", "a length in the library", "a length by command"],
)
def test_every_bin_that_a_run_can_select_is_kept(example, lines, commands):
    def bins(kind):
        card = f"{kind} level=54 version=4.5 toxe=4n wmin=0 wmax=1"
        short, long = "lmin=0.1u lmax=1u", "lmin=1u lmax=9u u0=0.01"
        return f".model core.1 {card} {short}\n.model core.2 {card} {long}\n"

    (example / "pdk.lib").write_text(
        ".option scale=1u\n"
        + "".join(
            f".subckt {name} d g s b w=1 l=1\nM0 d g s b core w={{w}} l={{l}}\n{bins(kind)}.ends\n"
            for name, kind in ((NFET, "nmos"), (PFET, "pmos"))
        )
        + f".subckt sky130_fd_pr__diode_clamp d g s\nX0 d g s s {NFET} w=1 l=2\n.ends\n"
    )
    (example / "inv.spice").write_text(INVERTER)
    (bench := example / "b.cir").write_text(
        "bench\n.include pdk.lib\n.include inv.spice\nVdd vdd 0 1.8\nVa a 0 1.2\nVy y 0 1\n"
        f"X1 a y vdd 0 top\n{lines}{control(commands + 'op')}{control('print i(vy)')}.end\n"
    )
    layout = inverter().save(example / "inv.gds")
    found = impact(layout, example / "inv.spice", "sky130", bench, runs=2)
    assert both(found, "i(vy)")[0] == pytest.approx(plain(bench, "i(vy)"), rel=1e-5)


@pytest.mark.usefixtures("ngspice")
def test_a_public_regulator_with_its_own_bench_on_the_installed_pdk(corpus):
    """Plain runs on the whole library give 1.8071 and 1.8036 V at 3.3 V in, a fall of 3.6 mV."""
    folder, options = corpus / "sky130/tt06_ldo", {"pdk": corpus / "pdks/sky130A", "jobs": 1}
    files = folder / "layout.gds", folder / "bench.spice"
    result = ldeannotate.impact(*files, options=ldeannotate.Options(**options))
    level = next(e for e in result.figures if e.studied and abs(e.before - 1.807) < 2e-3)
    assert level.after - level.before == pytest.approx(-3.6e-3, abs=0.2e-3)
    assert level.causes[0].instances == ["x1/XM3", "x1/XM4"] and not result.warnings
