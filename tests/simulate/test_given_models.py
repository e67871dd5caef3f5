"""--models: the coefficients are the cards', and the output runs with their patched copy alone."""

import os
import re
from pathlib import Path

import pytest

import ldeannotate
from tests.support import libraries
from tests.support.libraries import small_pdk
from tests.support.lone import BENCH, CARD, SHIFT, annotator, reported, simulated_shift, with_line


@pytest.fixture
def annotate(run):
    return annotator(run)


@pytest.mark.parametrize(
    ("line", "flags", "times"),
    [
        (".lib pdk/top.lib tt", [], 1),
        (".LIB 'pdk/top.lib' SS", [], 2),
        (".lib $PDK_OF_ANOTHER_MACHINE/top.lib ss", ["--patched-dir", "elsewhere"], 2),
    ],
)
def test_the_output_loads_the_copy_and_shows_the_reported_shift(
    annotate, ngspice, line, flags, times
):
    with_line(f".lib pdk/top.lib {line[-2:]}")
    (before,) = libraries.printed(libraries.batch("in.spice"))
    with_line(line)
    flags = "--models", "pdk/top.lib", "--report", "r.csv", "-o", "out/o.spice", *flags
    said = annotate(*flags).stderr
    assert "the output loads them" in said and "warning" not in said
    assert Path("elsewhere" if "elsewhere" in flags else "out/patched_models", "top.lib").exists()
    assert reported() == pytest.approx(times * SHIFT, abs=1e-7)
    (after,) = libraries.printed(libraries.batch("../out/o.spice", "pdk"))
    assert after - before == pytest.approx(reported(), abs=1e-5)


def test_section_goes_before_the_netlists_line(annotate):
    with_line(".lib pdk/top.lib tt")
    said = annotate("--models", "pdk/top.lib", "--section", "ss", "--report", "r.csv").stderr
    assert "in.spice:2: loads section tt, and the coefficients are those of ss" in said
    assert reported() == pytest.approx(2 * SHIFT, abs=1e-7)


def test_only_the_copy_of_these_cards_runs_the_output(annotate, run, ngspice):
    said = annotate("--models", "pdk/top.lib", "-o", "out.spice").stderr
    run("models", "patch", "pdk/top.lib", "-o", "own")
    run("models", "patch", small_pdk("other", lambda s: s.replace("0.72u", "2u")), "-o", "wrong")

    def simulated(line):
        Path("bench.spice").write_text(f"bench\n{line}\n.include out.spice\n")
        return libraries.batch("bench.spice")

    for line in (re.search(r"line with: (.*)", said)[1], ".lib own/top.lib tt"):
        assert libraries.printed(simulated(line))
    for folder in ("pdk", "wrong"):
        result = simulated(f".lib {folder}/top.lib tt")
        assert result.returncode and not libraries.printed(result)
        assert "simulate_with_the_patched_models" in result.stdout + result.stderr


def test_a_current_copy_is_reused_and_any_other_is_renewed(annotate):
    with_line(".lib pdk/top.lib tt")
    flags = "--models", "pdk/top.lib", "-o"
    annotate(*flags, "one.spice")
    files = sorted(Path("patched_models").iterdir())
    stamps = [path.stat().st_ino for path in files]
    assert "are current" in annotate(*flags, "two.spice", netlist="one.spice").stderr
    assert Path("two.spice").read_bytes() == Path("one.spice").read_bytes()
    assert [path.stat().st_ino for path in files] == stamps
    (wrappers,) = Path("patched_models").glob("fets.lde*")
    whole = wrappers.read_text()
    wrappers.write_text(whole.replace("mulu0='mulu0'", ""))
    assert "are new" in annotate(*flags, "two.spice").stderr and wrappers.read_text() == whole
    small_pdk(change=lambda cards: cards.replace("0.72u", "2u"))
    said = annotate(*flags, "two.spice", netlist="one.spice").stderr
    assert "are new" in said and "warning" not in said
    assert Path("two.spice").read_text().count(".param ldeannotate_") == 1


