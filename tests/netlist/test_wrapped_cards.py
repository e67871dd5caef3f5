"""However a card is wrapped and spelled, the simulator reads from it what we meant."""

import random
import re
from pathlib import Path

import pytest

from ldeannotate.spice.cards import Located, definitions, split
from tests.support import spice
from tests.support.drawing import INVERTER, NFET, Sketch, inverter

COUNT = 60
SHOWN = {"w": 0, "l": 0, "ad": 0, "pd": 0, "sa": 0, "sb": 0, "delvto": 0, "mulu0": 1}
BREAKS = (
    *("\n+ ", "\n+", "\n+\t", "\n  + ", "\n\n+ ", "\n* it's a (comment\n+ "),
    *(" $ sa=9 'odd\n+ ", " ; sb=9 {\n+ ", " // w=9\n+ "),
)


def probe():
    """A stand-in for the transistor, which puts each parameter on a node as a voltage."""
    defaults = " ".join(f"{name}={value}" for name, value in SHOWN.items())
    sources = (f"V{name} p_{name} 0 {{10+{name}}}" for name in SHOWN)
    leaks = (f"R{pin} {pin} 0 1" for pin in "dgsb")
    return [f".subckt {NFET} d g s b {defaults} sca=0 scb=0 scc=0", *sources, *leaks, ".ends"]


def spelled(rng, value):
    """The value, as a number or as a formula in k = 2 with gaps where a line may break."""
    if rng.random() < 0.3:
        return rng.choice([f"{value:g}", f"{value * 1000:g}m", f"{value:e}"])
    formula = rng.choice(
        [
            f"{value / 2:g} * k",
            f"k * {value / 2:g}",
            f"{value / 4:g} * k ** k",
            f"{value / 4:g} * k **k",
            f"{value + 2:g} - k",
            f"{value - 2:g} + k",
            f"max( {value:g} , -1 ) * ( k / 2 )",
            f"half( k ) * {value:g}",
        ]
    )
    return rng.choice(["'{}'", "{{{}}}"]).format(formula)


def wrapped(rng, name, nets, values):
    equals = "=", "=", " = ", "= "
    settings = [
        rng.choice([key, key.upper()]) + rng.choice(equals) + spelled(rng, value)
        for key, value in values.items()
    ]
    rng.shuffle(settings)
    settings = [text + "\n+@*@some@words" * (rng.random() < 0.1) for text in settings]

    def gap(_):
        return rng.choice(BREAKS) if rng.random() < 0.25 else rng.choice([" ", " ", "  ", "\t"])

    card = re.sub(" ", gap, " ".join([name, nets, NFET, *settings]))
    card = re.sub(r"words[ \t]++(?![$;/])", "words\n+ ", card).replace("@", " ")
    return card + rng.choice(["", "", " $ the end", " ; sa=7", "  "])


def simulated(folder, netlist):
    Path("dut.spice").write_bytes(netlist)
    nodes = [f"v(x1.x{n}.p_{name})" for n in range(COUNT) for name in SHOWN]
    lines = [*probe(), ".include dut.spice", "X1 top"]
    volts = iter(spice.operating_point(folder, lines, nodes))
    return [{name: next(volts) - 10 for name in SHOWN} for _ in range(COUNT)]


@pytest.mark.parametrize(("seed", "newline"), [(1, "\n"), (2, "\n"), (3, "\r\n")])
def test_ngspice_reads_what_we_meant(run, ngspice, tmp_path, seed, newline):
    rng, sketch, meant, cards = random.Random(seed), Sketch(), [], []
    for n in range(COUNT):
        sa, sb, w = 0.3 + n / 100, 1 + n / 100, 1 + n / 20
        sketch.row(f"s{n} g{n} d{n}", w=w, sa=sa, sb=sb)
        extras = {"ad": 0.29, "pd": 2.5, "sa": 0, "sb": 0.1, "delvto": 0.01, "mulu0": 0.5}
        own = {"w": w, "l": 0.15} | {k: v for k, v in extras.items() if rng.random() < 0.6}
        cards.append(wrapped(rng, f"X{n}", f"d{n} g{n} s{n} 0", own))
        meant.append((SHOWN | own, {"sa": sa, "sb": sb}))
    sketch.wire().save("t.gds")
    head = "* wrapped\n.param half(x)='x/2' k=2\n.subckt top\n"
    Path("in.spice").write_text(head + "\n".join(cards) + "\n.ends\n", newline=newline)
    plain = (
        f"X{n} d{n} g{n} s{n} 0 {NFET} w={own['w']} l=0.15\n" for n, (own, _) in enumerate(meant)
    )
    Path("plain.spice").write_text(head + "".join(plain) + ".ends\n")
    for name, output in (("in", "out"), ("out", "again"), ("plain", "reference")):
        run("annotate", "t.gds", f"{name}.spice", "--rules", "sky130", "-o", f"{output}.spice")
    assert Path("again.spice").read_bytes() == Path("out.spice").read_bytes()

    before, after = (simulated(tmp_path, Path(f"{n}.spice").read_bytes()) for n in ("in", "out"))
    ours = spice.values(Path("reference.spice").read_text())
    for n, (own, drawn) in enumerate(meant):
        assert before[n] == pytest.approx(own, abs=1e-6), cards[n]
        factor = {"mulu0": own["mulu0"] * ours[f"x{n}"]["mulu0"]}
        assert after[n] == pytest.approx(own | drawn | factor, abs=1e-6), cards[n]


