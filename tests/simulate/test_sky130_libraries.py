"""On both SKY130 libraries, ngspice shows the shifts that we report."""

import re
from pathlib import Path

import numpy as np
import pytest

from ldeannotate.deck.load import load_deck
from ldeannotate.simulate.coefficients import are_alike
from tests.support import libraries, spice
from tests.support.libraries import SKY130_MARKS, sky130_library

DECKS = {"models": "sky130", "models_native": "sky130", "models_continuous": "sky130_continuous"}


def sizes_across_bins(folder, device):
    """(W, L) in microns, from the cards' own text: a corner or the middle of every other bin."""
    files = folder.rglob(f"sky130_fd_pr__{device}[._][_ps]*")
    text = "".join(
        path.read_text()
        for path in files
        if not re.search("_esd|_lvt|_hvt", path.name.replace(device, ""))
    )
    limits = (
        np.array(
            [
                re.findall(rf"(?im)^\+.*\b{key}\s*=\s*(\S+)", text)
                for key in ("wmin", "lmin", "wmax", "lmax")
            ],
            float,
        ).T
        * 1e6
    )
    low, high = limits[:, :2], np.minimum(limits[:, 2:], 1.5 * limits[:, :2])
    both = np.stack([low, ((low + high) / 2).round(2)], axis=1).round(3)
    if folder.name == "models_native":
        return both[:, 1].tolist()  # Each of its bins holds one size.
    step = len(limits) // 12 + 1
    return [tuple(each) for pair in both[::step] for each in pair.tolist()]


@pytest.mark.usefixtures("ngspice")
@pytest.mark.parametrize("folder", DECKS)
def test_the_reported_threshold_and_mobility_arrive_with_the_pdk_on_sourcepath(run, corpus, folder):
    library = sky130_library(corpus, folder)
    rows = [
        (device, w, l, 0.27, 0.5)
        for device in SKY130_MARKS
        if folder == "models_continuous" or ("nvt" in device) == (folder == "models_native")
        for w, l in sizes_across_bins(library.parent, device)
    ]
    if folder == "models":
        rows.append(("nfet_01v8", 0.52, 0.18, 0.27, 0.5))  # ngspice rounds it into the lower bin.
    flags = "--rules", "sky130", "--models", library, "--report", "r.csv", "-o", "out.spice"
    run("annotate", *libraries.lone_sky130_transistors(rows), *flags)
    reported = {row["instance"]: row for row in spice.table(Path("r.csv").read_text())}
    annotated = Path("out.spice").read_text()
    lines = ["bench", ".lib patched_models/sky130.lib.spice tt", ".include out.spice"]
    lines, prints = [*lines, ".param mc_mm_switch=0"], []
    for k, card in enumerate(libraries.transistor_cards(annotated)):
        model, sign = card.split()[0], -1 if "pfet" in card else 1
        # In weak inversion the current is nearly in proportion to the mobility.
        lines += [f"vd{k} d{k} 0 {0.1 * sign}", f"vg{k} g{k} 0 {-0.2 if 'nvt' in card else 0}"]
        forms = {"a": card, "p": card.split(" sa=")[0], "g": card.split(" mulu0=")[0]}
        lines += [f"x{form}{k} d{k} g{k} 0 0 {text}" for form, text in forms.items()]
        prints += [
            f"print @m.xa{k}.m{model}[{value}]{operator}@m.x{other}{k}.m{model}[{value}]"
            for value, operator, other in (("vth", "-", "p"), ("id", "/", "g"))
        ]
    Path("bench.spice").write_text("\n".join([*lines, ".control", "op", *prints, ".endc", ".end"]))
    Path(".spiceinit").write_text(
        f"set ngbehavior=hsa\nset num_threads=1\nsetcs sourcepath = ( {library.parent} )\n"
    )
    result = libraries.batch("bench.spice")
    found = np.reshape(libraries.printed(result), (-1, 2))
    assert len(found) == len(rows) >= 20, result.stderr[-2000:]
    said = np.array(
        [[reported[f"X{k}"][key] for key in ("dvth", "mobility")] for k in range(len(rows))]
    )
    assert found[:, 0] == pytest.approx(said[:, 0], abs=5e-4)
    assert found[:, 1] == pytest.approx(said[:, 1], rel=0.01)
    assert abs(said[:, 1] - 1).max() > 0.05 and abs(said[:, 0]).max() > 0.005


