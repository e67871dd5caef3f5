"""The patched copy is loaded in place of the originals, is neutral, and forwards our values."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldeannotate.simulate.patch import patched_copy
from ldeannotate.spice.cards import split
from ldeannotate.spice.expressions import Scope
from tests.support import libraries, spice

SHOWN = (
    "v1 d 0 1\nx1 d d 0 0 demo45_nmos delvto=0.03\n.control\nop\nprint @m.x1.m0[delvto]\n.endc\n"
)


@pytest.mark.parametrize("line", [".lib {}/top.lib tt", ".param k=1n\n.include {}/fets.inc"])
@pytest.mark.parametrize("folder", ["pdk", "work"])
def test_the_originals_are_never_found_in_its_place(run, ngspice, tmp_path, folder, line):
    """Neither in the working folder nor on `sourcepath`, and not by a file that loads itself."""
    top = libraries.small_pdk()
    inner = top.read_text().replace(".lib tt", ".lib inner")
    top.write_text(f".lib tt\n.lib 'top.lib' inner\n.endl\n{inner}")
    run("models", "patch", top, "-o", "copy")
    Path("work").mkdir()
    Path("work/.spiceinit").write_text("setcs sourcepath = ( $sourcepath ../pdk )\n")
    Path("bench.spice").write_text(f"bench\n{line.format(tmp_path / 'copy')}\n{SHOWN}")
    assert libraries.printed(libraries.batch("../bench.spice", folder)) == [0.03]


def wrappers_in(folder):
    """Each subcircuit with a transistor's pins, its count of pins, and a size that it takes."""
    text = "\n".join(path.read_text("latin-1") for path in folder.rglob("*spice"))
    found = {}
    for name, pins, body in re.findall(
        r"(?ims)^\.subckt\s+(\S+)\s+(d g s b(?: sub)?)\b(.*?)^\.ends", text
    ):
        low, high = (
            [re.search(rf"(?im)^\+.*\b{axis}{end}\s*=\s*([-+.\de]+)", body) for axis in "wl"]
            for end in ("min", "max")
        )
        size = "w=60 l=0.5" if "20v0" in name else ""
        if all(low + high) and "sky130" in name and "20v0" not in name:
            w, l = (
                min(1.1 * float(a[1]), (float(a[1]) + float(b[1])) / 2) * 1e6
                for a, b in zip(low, high, strict=True)
            )
            size = f"w={w:.4g} l={l:.4g}"
        found[name.lower()] = len(pins.split()), size
    return found


@pytest.mark.parametrize(
    ("library", "section", "count"),
    [
        ("sky130/models/sky130.lib.spice", "tt", 7),
        ("sky130/models_native/sky130.lib.spice", "tt", 2),
        ("sky130/models_continuous/sky130.lib.spice", "ss", 22),
        ("gf180mcu/models/sm141064.ngspice", "typical", 9),
    ],
)
def test_every_wrapper_is_neutral_and_forwards(corpus, ngspice, tmp_path, library, section, count):
    stock = corpus / library
    copy = patched_copy(stock, tmp_path / "copy")
    copy.write()
    wrappers = wrappers_in(stock.parent)
    assert len(wrappers) == count
    extras = ("", "sa=0 sb=0 sd=0 nf=1", "mulu0=0.8", "delvto=0.1")
    lines = [".param sw_stat_global=0 sw_stat_mismatch=0 fnoicor=0 mc_mm_switch=0"]
    cards = [(name, *found, extra) for name, found in wrappers.items() for extra in extras]
    for k, (name, pins, size, extra) in enumerate(cards):
        lines.append(f"v{k} d{k} 0 {-1.5 if re.search('pfet|pmos', name) else 1.5}")
        lines.append(f"x{k} d{k} d{k} {'0 ' * (pins - 2)}{name} {size} {extra}")
    before, after = (
        np.reshape(
            spice.operating_point(
                tmp_path,
                [f".lib {path} {section}", *lines],
                [f"i(v{k})" for k in range(len(cards))],
            ),
            (-1, len(extras)),
        )
        for path in (stock, copy.top)
    )
    assert after[:, :2] == pytest.approx(before[:, :2], rel=1e-7, abs=0)
    # The 20 V devices have no L to set, and no deck writes a value on them.
    forwards = (abs(after[:, 2:] / before[:, 2:] - 1) > 2e-3).all(axis=1)
    assert all("20v0" in name for name, acts in zip(wrappers, forwards, strict=True) if not acts)