@pytest.fixture
def annotate(run):
    inverter().save("t.gds")

    def with_card(card, *flags, code=0):
        Path("in.spice").write_text(INVERTER.replace("w=1 l=0.15", card))
        return run("annotate", "t.gds", "in.spice", "--rules", "sky130", *flags, code=code)

    return with_card


def test_a_star_goes_on_with_an_expression(annotate):
    text = annotate("w=0.5 l=0.15 ad='w\n+ * 0.3' sa=0 sb=0 m=2").stdout
    assert "ad='w\n+ * 0.3' sa=0.4 sb=0.7 m=2 sca=" in text


def test_a_wrapped_junction_area_is_shared_out(annotate):
    text = annotate("w=0.5 l=0.15 ad='w\n+ * 0.3' m=2", "--fingers", "split").stdout
    assert spice.values(text)["xn"]["ad"] == 0.3


def test_a_parameter_behind_a_star_counts_as_in_ngspice(annotate):
    assert "+ * don't sa=0.4" in annotate("w=1 l=0.15\n+ * don't sa=0").stdout


@pytest.mark.parametrize("card", ["w=1 l=0.15 ad='w*0.3", "w=1 l=0.15 ad={w ; * 0.3}"])
def test_an_open_expression_would_swallow_our_values(annotate, card):
    said = annotate(card, code=2).stderr
    assert "in.spice:3: cannot add our values to XN, as a quote or bracket is not closed" in said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("w=1", "w=2", "w would read 2"), (" y ", " a ", "its nets"), (" sb", "\nsb", "several")],
)
def test_a_card_that_reads_back_otherwise_is_refused(annotate, monkeypatch, old, new, words):
    edited = Located.edited
    monkeypatch.setattr(Located, "edited", lambda *given: edited(*given).replace(old, new))
    assert words in annotate("w=1 l=0.15", "-o", "out.spice", code=2).stderr
    assert not Path("out.spice").exists()


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        (".param f(x)='2*x' a=1", {"a": "1"}),
        (".param a=1 f(x) = {2 * x}\n+ b = f(a)", {"a": "1", "b": "f(a)"}),
        (".param f(x)=2*x $ twice\n+ a = 4\n+ * k", {"a": "4 * k"}),
        (
            ".param f(x)=2*x a=4\n+ * sizes in microns\n+ b=a > 1 ? 2 : 3",
            {"a": "4", "b": "a > 1 ? 2 : 3"},
        ),
    ],
)
def test_a_function_shares_its_card_with_parameters(text, parameters):
    found, functions = definitions(text)
    assert {name: " ".join(value.split()) for name, value in found.items()} == parameters
    assert list(functions) == ["f"] and functions["f"][0] == ["x"]


def test_a_name_that_ends_like_an_operator_takes_in_no_parameter():
    assert split("X1 a=in+ b=in- c=d<1> e=f")[1] == {
        "a": "in+",
        "b": "in-",
        "c": "d<1>",
        "e": "f",
    }


@pytest.mark.parametrize("filler", [" a", "\n+ a", "+1", " \\\n a", "\n* remark", " {"])
def test_a_card_of_too_many_tokens(annotate, filler):
    card = "w=1 l=0.15 ad=1" + filler * 3000 + "\n+ as=1"
    said = annotate(card, "--max-tokens", "2000", code=2).stderr
    assert "in.spice:3: this line has more than 2,000 tokens" in said and "--max-tokens" in said


def test_many_short_cards_are_within_the_limit(annotate):
    cards = "".join(f"\nC{n} a y 1f" for n in range(2000))
    assert "sa=0.4" in annotate("w=1 l=0.15" + cards, "--max-tokens", "40").stdout