def test_patched_models_takes_the_coefficients_and_leaves_the_rest(annotate):
    with_line(".lib pdk/top.lib tt")
    text = annotate("--models", "pdk/top.lib", "--patched-models", "--report", "r.csv").stdout
    assert ".lib pdk/top.lib tt" in text and ".param" not in text
    assert reported() == pytest.approx(SHIFT, abs=1e-7) and not Path("patched_models").exists()


def test_cards_without_wrappers_need_no_copy(annotate):
    Path("in.spice").write_text(CARD.replace("X1", "M1"))
    text = annotate("--models", libraries.DEMO45_CARDS, "--report", "r.csv").stdout
    assert ".param" not in text and not Path("patched_models").exists()
    assert reported() == pytest.approx(SHIFT, abs=1e-7)


def test_a_line_in_an_included_file_is_named(annotate):
    Path("setup.inc").write_text("* models\n.lib pdk/top.lib ss\n")
    with_line(".include setup.inc")
    said = annotate("--models", "pdk/top.lib", "--report", "r.csv").stderr
    assert reported() == pytest.approx(2 * SHIFT, abs=1e-7)
    line = re.search(r"setup.inc:2: loads the unpatched.*with: (.*)", said)[1]
    assert line == f".lib {Path.cwd()}/patched_models/top.lib ss"
    Path("setup.inc").write_text(f"* models\n{line}\n")
    assert "warning" not in annotate("--models", "pdk/top.lib").stderr


def test_other_cards_in_the_netlist_are_noticed_without_models(annotate):
    with_line(".lib pdk/top.lib tt")
    assert "coefficients for nmos are not deck d's" in annotate().stderr


def test_an_alias_with_cards_of_its_own_is_named(annotate):
    with Path("pdk/fets.inc").open("a") as library:
        library.write(".model narrow nmos level=54 version=4.7 kvth0=5n\n")
    deck = Path("d.yaml").read_text().replace("nmos: {", "nmos: {models: [demo45_nmos, narrow], ")
    Path("d.yaml").write_text(deck)
    assert "warning" not in annotate("--models", "pdk/top.lib").stderr
    Path("in.spice").write_text("M1 d g 0 0 narrow w=1u l=0.1u\n")
    assert "narrow has other coefficients" in annotate("--models", "pdk/top.lib").stderr


def test_a_size_on_a_border_takes_the_bin_that_ngspice_takes(annotate, ngspice):
    card = re.search(r"(?s)\.model demo45_nmos nmos(.*?)\n\n", libraries.DEMO45_CARDS.read_text())[
        1
    ]
    short = f".model demo45_nmos.1 nmos lmin=40n lmax=0.1u wmin=0.1u wmax=9u {card}\n"
    long = short.replace(".1 nmos lmin=40n lmax=0.1u", ".2 nmos lmin=0.1u lmax=9u")
    Path("in.spice").write_text(
        f"* bench\n.include m.lib\n{CARD}{BENCH}".replace("X1", "M1").replace("m.x1.m0", "m1")
    )
    for order in (1, -1):
        Path("m.lib").write_text("".join([short, long.replace("0.72u", "3u")][::order]))
        annotate("--models", "m.lib", "--report", "r.csv", "-o", "out.spice")
        assert simulated_shift() == pytest.approx(reported(), abs=1e-5)


@pytest.mark.parametrize("version", ["4.4", "4.5", "4.6.2"])
def test_the_cards_version_decides_the_unit_of_sa(annotate, ngspice, version):
    small_pdk(change=lambda cards: cards.replace("version=4.7", f"version={version}"))
    card = "X1 d g 0 0 demo45_nmos w=1 l=0.1\n"
    Path("in.spice").write_text(f"* bench\n.lib pdk/top.lib tt\n.option scale=1u\n{card}{BENCH}")
    annotate("--models", "pdk/top.lib", "-o", "out.spice")
    assert simulated_shift() == pytest.approx(SHIFT, abs=1e-5)