@pytest.mark.parametrize("given", [True, False])
def test_a_finger_on_a_border_takes_the_bin_that_ngspice_rounds_it_into(
    run, corpus, ngspice, given
):
    """SAREF changes at 7 µm here, and single precision puts 49/7 below that but not 14/2."""
    library, model = sky130_library(corpus, "models_continuous"), "sky130_fd_pr__pfet_g5v0d10v5"
    cards = [f"X{nf} d g s s {model} w={7 * nf} l=0.5 nf={nf}" for nf in (1, 2, 7, 11)]
    Path("in.spice").write_text("\n".join(cards))
    run("models", "patch", library, "-o", "copy")
    flags = (
        ["--rules", "sky130", "--models", library] if given else ["--rules", "sky130_continuous"]
    )
    native, folded = (
        libraries.transistor_cards(
            run("estimate", "in.spice", *flags, "--sc", 5, "--apply", route).stdout
        )
        for route in ("native", "folded")
    )
    lines = [f"x{k} d 0 0 0 {card}" for k, card in enumerate(native + folded)]
    vectors = [f"@m.x{k}.m{model}[vth]" for k in range(len(lines))]
    found = spice.operating_point(
        ".", [".lib copy/sky130.lib.spice tt", "v1 d 0 -0.1", *lines], vectors
    )
    assert found[4:] == pytest.approx(found[:4], abs=1e-4)


@pytest.mark.parametrize(("folder", "deck"), DECKS.items())
def test_the_shipped_decks_hold_the_cards_coefficients(run, corpus, folder, deck):
    Path("bare.yaml").write_text(
        f"extends: {deck}\ndevices: {{{', '.join(f'{n}: {{stress: null}}' for n in SKY130_MARKS)}}}"
    )
    run("rules", "import", sky130_library(corpus, folder), "--rules", "bare.yaml", "-o", "d.yaml")
    shipped, read = (load_deck(name).deck.devices for name in (deck, "d.yaml"))
    names = [name for name in SKY130_MARKS if read[name].stress]
    assert len(names) == {"models": 7, "models_native": 2, "models_continuous": 9}[folder]
    assert not any(device.well_proximity for device in read.values())
    for name in names:
        assert are_alike(read[name].stress, shipped[name].stress, on_borders=True), name


@pytest.mark.parametrize(
    ("deck", "library", "meant"),
    [
        ("sky130", "$::PDK_ROOT/sky130A/libs.tech/combined/sky130.lib.spice", "sky130_continuous"),
        ("sky130", "/gone/sky130A/libs.tech/ngspice/sky130.lib.spice", None),
        ("sky130_continuous", "/gone/sky130A/libs.tech/ngspice/sky130.lib.spice", "sky130"),
        ("sky130_continuous", "/gone/sky130A/libs.tech/combined/sky130.lib.spice", None),
        ("sky130", "link/sky130.lib.spice", "sky130_continuous"),
        ("sky130_continuous", "link/sky130.lib.spice", None),
    ],
)
def test_a_lib_line_shows_that_the_other_deck_was_meant(run, corpus, deck, library, meant):
    Path("link").symlink_to(sky130_library(corpus, "models_continuous").parent)
    Path("in.spice").write_text(
        f"* t\n.lib {library} tt\nX1 d g 0 0 sky130_fd_pr__nfet_01v8 w=1 l=0.15\n"
    )
    said = run("estimate", "in.spice", "--rules", deck, "--sc", 1).stderr
    assert re.findall(r"--rules (\w+)", said) == ([meant] if meant else [])
