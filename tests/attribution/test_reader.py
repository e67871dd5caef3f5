"""The figures of benches that plot, write or measure, on circuits that can be solved by hand."""

import math

import pytest

from ldeannotate import InputError
from tests.support.readers import figures_of

pytestmark = pytest.mark.usefixtures("ngspice")
NAN = math.nan
DIVIDER = """vin in 0 dc 1 ac 1 pulse(0 1 1u 1n 1n 1 2)
r1 in out {p*1k}
r2 out 0 1k
c1 out 0 1n
.subckt hidden a
r1 a inner 1k
r2 inner 0 1k
.ends
x1 in hidden
"""
"""Its output is 1/2 and then 1/3 of its input, with time constants of 0.5 and 0.667 µs."""
LEVELS = pytest.approx([1 / 2, 1 / 3], rel=1e-4)
TAUS = [0.5e-6, 2e-6 / 3]


def control(*commands):
    return "\n".join([DIVIDER, ".control", *commands, ".endc"])


def vectors(found):
    return {name.rsplit(".", 1)[0] for name in found.figures}


@pytest.mark.parametrize(
    "command",
    [
        "plot out",
        "PLOT V(Out)+2 xlimit 0 1u title 'a b' ; why",
        "plot v(out) vs time",
        "plot\n+ out",
        "write x.raw v(out)",
        "set filetype=ascii\nwrite x.raw out",
        "set wr_singlescale\nwrdata /no/such/folder/x.txt v(out)",
        "print v(out)",
        "set net = out\nplot v($net)",
        "plot out\nwrdata x.txt v(out)",
    ],
)
def test_every_way_to_show_a_waveform(command):
    found = figures_of(control("tran 10n 10u", command))
    assert vectors(found) == {"v(out)"}
    assert found.figures["v(out).final"] == LEVELS
    assert found.units["v(out).final"] == "V"
    crossings = [1.0005e-6 + tau * math.log(2) for tau in TAUS]
    assert found.figures["v(out).rise1"] == pytest.approx(crossings, rel=1e-3)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (control("save all", "tran 10n 10u", "write x.raw"), {"v(in)", "v(out)"}),
        (control("tran 10n 10u"), {"v(in)", "v(out)"}),
        (control("save all i(vin)", "tran 10n 10u", "write"), {"v(in)", "v(out)", "i(vin)"}),
        (control("save out x1.inner", "tran 10n 10u", "write x.raw"), {"v(out)", "v(x1.inner)"}),
        (control("tran 10n 10u", "let d = in - out", "write x.raw"), {"v(in)", "v(out)", "d"}),
        (DIVIDER + ".tran 10n 10u", {"v(in)", "v(out)"}),
        (DIVIDER + ".tran 10n 10u\n.save v(out)", {"v(out)"}),
        (DIVIDER + ".tran 10n 10u\n.plot tran v(out) i(vin)", {"v(out)", "i(vin)"}),
        (".tran 10n 10u\n" + control("run", "plot v(in) - v(out) out"), {"v(in)-v(out)", "v(out)"}),
    ],
)
def test_the_vectors_are_those_that_it_names_or_else_its_top_level_nets(body, expected):
    found = figures_of(body)
    assert vectors(found) == expected
    assert found.figures["v(out).final"] == LEVELS
    assert not any(name.startswith("v(in).") for name in found.leading)


def test_each_analysis_has_its_own_figures(each_ngspice):
    found = figures_of(
        control(
            *("op", "write x.raw", "set appendwrite", "tran 10n 10u", "write x.raw"),
            *("ac dec 50 10 1g", "plot db(out) 180/pi*cph(out)", "dc vin 2 0 -0.1", "plot out"),
        )
    )
    for name in ("v(out)", "v(out).tran.final", "v(out).dc.middle"):
        assert found.figures[name] == LEVELS
    assert found.figures["v(out).ac.gain"] == pytest.approx([-6.0206, -9.5424], abs=1e-3)
    corners = [math.sqrt(10**0.3 - 1) / (2 * math.pi * tau) for tau in TAUS]
    assert found.figures["v(out).ac.bandwidth"] == pytest.approx(corners, rel=1e-3)
    assert not found.errors
    assert not found.reader.findings


def test_dot_lines_alone_are_run(each_ngspice):
    found = figures_of(DIVIDER + ".op\n.dc vin 0 2 1", measures=["dc half find v(out) at=1"])
    for name in ("v(out)", "v(out).middle", "half"):
        assert found.figures[name] == LEVELS


