import math

import gdstk
import pytest

import ldeannotate
from tests.support import spice
from tests.support.circuits import gates_by_instance
from tests.support.drawing import INVERTER, NFET, PFET, Sketch, inverter


@pytest.fixture
def match(tmp_path):
    def annotate(sketch, body, labels="", extra="", **options):
        text = f"* test\n{extra}\n.subckt top\n{body}\n.ends\n".replace(
            " N ", f" {NFET} l=0.15 "
        ).replace(" P ", f" {PFET} l=0.15 ")
        (tmp_path / "t.spice").write_text(text)
        layout = sketch.wire(labels).save(tmp_path / "t.gds")
        return ldeannotate.annotate(
            layout,
            tmp_path / "t.spice",
            "sky130",
            options=ldeannotate.Options(allow_unmatched=True, **options),
        )

    return annotate


def reasons(result):
    return {each.instance: each.reason for each in result.unmatched}


@pytest.mark.parametrize(
    "cards",
    [
        ["w=4 nf=4"],
        ["w=4"],
        ["w=1 m=4"],
        ["w=1 m=4 mult=4"],
        ["w=2 nf=2 m=2"],
        ["w=1", "w=3 nf=3"],
        ["w=1"] * 4,
        ["w=1.5", "w=2.5"],
    ],
)
def test_parallel_fingers_in_any_split(match, cards):
    sketch = Sketch()
    sketch.row("s g d g s g d g s")
    result = match(sketch, "\n".join(f"X{k} d g s s N {card}" for k, card in enumerate(cards)))
    assert not result.unmatched and "" not in gates_by_instance(result)


def test_fingers_of_different_widths_go_to_the_cards_that_they_add_up_to(match):
    sketch = Sketch()
    wide, narrow = sketch.row("s g d g s", w=1.5), sketch.row("s g d g s", w=0.5)
    found = gates_by_instance(match(sketch, "XA d g s s N w=3\nXB d g s s N w=1"))
    assert found == {"XA": wide, "XB": narrow}


@pytest.mark.parametrize("shared", [False, True])
def test_m_on_a_call_is_copies_or_wider_devices(match, shared):
    sketch = Sketch()
    for inner in ("p", "p" if shared else "q"):
        sketch.row(f"s a {inner}")
        sketch.row(f"s {inner} y", w=2)
    result = match(
        sketch,
        "X1 a y s buffer m=2",
        extra=".subckt buffer a y s\nXA i a s s N w=1\nXB y i s s N w=2\n.ends",
    )
    assert {name: len(gates) for name, gates in gates_by_instance(result).items()} == {
        "X1/XA": 2,
        "X1/XB": 2,
    }


def test_a_duplicated_stack_matches_one_with_multipliers(match):
    sketch = Sketch()
    a1, b1, b2, a2 = sketch.row("y a p b s b q a y")
    found = gates_by_instance(
        match(sketch, "XA y a i s N w=1 m=2\nXB i b s s N w=1 m=2", "a b y s")
    )
    assert found == {"XA": [a1, a2], "XB": [b1, b2]}


def test_the_cards_of_one_stack_get_the_gates_of_one_stack(match):
    sketch = Sketch()
    stacks = [sketch.row(f"y a i{k} b s", sa=0.3 + 0.1 * k, sb=0.9 - 0.1 * k) for k in range(5)]
    body = "\n".join(f"XA{k} y a n{k} s N w=1\nXB{4 - k} n{k} b s s N w=1" for k in range(5))
    found = gates_by_instance(match(sketch, body, "a b y s"))
    assert sorted(found[f"XA{k}"] + found[f"XB{4 - k}"] for k in range(5)) == stacks


@pytest.mark.parametrize(
    "link",
    [
        "R1 d e 0",
        "R1 d e 2.5k",
        "V1 d e 0",
        "Vm d e dc 0",
        "R1 d e short",
        "XR d e sky130_fd_pr__res_generic_m1 w=1 l=1",
        ".connect d e",
    ],
)
def test_wires_join_nets(match, link):
    sketch = Sketch()
    sketch.row("s a d b t")
    assert not match(sketch, f"X1 d a s s N w=1\nX2 e b t s N w=1\n{link}").unmatched