@pytest.mark.parametrize(("route", "shift"), [("native", 0), ("folded", 5 * SHIFT)])
def test_an_effect_that_the_cards_lack_acts_only_where_the_deck_folds_it(annotate, route, shift):
    small_pdk(change=lambda cards: re.sub(r"\+ saref.*\n", "", cards))
    Path("d.yaml").write_text(Path("d.yaml").read_text().replace("native", route))
    said = annotate("--models", "pdk/top.lib", "--report", "r.csv").stderr
    assert reported() == pytest.approx(shift, abs=1e-7)
    assert ("cards of nmos have no stress" in said) == (route == "native")


def test_estimate_sample_and_the_api_take_models_too(annotate, run, ngspice):
    with_line(".lib pdk/top.lib tt")
    flags = "--rules", "d.yaml", "--models", "pdk/top.lib"
    run("estimate", "in.spice", *flags, "--sc", 1, "-o", "a/out.spice")
    run("sample", "t.gds", "in.spice", *flags, "--count", 2, "--seed", 1, "-o", "b")
    options = ldeannotate.Options(models=Path("pdk/top.lib"))
    ldeannotate.annotate("t.gds", "in.spice", "d.yaml", "c/out.spice", options=options)
    paths = ["in.spice", "a/out.spice", "b/sample_0001.spice", "b/sample_0002.spice", "c/out.spice"]
    assert len({libraries.printed(libraries.batch(path))[0] for path in paths}) == 5
    assert all(Path(folder, "patched_models/top.lib").exists() for folder in "abc")


@pytest.mark.parametrize(
    ("line", "kind"), [("", "ngspice"), (".lib /gone/libs.tech/combined/top.lib tt", "combined")]
)
def test_a_pdk_gives_the_library_that_the_netlist_names(annotate, line, kind):
    for each in ("ngspice", "combined"):
        small_pdk(f"root/libs.tech/{each}")
    with Path("d.yaml").open("a") as deck:
        deck.write("pdk: {models: [libs.tech/ngspice/top.lib, libs.tech/combined/top.lib]}\n")
    with_line(line)
    assert f"cards in root/libs.tech/{kind}/top.lib" in annotate("--pdk", "root").stderr
    Path(f"root/libs.tech/{kind}/fets.inc").write_text("* empty")
    assert "model cards are not used" in annotate("--pdk", "root").stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--models", "gone.lib"], "gone.lib: cannot be read"),
        (["--models", "pdk/top.lib", "--section", "ff"], "no section 'ff'; give --section, one of"),
        (["--models", "empty.lib"], "defines no model of deck"),
        (["--models", "pmos.lib", "--rules", "demo45"], "none of the circuit's devices (nmos)"),
        (["--models", "sized.lib"], "depends on the transistor's size"),
        (["--models", "level.lib"], "this model card is of level 49"),
        (["--models", "t.gds"], "is a layout"),
        (["--models", "pdk/top.lib", "--patched-dir", "pdk"], "is an input"),
        (["--models", "pdk/top.lib", "--rules", "demo45", "--ngspice", "gone"], "install ngspice"),
        (["--section", "tt"], "give --models"),
    ],
)
def test_bad_input_gives_one_message_and_changes_nothing(annotate, request, flags, message):
    if flags[-1] == "demo45":
        request.getfixturevalue("ngspice")  # That deck's fitted effects have the cards measured.
    Path("empty.lib").write_text("* nothing\n")
    Path("pmos.lib").write_text(".model demo45_pmos pmos level=54\n")
    Path("level.lib").write_text(".model demo45_nmos nmos level=49\n")
    Path("sized.lib").write_text(
        ".subckt demo45_nmos d g s b w=1u l=1u\nm0 d g s b n w=w l=l\n"
        ".model n nmos level=54 kvth0={1e-15/w}\n.ends\n"
    )
    Path("out.spice").write_text("earlier")

    def everything():
        return {Path(d, f): Path(d, f).read_bytes() for d, _, files in os.walk(".") for f in files}

    before = everything()
    said = annotate(*flags, "-o", "out.spice", code=2).stderr
    assert message in said and said.count("\n") == 1 and everything() == before