def test_the_benchs_own_files_are_written_as_before():
    commands = "op", "write x.raw out", "write x.raw in", "destroy all", "load x.raw", "echo $plots"
    found = figures_of(control(*commands, "let n = length(in) + length(out)", "print in"))
    assert found.figures == {"in": [1, 1]}


def test_each_pass_of_a_loop_and_of_a_nested_sweep_has_a_number():
    loop = "foreach v 1 2", "alter vin dc = $v", "dc r2 1k 2k 1k", "plot out", "destroy all", "end"
    found = figures_of(control(*loop))
    assert found.figures["v(out).start#1"] == LEVELS
    assert found.figures["v(out).start#2"] == pytest.approx([1, 2 / 3])
    found = figures_of(control("dc vin 0 1 0.5 r2 1k 2k 1k", "plot out"))
    assert found.figures["v(out).end#1"] == LEVELS
    assert found.figures["v(out).end#2"] == pytest.approx([2 / 3, 1 / 2])


def test_identical_passes_are_one_figure():
    found = figures_of(control("repeat 3", "dc vin 0 1 0.5", "write x.raw", "reset", "end"))
    assert found.figures["v(out).end"] == LEVELS


def test_results_that_a_loop_gathers_are_a_curve():
    loop = "foreach v 1 2 3", "alter vin dc = $v", "op", "let y[i] = out", "let x[i] = $v"
    start = "let i = 0", "let x = vector(3)", "let y = vector(3)"
    found = figures_of(control(*start, *loop, "let i = i + 1", "end", "plot y vs x"))
    assert found.figures["y.start"] == LEVELS
    assert found.figures["y.end"] == pytest.approx([1.5, 1])


def test_names_with_signs_and_a_stale_name():
    nets = "r3 out bit<0> 1\nr4 bit<0> 1 1\nr5 1 in+ 1\n"
    found = figures_of(nets + control("dc vin 0 1 0.5", 'plot "bit<0>" gone v(1) v("in+")'))
    for net in ("bit<0>", "1", "in+"):
        assert found.figures[f"v({net}).end"] == LEVELS
    [finding] = found.reader.findings
    assert finding.code == "waveform-missing"
    assert "gone" in finding.text


def test_printed_figures_stay_the_only_ones_unless_waveforms_are_asked_for():
    body = control("tran 10n 10u", "meas tran top max v(out)", "plot out", "wrdata x.txt top")
    assert figures_of(body).figures == {"top": LEVELS}
    found = figures_of(body, waveforms=True)
    assert found.leading[0] == "top"
    assert found.figures["v(out).final"] == LEVELS
    found = figures_of(DIVIDER + ".tran 10n 10u\n.meas tran top max v(out)", waveforms=True)
    assert [found.figures["top"], found.figures["v(out).final"]] == [LEVELS, LEVELS]


@pytest.mark.parametrize("progress", ["print run", 'echo "pass $&run of $&runs"'])
def test_a_loops_counter_is_no_figure(progress):
    loop = "while run <= runs", progress, "dc vin 0 1 0.5", "write x.raw out", "let run = run + 1"
    found = figures_of(control("let run = 1", "let runs = 2", *loop, "end"))
    assert vectors(found) == {"v(out)"}
    assert found.figures["v(out).end"] == LEVELS


def test_the_values_of_single_devices_do_not_crowd_out_the_nets():
    found = figures_of(
        ".option savecurrents\n" + control("save all @r1[resistance]", "op", "write")
    )
    assert found.leading == ["v(out)", "@r1[resistance]"]


def test_numbers_in_files_count(each_ngspice):
    found = figures_of(
        control(
            *("op", "let a = v(out)", "let b = 2 * a", "let c = 3 * a", "let d = 4 * a"),
            *("let e = 5 * a", "set text = $&e", "echo $&a > one.data", "echo $&b >> one.data"),
            *('echo "$&c,$&d" >> /no/such/folder/two.csv', "echo $text > three.data"),
            *("print v(in) > four.txt", "wrdata five.data i(vin)", "write all.raw"),
        )
    )
    assert found.leading == ["a", "b", "c", "d", "text", "v(in)", "i(vin)"]
    for times, name in enumerate(found.leading[:5], 1):
        assert [value / times for value in found.figures[name]] == LEVELS
    assert found.figures["i(vin)"] == pytest.approx([-1e-3, -2.5e-3 / 3])


def test_a_measured_value_that_wrdata_writes_is_one_number():
    commands = "tran 10n 10u", "let top = vecmax(out)", "wrdata top.data top"
    assert figures_of(control(*commands)).figures == {"top": LEVELS}