@pytest.mark.parametrize("card", ["R1 {} 5k", "XR1 {} s sky130_fd_pr__res_high_po w=0.4 l=1"])
def test_designed_resistors_keep_nets_apart_and_break_ties(match, card):
    for first, second in (("d1", "d2"), ("d2", "d1")):
        sketch = Sketch()
        places = {first: sketch.row(f"s g {first}"), second: sketch.row(f"s g {second}", sa=1)}
        sketch.resistor("d1", "out")
        result = match(
            sketch, f"Xd1 d1 g s s N w=1\nXd2 d2 g s s N w=1\n{card.format('d1 out')}", "s g out"
        )
        assert gates_by_instance(result) == {f"X{net}": gates for net, gates in places.items()}


def test_finger_width_breaks_a_tie(match):
    for order in ((1, 2), (2, 1)):
        sketch = Sketch()
        places = {
            f"X{nf}": sketch.row(f"s g{nf} d" + f" g{nf} s" * (nf - 1), w=2 / nf) for nf in order
        }
        assert gates_by_instance(match(sketch, "X1 d a s s N w=2\nX2 d b s s N w=2 nf=2")) == places


def test_bulk_breaks_a_tie(match):
    for order in ("ab", "ba"):
        sketch, places = Sketch(), {}
        for well in order:
            left = sketch.x
            places[f"X{well}"] = sketch.row("s g d", marks=["nwell"], well=0.8)
            sketch.box("tap", left - 0.6, 0, left - 0.3, 1).connect(f"v{well}", left - 0.45, 0.5)
        assert (
            gates_by_instance(match(sketch, "Xa d g s va P w=1\nXb d g s vb P w=1", "va vb s g d"))
            == places
        )


@pytest.mark.parametrize(
    ("rail", "labels"),
    [("vss", "r1=vss r2=vss"), ("other", "r1=vss r2=vss"), ("vss", "r1=gnd r2=gnd")],
)
def test_nets_with_one_label_may_be_one_net_or_several(match, rail, labels):
    sketch = Sketch()
    places = {"X1": sketch.row("r1 a y"), "X2": sketch.row("r2 y z", w=2)}
    result = match(sketch, f"X1 y a vss vss N w=1\nX2 z y {rail} vss N w=2", f"a y z {labels}")
    assert gates_by_instance(result) == places


@pytest.mark.parametrize("own_drains", [False, True])
@pytest.mark.parametrize(
    "hint",
    [
        "X{k} {d} g s s N w=1 $X={x}000 $Y=0",
        "* device instance $1 r0 *1 {x},0 N\nX{k} {d} g s s N w=1",
        "X{k} {d} g s s N w=1 as={area} ad=0.3",
    ],
)
def test_coordinates_and_areas_break_symmetry(match, hint, own_drains):
    sketch, places, cards = Sketch(), {}, []
    for x, k in enumerate((2, 0, 3, 1)):
        drain, area = f"d{k}" if own_drains else "d", round(0.4 + 0.1 * k, 1)
        places[f"X{k}"] = sketch.row(f"s g {drain}", sa=area)
        cards.append(hint.format(k=k, d=drain, x=x, area=area))
    result = match(sketch, "\n".join(sorted(cards)), "s g")
    assert gates_by_instance(result) == places and "free choice" not in result.summary()


@pytest.mark.parametrize(("other", "said"), [(0.3, False), (0.9, True)])
def test_free_choices_are_counted_where_values_differ(match, other, said):
    sketch = Sketch()
    sketch.row("s g d1", well=3)
    sketch.row("s g d2", sa=other)
    summary = match(sketch, "X1 d1 g s s N w=1\nX2 d2 g s s N w=1", "s g").summary()
    assert ("2 pairings stayed a free choice" in summary) == said


def test_rings_that_colours_cannot_tell_apart(match):
    sketch, cards = Sketch(), []
    for ring, size in enumerate((3, 6, 3)):
        for k in range(size):
            sketch.row(f"s r{ring}_{k} r{ring}_{(k + 1) % size}")
            cards.append(
                f"X{size}_{ring}_{k} q{2 - ring}_{(k + 1) % size} q{2 - ring}_{k} s s N w=1"
            )
    assert not match(sketch, "\n".join(sorted(cards))).unmatched