def test_a_value_that_the_card_fixes_stays_until_it_is_annotated(run, ngspice, tmp_path):
    Path("m.lib").write_text(
        ".model n nmos level=54 version=4.7\n.subckt hv d g s b w=5u l=0.7u sa=0.28u sb=2.41u\n"
        ".param fixed=1.585u\nm0 d g s b n w=w l=l sa=sa sb=fixed sd=0.3u\n.ends\n"
    )
    run("models", "patch", "m.lib", "-o", "copy")
    given = ["", "sb=0 sd=0", "sb=2.41u", "sb=0.5u sd=0.4u"]
    lines = [
        ".include copy/m.lib",
        "v1 d 0 1",
        *(f"x{k} d d 0 0 hv {e}" for k, e in enumerate(given)),
    ]
    vectors = [f"@m.x{k}.m0[{name}]" for name in ("sb", "sd") for k in range(4)]
    assert spice.operating_point(tmp_path, lines, vectors) == pytest.approx(
        [1.585e-6] * 3 + [0.5e-6] + [0.3e-6] * 3 + [0.4e-6]
    )


def inner_values(text, passed):
    """What the transistor in a file's one wrapper gets, by the expression evaluator."""
    header, *cards = (
        split(line)[1] for line in text.splitlines() if "=" in line and "simulate_" not in line
    )
    scope = Scope(header | passed)
    return {name: scope.evaluate(value) for name, value in cards[-1].items()}


@settings(max_examples=60)
@given(
    name=st.sampled_from(["sa", "sca", "delvto", "mulu0"]),
    default=st.sampled_from([None, "0", "1", "0.25"]),
    own=st.sampled_from([None, "0", "0.5", "{w/4}", "'2*w'"]),
)
def test_any_wrapper_is_neutral_and_passes_a_new_value_on(tmp_path_factory, name, default, own):
    folder = tmp_path_factory.mktemp("wrapper")
    stock = (
        f".subckt n d g s b w=3 l=1 {f'{name}={default}' * bool(default)}\n"
        f"m0 d g s b core w=w l=l {f'{name}={own}' * bool(own)}\n.ends\n"
    )
    (folder / "m.lib").write_text(stock)
    (patched,) = (
        data.decode() for data in patched_copy(folder / "m.lib", folder / "c").outdated.values()
    )
    before = inner_values(stock, {}).get(name, float(name == "mulu0"))
    assert inner_values(patched, {})[name] == before
    wanted = {"delvto": before + 0.7, "mulu0": before * 0.7}.get(name, 0.7)
    assert inner_values(patched, {name: "0.7"})[name] == pytest.approx(wanted)


def test_xyce_wrappers_of_psp_forward_everything(run):
    Path("m.lib").write_text(
        ".subckt n d g s b w=1u l=1u ng=1\nYPSP103_VA M1 d g s b core w='w' l='l' nf='ng'\n.ends\n"
    )
    run("models", "patch", "m.lib", "-o", "copy", "--simulator", "xyce")
    passed = dict(zip("sa sb sd sca scb scc delvto factuo".split(), range(2, 10), strict=True))
    found = inner_values(Path("copy/m.lib").read_text(), passed)
    assert found == passed | {"w": 1e-6, "l": 1e-6, "nf": 1}


def test_a_wrapper_that_drops_nf_forwards_it_with_sd(run):
    Path("m.lib").write_text(
        ".SUBCKT n d g s b PARAMS: W=1e-5 L=1e-6 SA=0 SB=0 NF=1 SD=0\n"
        "M0 d g s b n L={l} W={w}\n.ENDS\n"
    )
    run("models", "patch", "m.lib", "-o", "copy", "--simulator", "xyce")
    text = Path("copy/m.lib").read_text()
    assert [inner_values(text, {"nf": 4, "sd": sd})["nf"] for sd in (0, 3e-7)] == [1, 4]
    assert "mulu0" not in text


def test_a_wrapper_that_gives_sc_is_named(run):
    Path("m.lib").write_text(".subckt n d g s b w=1 l=1 sc=1u\nm0 d g s b n w=w l=l sc=sc\n.ends\n")
    assert "cannot forward sca" in run("models", "patch", "m.lib", "-o", "copy").stderr


def test_xyce_has_its_own_wrappers_and_bins_by_total_width(run):
    Path("d.yaml").write_text(
        "extends: gf180mcu\nsimulation: {stress: folded}\ndevices: {nfet_03v3: {stress: {source: "
        "a test, bins: [{wmax: 2u, kvth0: 1n}, {wmin: 2u, kvth0: 3n}]}}}\n"
    )
    Path("in.spice").write_text("X1 d g s s nfet_03v3 w=4u l=0.3u nf=4\n")
    flags = "estimate", "in.spice", "--rules", "d.yaml", "--sc", 1, "--simulator"
    ngspice, xyce = (spice.values(run(*flags, s).stdout, "")["x1"] for s in ("ngspice", "xyce"))
    assert xyce["delvto"] == pytest.approx(3 * ngspice["delvto"], rel=2e-3)
    assert "drop sa, sb, sd in silence" in run(*flags, "xyce", "--apply", "native").stderr