@pytest.mark.parametrize(
    ("each_ngspice", "tail"),
    [
        ("installed", ()),
        ("installed", ("print x",)),
        ("installed", ("let y = 2 * x", 'echo "y = $&y V"')),
        ("installed", ("let y = 2 * x", "print y")),
        ("newer", ("let y = 2 * x", "print y")),
    ],
    indirect=["each_ngspice"],
)
def test_a_failed_measurement_keeps_its_place(each_ngspice, tail):
    # The output runs from 0.5 to 1 V before, and from 0.33 to 0.67 V after.
    loop = "foreach level 0.4 0.6 5 0.9", "dc vin 1 2 0.1", "meas dc x when v(out)=$level"
    found = figures_of(control(*loop, *tail, "end")).figures
    expected = {"x#1": [NAN, 1.2], "x#2": [1.2, 1.8], "x#4": [1.8, NAN]}
    if len(tail) == 2:
        expected |= {f"y{name[1:]}": [2 * v for v in pair] for name, pair in expected.items()}
    assert found == {name: pytest.approx(pair, nan_ok=True) for name, pair in expected.items()}


def test_names_that_change_with_the_pass_are_not_numbered():
    loop = "foreach v 1 2", "dc vin 0 2 1", "meas dc at$v find v(out) at=$v", "end"
    assert list(figures_of(control(*loop)).figures) == ["at1", "at2"]


def test_an_echo_may_continue_a_line():
    commands = "op", "let a = v(out)", 'echo -n "gain = "', "echo $&a"
    assert figures_of(control(*commands)).figures == {"gain": LEVELS}


def test_measures_are_added_and_replace_no_vector(each_ngspice):
    found = figures_of(
        control("save in", "tran 10n 10u", "let twice = 2 * v(in)", "plot in", "ac dec 9 1 10"),
        measures=[
            "tran in avg v(out) from=9u to=10u",
            ".MEAS TRAN when_half WHEN v(out)=0.25",
            "tran there find v(out) at=when_half",
            "tran top max twice",
            "tran drop find par('v(in)-v(out)') at=10u",
            "tran sum param='drop+there'",
            "ac gain max vdb(out)",
        ],
    )
    assert found.figures["in"] == LEVELS
    assert found.figures["v(in).final"] == [1, 1]
    expected = {"there": [0.25] * 2, "top": [2, 2], "drop": [1 / 2, 2 / 3], "sum": [0.75, 11 / 12]}
    for name, pair in (expected | {"gain": [-6.0206, -9.5424]}).items():
        assert found.figures[name] == pytest.approx(pair, rel=1e-3), name
    assert [found.units[name] for name in ("in", "when_half", "gain")] == ["V", "s", "dB"]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("tran a max v(out)\nshell touch x", "one line"),
        ("tran a max v(out) > file", "cannot hold '>'"),
        ("tran a max `touch x`", "cannot hold '`'"),
        ("vout avg v(out)", "must be an analysis"),
        ("", "must be an analysis"),
        ("ac a max v(out)", "runs no ac analysis; it runs tran"),
        ("tran a when v(out)=7", "--measure a gives no value.*out of interval"),
        ("tran a max v(gone)", "--measure a gives no value.*no such vector"),
    ],
)
def test_a_bad_measure_is_refused(measure, message):
    with pytest.raises(InputError, match=message):
        figures_of(control("tran 100n 10u", "plot out"), measures=[measure])


def test_an_oscillators_frequency_leads_and_its_drift_does_not():
    nets = "v1 a 0 sin(0.9 0.9 {p*10meg})\nv2 c 0 pwl(0 0 {1u/p} 0 {1.01u/p} 1)"
    found = figures_of(f"{nets}\n.control\ntran 0.2n 2u\nplot a c\n.endc", 1, 1.03)
    assert found.leading[0] == "v(a).frequency"
    assert found.figures["v(a).frequency"] == pytest.approx([1e7, 1.03e7], rel=1e-5)
    assert not [n for n in found.leading if found.units[n] == "V" or n.endswith(("rise1", "fall1"))]


def test_a_figure_that_several_nets_lose_alike_leads_once():
    nets = "v1 in 0 ac 1\nr1 in a 1k\nc1 a 0 {p*1n}\ne1 b 0 a 0 1\ne2 c 0 a 0 1"
    found = figures_of(f"{nets}\n.control\nac dec 20 1k 1meg\nplot a b c\n.endc", 1, 0.01)
    assert len([name for name in found.leading if name.endswith("bandwidth")]) == 1
