"""A block is matched once only where that gives what the flat path gives."""

import gdstk
import numpy as np
import pytest

import ldeannotate
from tests.support import spice
from tests.support.drawing import NFET, Sketch, save
from tests.support.hierarchies import Part, both_ways, small_macros

SIZE = f"b {NFET} w=1 l=0.15"


def pair(labels="", resistors=False, places=("", "")):
    """A differential pair, whose halves only their SA tells apart: 0.4 on pin l, 0.9 on pin r."""
    sketch, gates = Sketch("pair"), ("gl", "gr") if resistors else "lr"
    sketch.row(f"t {gates[0]} x", sa=0.4, sb=0.4)
    sketch.row(f"t {gates[1]} y", sa=0.9, sb=0.9)
    cards = [f"XL x {gates[0]} t {SIZE} {places[0]}", f"XR y {gates[1]} t {SIZE} {places[1]}"]
    for pin in "lr" if resistors else ():
        sketch.resistor(pin, f"g{pin}")
        cards.append(f"R{pin} {pin} g{pin} sky130_fd_pr__res_generic_po w=0.4 l=1")
    return Part.drawn(sketch.wire(labels), cards, "lrt")


def row_of(part, nets, written=None, labels=True, tails=None, turns=(0, 5, 2)):
    top = Part(gdstk.Cell("top"))
    for index, own in enumerate(nets):
        call = written[index].split() if written else None
        tail = tails[index] if tails else ""
        top.place(part, (40 * index, 0.37 * index), turns[index], own.split(), call, tail)
    return top.wire(labels=list(top.ends) if labels else [])


def compared(folder, top, by_blocks=True, **options):
    ours, flat = both_ways(folder, top, **options)
    assert ours._outcome.matched[0].match.by_blocks == by_blocks
    np.testing.assert_equal(ours.gates(), flat.gates())
    assert spice.values(ours.netlist) == spice.values(flat.netlist)
    return ours


def sa_of(result, *names):
    values = spice.values(result.netlist)
    return [values[name]["sa"] for name in names]


THREE = ["a0 c0 t", "a1 c1 t", "a2 c2 t"]


@pytest.mark.parametrize("labels", ["", "l r t", "l=r r=l"])
def test_the_circuit_outside_decides_between_pins_that_could_be_exchanged(tmp_path, labels):
    crossed = [*THREE[:2], "c2 a2 t"]
    result = compared(tmp_path, row_of(pair(labels), THREE, crossed))
    assert sa_of(result, "xp0/xl", "xp1/xl", "xp2/xl") == [0.4, 0.4, 0.9]


@pytest.mark.parametrize("labels", ["", "l r t"])
def test_it_does_so_through_a_block_s_resistors_too(tmp_path, labels):
    top = row_of(pair(labels, resistors=True), THREE, [*THREE[:2], "c2 a2 t"])
    result = compared(tmp_path, top, by_blocks=False)
    assert sa_of(result, "xp0/xl", "xp1/xl", "xp2/xl") == [0.4, 0.4, 0.9]


def test_like_placements_share_one_variant_however_they_are_turned(tmp_path):
    result = compared(tmp_path, row_of(pair(), THREE))
    assert result.netlist.count(b".subckt pair") == 1


def test_a_well_beside_one_placement_gives_it_a_variant_of_its_own(tmp_path):
    top = row_of(pair(), THREE)
    top.box("nwell", -3, -1, -1, 4)
    values = spice.values(compared(tmp_path, top).netlist)
    assert values["xp0/xl"]["sca"] > 0 == values["xp1/xl"]["sca"] == values["xp2/xl"]["sca"]


@pytest.mark.parametrize("nets", [["a a t", "c c t", "d d t"], ["a t t", "c d t", "e f t"]])
def test_pins_that_are_tied_in_every_placement_or_in_one(tmp_path, nets):
    sketch = Sketch("pair")
    sketch.row("t l x", sa=0.4)
    sketch.row("x r y", sa=0.9, w=2)
    cards = [f"XL x l t {SIZE}", f"XR y r x b {NFET} w=2 l=0.15"]
    compared(tmp_path, row_of(Part.drawn(sketch.wire(), cards, "lrt"), nets))