@pytest.mark.parametrize("missing", [0, 1])
def test_an_unlabelled_symmetric_array(match, missing):
    sketch, cells = Sketch(), [(r, c) for r in range(7) for c in range(6)]
    for r, c in cells:
        sketch.row(f"s row{r} col{c}")
    result = match(
        sketch, "\n".join(f"X{r}_{c} col{c} row{r} s s N w=1" for r, c in cells[missing:])
    )
    found = gates_by_instance(result)
    assert not result.unmatched and len(found.get("", ())) == missing
    assert all(
        len({round(found[f"X{r}_{c}"][0] / 2.75 - 0.1) // 6 for c in range(1, 6)}) == 1
        for r in range(7)
    )


def test_instances_near_and_far_from_a_well_edge_get_their_own_variants(tmp_path):
    cell = inverter("inv")
    top = Sketch().box("nwell", -3, -1, -0.2, 3)
    for name, origin, turn in (("near", (0, 0), 0), ("far", (40, 0), math.pi)):
        top.cell.add(gdstk.Reference(cell.cell, origin, turn))
        y, xs = cell.tracks["a"]
        top.label(name, origin[0] + xs[0] * math.cos(turn), y * math.cos(turn))
    (tmp_path / "t.spice").write_text(
        f".subckt inv a\nXN y a s s {NFET} w=1 l=0.15\nXP y a d d {PFET} w=2 l=0.15\n.ends\n"
        ".subckt top near far\nXA far inv\nXB near inv\n.ends\n"
    )
    text = ldeannotate.annotate(
        top.save(tmp_path / "t.gds"), tmp_path / "t.spice", "sky130"
    ).netlist
    found = spice.values(text)
    assert b"XA far inv__lde1\nXB near inv__lde2" in text
    assert found["xb/xn"]["sca"] - found["xa/xn"]["sca"] == pytest.approx(
        (1 / 0.6 - 1 / 0.75) / 0.15, rel=1e-5
    )


def chain():
    sketch = Sketch()
    places = {f"X{k}": sketch.row(f"s n{k} n{k + 1}", w=1 + k % 2) for k in range(8)}
    return sketch, places, {f"X{k}": f"n{k + 1} n{k} s s N w={1 + k % 2}" for k in range(8)}


@pytest.mark.parametrize(
    ("card", "words"),
    [
        ("n5 n4 s s N w=3", "3 µm in the netlist but 1 µm in the layout at (11.375, 0.5)"),
        (
            f"n5 n4 s s {NFET} w=1 l=0.5",
            "L = 0.5 µm, but the gate on its nets at (11.375, 0.5) is nfet_01v8 with L = 0.15",
        ),
        (f"n5 n4 s s {NFET}_lvt w=1 l=0.15", "it is nfet_01v8_lvt"),
        ("n5 n1 s s N w=1", "its gate is on 'n1', but at (11.375, 0.5) the layout has it on 'n4'"),
        ("n5 n4 loose s N w=1", "the layout shorts 'loose' to 's'; see the gate at (11.375, 0.5)"),
        ("n5 n4 s s nfet_1v8 w=1 l=0.15", "has no model 'nfet_1v8'; did you mean 'nfet_01v8'?"),
    ],
)
def test_one_fault_costs_one_transistor_and_is_explained(match, card, words):
    sketch, places, cards = chain()
    result = match(
        sketch,
        "\n".join(f"{name} {text}" for name, text in (cards | {"X4": card}).items()),
        "n0 n8 s",
    )
    assert list(reasons(result)) == ["X4"] and words in reasons(result)["X4"]
    assert gates_by_instance(result) == {
        name if name != "X4" else "": gates for name, gates in places.items()
    }
    assert (
        f"X4 {card.split(' N ')[0]}".encode() in result.netlist
        and "sa" not in spice.values(result.netlist)["x4"]
    )


def test_a_black_box_costs_only_its_own_gates(match):
    sketch, places, cards = chain()
    cards["X3"], cards["X4"] = "n3 n5 s box", None
    result = match(
        sketch, "\n".join(f"{name} {text}" for name, text in cards.items() if text), "n0 n8 s"
    )
    assert gates_by_instance(result) == {"": places.pop("X3") + places.pop("X4")} | places
    assert (
        result.exit_code == 0
        and "2 gates with no transistor" in result.warnings[0]
        and "box ×1" in result.warnings[0]
    )


@pytest.mark.parametrize(("drawn", "listed"), [(3, 2), (2, 3)])
def test_a_missing_dummy_costs_only_itself(match, drawn, listed):
    sketch = Sketch()
    sketch.row("s s " * drawn + "s g d")
    result = match(
        sketch, "X1 d g s s N w=1\n" + "\n".join(f"XD{k} s s s s N w=1" for k in range(listed))
    )
    assert len(result.unmatched) == max(listed - drawn, 0) and len(
        gates_by_instance(result).get("", ())
    ) == max(drawn - listed, 0)


def test_a_label_that_is_cut_off_is_a_warning(match):
    sketch, _, cards = chain()
    sketch.box("m2", 0, -9, 1, -8).label("n4", 0.5, -8.5)
    result = match(sketch, "\n".join(f"{name} {text}" for name, text in cards.items()), "n0 s")
    assert (
        not result.unmatched
        and "net 'n4' is open between its label and its gates" in result.warnings[0]
    )


def test_an_unrelated_gate_of_the_same_size_is_not_taken(match):
    sketch = Sketch()
    sketch.row("s a y")
    sketch.row("p q r", w=2)
    result = match(sketch, "X1 y a s s N w=1\nX2 z y s s N w=2", "a y s")
    assert list(reasons(result)) == ["X2"]


def test_labels_that_contradict_the_circuit_are_named(match):
    sketch = Sketch()
    sketch.row("y a i b s", sa=0.5)
    sketch.row("s y z", w=2)
    result = match(sketch, "XA y a i s N w=1\nXB i b s s N w=1\nXC z y s s N w=2", "a=b b=a y s z")
    assert not result.unmatched and "label 'a' is on 'b'" in result.warnings[0]


@pytest.mark.parametrize(("drawn", "listed"), [(True, False), (False, True)])
def test_a_library_cell_that_is_empty_on_one_side(tmp_path, drawn, listed):
    other = inverter("other") if drawn else Sketch("other").box("m1", 0, 0, 1, 1)
    gdstk.Library().add(inverter().cell, other.cell).write_gds(tmp_path / "t.gds")
    body = INVERTER.replace("top", "other") if listed else ".subckt other a\n.ends\n"
    (tmp_path / "t.spice").write_text(INVERTER + body)
    options = ldeannotate.Options(each_cell=True, allow_unmatched=True)
    reports = [tmp_path / f"r.{ending}" for ending in ("csv", "json", "html", "xml", "lyrdb")]
    result = ldeannotate.annotate(
        tmp_path / "t.gds", tmp_path / "t.spice", "sky130", reports=reports, options=options
    )
    assert result.netlist.count(b"sca=") == 2 and len(result.unmatched) == 2 * listed
    assert ("other: 2 gates with no transistor" in result.summary()) == drawn


def test_a_netlist_that_matches_nowhere(match):
    sketch = Sketch()
    sketch.row("s g d")
    result = match(sketch, "X1 d g s s P w=7 nf=2", fingers="split")
    assert (
        len(result.unmatched) == 1
        and b"sa=" not in result.netlist
        and "Matched 0 of 1" in result.summary()
    )


def test_devices_with_the_same_layers_take_the_netlists_model(match):
    sketch = Sketch()
    sketch.row("s a d b s")
    result = match(
        sketch, "XA d a s s N w=1\nXB d b s s sky130_fd_pr__esd_nfet_01v8 w=1 l=0.15", "a b"
    )
    assert list(result.gates()["device"]) == ["nfet_01v8", "esd_nfet_01v8"]
    values = spice.values(result.netlist)
    assert values["xa"]["mulu0"] < 1 and "mulu0" not in values["xb"] and values["xb"]["sa"] == 0.3


def test_a_duplicated_stack_whose_output_drives_no_gate(match):
    sketch = Sketch()
    for output in "yz":
        sketch.row(f"s a {output}1 b {output} b {output}2 a s")
    cards = (f"XA{k} {k}1 a s s N w=1 m=2\nXB{k} {k} b {k}1 s N w=1 m=2" for k in "yz")
    result = match(sketch, "\n".join(cards), "s")
    assert not result.unmatched and "" not in gates_by_instance(result)


def test_duplicated_stacks_behind_parasitic_resistors(match):
    sketch = Sketch()
    sketch.row("s a n1 b y b n2 a s")
    cards = (f"XA{k} n{k} a s s N w=1\nR{k} n{k} m{k} 80\nXB{k} y b m{k} s N w=1" for k in "12")
    assert not match(sketch, "\n".join(cards), "s y").unmatched


@pytest.mark.parametrize("order", [1, -1])
def test_parallel_stacks_of_different_widths_keep_their_own_gates(match, order):
    sketch = Sketch()
    wide, narrow = sketch.row("n1 a s a n1"), sketch.row("s a n2")
    sketch.row("n1 b y b n1")
    sketch.row("y b n2")
    names = "WN"[::order]
    cards = (
        f"X{name} n{k} a s s N w={nf} nf={nf}\nXB{name} y b n{k} s N w={nf} nf={nf}"
        for k, name, nf in ((1, names[0], 2), (2, names[1], 1))
    )
    found = gates_by_instance(match(sketch, "\n".join(cards), "s y"))
    assert (found[f"X{names[0]}"], found[f"X{names[1]}"]) == (wide, narrow)
