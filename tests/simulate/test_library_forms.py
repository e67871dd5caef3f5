"""Libraries as they are installed and loaded: linked, in parts, or behind other wrappers."""

import os
import re
from pathlib import Path

import pytest

from tests.support import libraries, spice
from tests.support.drawing import DEMO45, Sketch
from tests.support.libraries import WRAPPER, small_pdk
from tests.support.lone import BENCH, CARD, SHIFT, annotator, reported, simulated_shift, with_line

OUT = "--report", "r.csv", "-o", "out.spice"
PMOS = "X2 d g 0 0 demo45_pmos w=1u l=0.1u\n"


@pytest.fixture
def annotate(run):
    return annotator(run)


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def installed_pdk():
    """Two libraries of one name. The second has twice the KVTH0, and the deck prefers the first."""
    small_pdk("root/libs.tech/ngspice")
    edit(small_pdk("root/libs.tech/combined"), "1.8e-9", "3.6e-9")
    with Path("d.yaml").open("a") as deck:
        deck.write("pdk: {models: [libs.tech/ngspice/top.lib, libs.tech/combined/top.lib]}\n")


@pytest.mark.parametrize("library", ["link/top.lib", "link.lib"])
def test_a_link_leads_to_the_librarys_own_neighbours(annotate, ngspice, library):
    Path("pdk/deep").mkdir()
    Path("pdk/top.lib").rename("pdk/deep/top.lib")
    edit("pdk/deep/top.lib", "fets.inc", "../fets.inc")
    Path("link").symlink_to("pdk/deep")
    Path("link.lib").symlink_to("pdk/deep/top.lib")
    with_line(f".lib {library} tt")
    annotate("--models", library, *OUT)
    assert f".lib patched_models/{Path(library).name} tt" in Path("out.spice").read_text()
    assert simulated_shift() == pytest.approx(SHIFT, abs=1e-5)


@pytest.mark.parametrize("name", ["combined/top.lib", "combined/top.lib.red", "../../own/top.lib"])
def test_a_pdk_keeps_to_the_library_that_is_loaded_and_so_does_a_second_run(
    annotate, ngspice, name
):
    installed_pdk()
    edit(small_pdk("own"), "1.8e-9", "3.6e-9")
    Path("root/libs.tech/combined/top.lib.red").write_text(Path("own/top.lib").read_text())
    with_line(f".lib root/libs.tech/{name} tt")
    assert "warning" not in annotate("--pdk", "root", *OUT).stderr
    assert [simulated_shift(), reported()] == pytest.approx([2 * SHIFT] * 2, abs=1e-5)
    for output in ("again.spice", "far/again.spice"):
        assert "warning" not in annotate("--pdk", "root", "-o", output, netlist="out.spice").stderr
        assert simulated_shift(output) == pytest.approx(2 * SHIFT, abs=1e-5)
    assert Path("again.spice").read_bytes() == Path("out.spice").read_bytes()


def test_a_corners_file_may_be_included_alone(annotate, ngspice):
    installed_pdk()
    Path("root/libs.tech/combined/ss.inc").write_text(".param k=5.4e-9\n.include fets.inc\n")
    Path("root/libs.tech/combined/top.lib").write_text(
        ".lib tt\n.param k=0\n.include fets.inc\n.endl\n.lib ss\n.include ss.inc\n.endl\n"
    )
    with_line(".include root/libs.tech/combined/ss.inc")
    annotate("--pdk", "root", *OUT)
    assert [simulated_shift(), reported()] == pytest.approx([3 * SHIFT] * 2, abs=1e-5)
    edit("root/libs.tech/combined/ss.inc", "5.4e-9", "7.2e-9")
    annotate("--models", "root/libs.tech/combined/top.lib", "-o", "new.spice", netlist="out.spice")
    assert simulated_shift("new.spice") == pytest.approx(4 * SHIFT, abs=1e-5)


