"""What the layout's own layers decide: links, abutting taps, clashing markers and waffle gates."""

from pathlib import Path

import pytest

from tests.match.test_messages import annotate, stack_with_a_tap
from tests.support import spice
from tests.support.drawing import NFET, PFET, SKY130, Sketch

POLY = "sky130_fd_pr__res_generic_po"


def tied(*markers):
    """Transistors whose gates `h0`, `h1`, ... hang on vdd by poly under these markers."""
    sketch = Sketch(layers=SKY130 | {"link": (66, 15), "unmarked": (99, 0)})
    sketch.row("vdd a y", w=2, marks=["nwell"])
    cards = [f"XP y a vdd vdd {PFET} w=2 l=0.15"]
    for index, marker in enumerate(markers):
        sketch.row(f"vss h{index} y", w=1 + index, sa=0.4 + 0.1 * index)
        cards.append(f"X{index} y h{index} vss vss {NFET} w={1 + index} l=0.15")
        x = sketch.x
        sketch.box("poly", x, 0, x + 2, 0.48).box(marker, x + 0.75, 0, x + 1.25, 0.48)
        sketch.connect("vdd", x + 0.2, 0.2)
        sketch.connect(f"h{index}", x + 1.8, 0.2)
        sketch.x += 3
    return sketch.wire("a y vdd vss"), cards


def resistors(*lengths, letter="X"):
    return [f"{letter}R{k} h{k} vdd {POLY} w=0.48 l={l}" for k, l in enumerate(lengths)]


@pytest.mark.parametrize("letter", "XR")
@pytest.mark.parametrize(
    ("markers", "lengths"),
    [
        (["link"], [0.5]),
        (["link"], [0.045]),
        (["resistor"], [0.5]),
        (["link", "resistor"], [0.5, 0.5]),
        (["link", "link", "link", "resistor"], [0.5, 0.5, 0.5, 0.5]),
        (["link", "resistor", "resistor"], [0.045, 0.5, 20]),
    ],
)
def test_a_link_is_wire_and_a_resistor_is_not(run, markers, lengths, letter):
    sketch, cards = tied(*markers)
    said = annotate(run, sketch, cards + resistors(*lengths, letter=letter), code=0)
    assert f"Matched {len(cards)} of {len(cards)} transistors" in said


@pytest.mark.parametrize(("marker", "length"), [("unmarked", 0.5), ("link", 20)])
def test_a_resistor_that_the_layout_lacks_is_a_short(run, marker, length):
    sketch, cards = tied(marker)
    assert "shorts 'h0' to 'vdd'" in annotate(run, sketch, cards + resistors(length))


def test_a_link_elsewhere_does_not_excuse_a_missing_resistor(run):
    sketch, cards = tied("link")
    cards[1] = cards[1].replace(" y ", " z ")
    said = annotate(run, sketch, [*cards, *resistors(0.5), f"XQ z y {POLY} w=0.48 l=0.5"])
    assert "X0 (t.spice:5): " in said


def test_a_real_resistor_parts_nets_that_the_netlist_joins(run):
    sketch, cards = tied("link", "resistor")
    cards[2] = cards[2].replace("h1", "vdd")
    assert "X1 (t.spice:6): " in annotate(run, sketch, cards + resistors(0.5))