def test_a_wire_onto_a_net_that_is_no_pin_is_found(tmp_path):
    macro = pair()
    x, y = macro.pins["l"]
    top = row_of(macro, THREE, turns=(0, 0, 0))
    dx, dy = top.cell.references[1].origin
    top.box("m2", x + dx, y + dy - 0.1, x + dx + 0.2, y + dy)  # From the track of l to that of x.
    ours, flat = both_ways(tmp_path, top)
    assert ours.unmatched == flat.unmatched
    assert {each.instance.split("/")[0] for each in ours.unmatched} == {"XP1"}


def test_coordinates_tell_placements_and_their_halves_apart(tmp_path):
    macro = pair(places=("$X=500 $Y=500", "$X=3900 $Y=500"))
    tails = [f"$T={x} 0 0 {angle}" for x, angle in ((80_000, 180), (0, 0), (40_000, 0))]
    top = row_of(macro, THREE, labels=False, tails=tails, turns=(0, 0, 2))
    top.box("nwell", -3, -1, -1, 4)
    result = compared(tmp_path, top)
    assert sa_of(result, "xp0/xl", "xp1/xl", "xp2/xl") == [0.4] * 3
    assert spice.values(result.netlist)["xp1/xl"]["sca"] > 0


def test_placements_that_nothing_tells_apart_count_as_free_choices(tmp_path):
    top = row_of(pair("l r t"), ["a0 c0 t0", "a1 c1 t1", "a2 c2 t2"], labels=False)
    assert "free choice" not in both_ways(tmp_path, top)[0].summary()
    top.box("nwell", -3, -1, -1, 4)
    assert "6 pairings stayed a free choice" in both_ways(tmp_path, top)[0].summary()


def test_a_flattened_netlist_is_matched_flat(tmp_path):
    top = row_of(pair(), THREE)
    top.parts = {}
    top.cards = [
        f"X{side}{k} {side}{k}_ {net}{k} t {SIZE}" for k in range(3) for side, net in ("la", "rc")
    ]
    assert sa_of(compared(tmp_path, top, by_blocks=False), "xl2", "xr2") == [0.4, 0.9]


def test_a_dummy_in_a_block_is_reported_once(tmp_path):
    macro = pair().box("diff", -2, 0, -1.5, 0.3).box("poly", -1.8, -0.2, -1.65, 0.5)
    result = compared(tmp_path, row_of(macro, THREE))
    (warning,) = (text for text in result.warnings if "no transistor" in text)
    assert "each of the 3 placements of pair" in warning and "(-1.725, 0.15)" in warning
    assert "to 6 of 9 gates" in result.summary()


def test_constraints_and_reports_read_a_match_of_blocks(tmp_path):
    rules = tmp_path / "rules.yaml"
    rules.write_text(
        "version: 1\ngroups:\n- {name: in, instances: [XP1/XL, XP1/XR], spread: {dvth: 0.1m}}\n"
    )
    ours, flat = both_ways(tmp_path, row_of(pair(), THREE), constraints=rules)
    assert ours._outcome.matched[0].match.by_blocks and ours.exit_code == 1
    found, expected = ([(v.instances, v.value) for v in each.violations] for each in (ours, flat))
    assert found == expected


def test_the_netlist_alone_needs_no_table_of_the_whole_s_nets(tmp_path, monkeypatch):
    """Anything on the way that read them would cost a large chip its time and memory."""
    macro = pair().box("diff", -2, 0, -1.65, 0.3).box("poly", -1.8, -0.2, -1.5, 0.5)
    top = row_of(macro, THREE)
    (tmp_path / "t.spice").write_text(top.netlist())
    monkeypatch.setattr("ldeannotate.report.summary._GROUPS_UP_TO", 0)
    with small_macros():
        result = ldeannotate.annotate(
            save(tmp_path / "t.gds", top.cell), tmp_path / "t.spice", "sky130"
        )
    assert "Matched 6 of 6" in result.summary()
    assert "_devices" not in vars(result._outcome.matched[0].match.flat)