def in_parts():
    """The cards and the wrapper of each device, with `ss`'s KVTH0."""
    cards = re.findall(r"(?s)\.model .*?(?:\n\n|\Z)", libraries.DEMO45_CARDS.read_text())
    Path("d.yaml").write_text(
        "extends: demo45\nsimulation: {stress: native}\ndevices: {nmos: &plain {sige: null, "
        "rounding: null, nonmonotonic: null}, pmos: *plain}\n"
    )
    return [
        card.replace("demo45_", "core_").replace("1.8e-9", "3.6e-9") + WRAPPER.format(name)
        for card, name in zip(cards, ("nmos", "pmos"), strict=True)
    ]


@pytest.mark.parametrize(
    "parts", [[("a/m.lib", "p"), ("a/m.lib", "n")], [("a/m.lib", "tt"), ("b/m.lib", "tt")]]
)
def test_devices_may_lie_in_two_sections_or_in_two_files_of_one_name(run, annotate, ngspice, parts):
    for (path, section), text in zip(parts, in_parts()[::-1], strict=True):
        Path(path).parent.mkdir(exist_ok=True)
        with Path(path).open("a") as library:
            library.write(f".lib {section}\n{text}.endl\n")
    with_line("".join(f".lib {path} {section}\n" for path, section in parts) + PMOS)
    flags = "--rules", "d.yaml", "--sc", 5, *(f"--models={path}" for path, _ in parts), "-o"
    assert "warning" not in run("estimate", "in.spice", *flags, "out.spice").stderr
    sa = float(re.search(r"X1.* sa=(\S+)u", Path("out.spice").read_text())[1])
    by_hand = 3.6e-3 * (2 / (sa + 0.05) - 2 / 0.77) / 1.1
    assert simulated_shift() == pytest.approx(by_hand, abs=2e-4)
    assert "new" not in run("estimate", "out.spice", *flags, "again.spice").stderr
    assert Path("again.spice").read_bytes() == Path("out.spice").read_bytes()


def test_another_library_of_the_same_name_stays(annotate):
    Path("caps").mkdir()
    Path("caps/top.lib").write_text(".lib tt\n.param c=1f\n.endl\n")
    with_line(".lib caps/top.lib tt\n.lib pdk/top.lib tt")
    text = annotate("--models", "pdk/top.lib").stdout
    assert ".lib caps/top.lib tt\n.lib patched_models/top.lib tt" in text


@pytest.mark.parametrize(
    ("place", "old", "new", "warning"),
    [
        (
            "in.spice",
            "bench\n",
            f"bench\n{WRAPPER.format('nmos')}",
            "in.spice:2: defines demo45_nmos out",
        ),
        ("pdk/fets.inc", "demo45_nmos d g s b", "demo45_nmos d g s", "no wrapper demo45_nmos that"),
        ("pdk/fets.inc", "w=w l=l", "w=w l={0.9*l}", "demo45_nmos changes l on the way"),
        ("pdk/fets.inc", "w=w l=l nf=nf", "w={w/nf} l=l m=nf", "demo45_nmos changes w on the way"),
        ("pdk/fets.inc", "sa=sa sb=sb", "sa={sa*1u} sb={sb*1u}", "changes sa, sb on the way"),
    ],
)
def test_a_wrapper_that_would_lose_our_values_is_named(annotate, place, old, new, warning):
    with_line(".lib pdk/top.lib tt")
    edit(place, old, new)
    assert warning in annotate("--models", "pdk/top.lib").stderr


def test_an_alias_that_calls_another_wrapper_passes_our_values_on(annotate, ngspice):
    with Path("pdk/fets.inc").open("a") as library:
        library.write(
            ".subckt deep d g s b dnw sub w=1u l=1u\nx0 d g s b demo45_nmos w=w l=l\n.ends"
        )
    edit("d.yaml", "nmos: {", "nmos: {models: [demo45_nmos, deep], ")
    with_line(".lib pdk/top.lib tt")
    edit("in.spice", "demo45_nmos", "0 0 deep")
    edit("in.spice", "x1.m0", "x1.x0.m0")
    assert "warning" not in annotate("--models", "pdk/top.lib", *OUT).stderr
    assert simulated_shift() == pytest.approx(SHIFT, abs=1e-5)