@pytest.mark.parametrize("tiles", [[], ["--tile-size", "2"]])
@pytest.mark.parametrize(
    ("model", "rail", "layers"),
    [("nfet_03v3", "vss", ("nplus", "pplus")), ("pfet_03v3", "top", ("pplus", "nplus", ["nwell"]))],
)
def test_a_flag_joins_taps_by_contacts_only(run, model, rail, layers, tiles):
    sketch, _ = stack_with_a_tap(0, *layers)
    sketch.wire(f"a b y rail={rail}")
    cards = [
        f"XA mid a {rail} {rail} {model} w=1u l=0.28u",
        f"XB y b mid {rail} {model} w=2u l=0.28u",
    ]
    assert "--taps-by-contact" in annotate(run, sketch, cards, "gf180mcu", *tiles)
    flags = "--taps-by-contact", "-o", "out.spice", *tiles
    assert "Matched 2 of 2" in annotate(run, sketch, cards, "gf180mcu", *flags, code=0)
    # The tap is still diffusion: it adds 1 µm to SA = 0.3 µm along 1.6 µm of the 2 µm width.
    sa = 1 / (0.8 / (1.3 + 0.14) + 0.2 / (0.3 + 0.14)) - 0.14
    values = spice.values(Path("out.spice").read_text())["xb"]
    assert sorted([values["sa"], values["sb"]]) == pytest.approx([0.3e-6, sa * 1e-6], rel=1e-3)


def test_the_flag_does_not_hide_a_short_by_metal(run):
    sketch, _ = stack_with_a_tap(0, "nplus", "pplus")
    sketch.tracks["mid"][1].append(sketch.tracks["rail"][1][0])
    sketch.connect("mid", 0.1, 0.8)
    cards = ["XA mid a vss vss nfet_03v3 w=1u l=0.28u", "XB y b mid vss nfet_03v3 w=2u l=0.28u"]
    said = annotate(run, sketch.wire("a b y rail=vss"), cards, "gf180mcu", "--taps-by-contact")
    assert "the layout shorts" in said and "tap" not in said


@pytest.mark.parametrize("sound_fingers", [0, 2])
def test_a_gate_that_fits_no_device_names_the_layers_that_clash(run, sound_fingers):
    sketch = Sketch()
    sketch.row("vdd a y", l=0.35, marks=["nwell", "lvtn", "hvtp"])
    for _ in range(sound_fingers):
        sketch.row("vdd a y", l=0.35, marks=["nwell", "lvtn"])
    card = f"XP y a vdd vdd {PFET}_lvt w={1 + sound_fingers} l=0.35"
    said = annotate(run, sketch.wire("a y vdd"), [card])
    assert "as at (0.475, 0.5): that gate is under nwell and lvtn and hvtp" in said
    assert (
        "the gate on its nets at (0.475, 0.5) fits no device: it is under nwell and lvtn, as "
        "pfet_01v8_lvt needs, but also under hvtp, which it must be outside"
    ) in said
    assert "W in parallel" not in said


def waffle(size):
    """A grid of poly, whose `size` × `size` openings are sources and drains in turn."""
    sketch, pitch, l = Sketch(), 1.15, 0.15
    side = size * pitch - l
    sketch.box("diff", 0, 0, side, side)
    for at in (k * pitch - l for k in range(1, size)):
        sketch.box("poly", at, -0.4, at + l, side + 0.2).box("poly", -0.2, at, side + 0.2, at + l)
    sketch.connect("g", 1.075, -0.3)
    for column in range(size):
        for row in range(size):
            x = column * pitch + 0.1 + 0.15 * row
            sketch.connect("sd"[(row + column) % 2], round(x, 3), row * pitch + 0.5)
    # Each opening is 1 µm square, and each arm of the gate lies between two of them.
    return sketch.wire("g s d"), 2 * size * (size - 1)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_waffle_transistor_matches_and_warns_that_its_sides_are_arbitrary(run, size):
    sketch, width = waffle(size)
    said = annotate(run, sketch, [f"XW d g s s {NFET} w={width} l=0.15"], code=0)
    assert "Matched 1 of 1" in said and "sides are arbitrary" in said
    assert "sides are arbitrary" in run("measure", "t.gds", "--rules", "sky130").stderr


def test_a_bent_gate_is_no_waffle(run):
    sketch = Sketch().box("diff", 0, 0, 2, 2)
    sketch.box("poly", 1, -0.2, 1.15, 1.15).box("poly", -0.2, 1, 1.15, 1.15).save("t.gds")
    assert "arbitrary" not in run("measure", "t.gds", "--rules", "sky130").stderr