def test_with_no_copy_the_netlists_own_cards_are_compared(annotate):
    with_line(".lib pdk/top.lib ss")
    flags = "--models", "pdk/top.lib", "--patched-models"
    assert "warning" not in annotate(*flags).stderr
    assert "nmos are not those in pdk/top.lib" in annotate(*flags, "--section", "tt").stderr


def test_versions_that_read_sa_in_different_units_are_refused(run, annotate):
    nmos, pmos = in_parts()
    Path("m.lib").write_text(nmos + pmos.replace("version=4.7", "version=4.5"))
    cards = (CARD + PMOS).replace("u l=0.1u", " l=0.1")
    Path("in.spice").write_text(f"* bench\n.option scale=1u\n{cards}{BENCH}")
    flags = "estimate", "in.spice", "--rules", "d.yaml", "--sc", 5, "--models", "m.lib"
    assert "pmos is of BSIM 4.5" in run(*flags, code=2).stderr
    run(*flags, "--apply", "folded")


def test_the_copy_for_a_stream_lies_in_the_working_folder(annotate):
    annotate("--models", "pdk/top.lib", "-o", os.devnull)
    assert Path("patched_models/top.lib").exists()


def test_a_space_is_kept_out_of_the_line_or_else_named(annotate, ngspice):
    with_line(f".lib {Path.cwd()}/pdk/top.lib tt")
    assert "warning" not in annotate("--models", "pdk/top.lib", "-o", "my run/o.spice").stderr
    assert simulated_shift("my run/o.spice") == pytest.approx(SHIFT, abs=1e-5)
    said = annotate("--models", "pdk/top.lib", "--patched-dir", "my copy").stderr
    assert "cannot read the space" in said


def test_an_output_that_is_bound_to_a_copy_needs_no_advice_to_patch(annotate):
    annotate("--models", "pdk/top.lib", *OUT)
    assert "wrappers drop" in annotate().stderr
    assert "wrappers drop" not in annotate(netlist="out.spice").stderr


def test_variation_in_the_on_state_goes_by_the_cards_gain(run, annotate, ngspice):
    """One draw of β changes Idsat alike in two gates of one area, whose gains are far apart."""
    Path("d.yaml").write_text(
        "extends: demo45\ndevices: {pmos: null, nmos: {nonmonotonic: null, rounding: null, "
        "gm_id: 2, mobility_gain: 1, variability: {gm_id: null, c1: 0, c2: 0, a_dibl: 0, a_n: 0, "
        "a_beta: 20n, process_vth: 0, process_beta: 0}}}\n"
    )
    changes = []
    for w, l in ((5, 0.045), (0.25, 0.9)):
        sketch = Sketch(layers=DEMO45)
        sketch.row("s g d", w=w, l=l, sa=0.72, sb=0.72)
        Path("in.spice").write_text(f"X1 d g 0 0 demo45_nmos w={w}u l={l}u\n")
        flags = sketch.wire().save("t.gds"), "in.spice", "--rules=d.yaml", "--models=pdk/top.lib"
        plain = run("annotate", *flags).stdout
        run("sample", *flags, "--count", 1, "--seed", 1, "-o", ".")
        cards = libraries.transistor_cards(plain + Path("sample_0001.spice").read_text())
        lines = [f"v{k} d{k} 0 1.1\nx{k} d{k} d{k} 0 0 {card}" for k, card in enumerate(cards)]
        lines.append(".lib patched_models/top.lib tt")
        before, after = spice.operating_point(".", lines, ["i(v0)", "i(v1)"])
        changes.append(after / before - 1)
    assert abs(changes[1]) > 0.005 and changes[0] == pytest.approx(changes[1], rel=0.05)
