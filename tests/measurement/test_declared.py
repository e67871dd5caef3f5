"""The columns that a deck declares: a distance to a layer, and a layer's share of the gate."""

import gzip
import itertools
import json
import math
from pathlib import Path

import gdstk
import klayout.db as db
import numpy as np
import pytest

import ldeannotate
from ldeannotate.deck.columns import DeclaredColumn, column_problems
from ldeannotate.signoff.quantities import quantities
from tests.support import spice
from tests.support.circuits import random_circuit
from tests.support.drawing import DEMO45, NFET, Sketch, placed, save
from tests.test_invariance import recut

DECLARED = ["poly_space1", "poly_space2", "metal1_cover", "metal2_cover"]
ENDS = "version: 1\nextends: sky130\ncolumns: {ends: {kind: distance, layer: met1, %s}}"


def gate():
    """From x = 1 to 1.2, and from y = 0 to 1."""
    return Sketch().box("diff", 0, 0, 3, 1).box("poly", 1, -0.2, 1.2, 1.2)


def measured(folder, sketch, rules="sky130"):
    gates = ldeannotate.measure(sketch.save(folder / "t.gds"), rules).gates()
    return {name: column[0] for name, column in gates.items()}


def test_strips_are_combined_by_their_inverses_and_capped(tmp_path):
    sketch = gate().box("poly", 3.1, 0.75, 3.3, 2).box("poly", -0.6, -1, -0.5, 2)
    found = measured(tmp_path, sketch.box("poly", -0.3, -1, -0.25, 0.5))
    assert found["poly_space1"] == pytest.approx(1 / (0.5 / 1.25 + 0.5 / 1.5))
    assert found["poly_space2"] == pytest.approx(1 / (0.25 / 1.9 + 0.75 / 2))
    assert list(found)[-4:] == DECLARED


def test_a_slanted_edge_is_integrated(tmp_path):
    sketch = gate().polygon("poly", (-0.9, 1), (-0.1, 0), (-1, 0), (-1, 1))
    assert measured(tmp_path, sketch)["poly_space1"] == pytest.approx(0.8 / math.log(1.9 / 1.1))


def test_overlapping_and_slanted_shapes_cover_once(tmp_path):
    sketch = gate().box("m2", 0, 0, 1.1, 0.4).box("m2", 1.05, 0.2, 2, 0.4)
    found = measured(tmp_path, sketch.polygon("m2", (1, 1), (1.2, 1), (1.2, 0.8)))
    assert found["metal1_cover"] == pytest.approx((0.04 + 0.02 + 0.02) / 0.2)
    assert found["metal2_cover"] == 0


def test_a_distance_across_the_current_passes_out_of_a_shape_over_the_gate(tmp_path):
    (deck := tmp_path / "d.yaml").write_text(ENDS % "direction: across, search: 9u")
    sketch = gate().box("m2", 0, 0.5, 3, 1.3).box("m2", 0, 8, 3, 9).box("m2", 0, -1, 3, -0.7)
    found = measured(tmp_path, sketch, deck)
    assert (found["ends1"], found["ends2"]) == pytest.approx((0.7, 7))


@pytest.mark.parametrize("turn", range(8))
def test_no_placement_cutting_or_tiling_changes_a_value(tmp_path, turn):
    rng = np.random.default_rng(turn)
    sketch, _, _ = random_circuit(rng, 8)
    for x, y in rng.integers(0, (sketch.x * 100, 100), (30, 2)) / 100:
        sketch.box("m2", x, y, x + 0.4, y + 0.3)
    (deck := tmp_path / "d.yaml").write_text(ENDS % "direction: across")

    def rows(cell, **options):
        layout, options = save(tmp_path / "t.gds", cell), ldeannotate.Options(jobs=1, **options)
        g = ldeannotate.measure(layout, deck, options=options).gates()
        # A side's distance must stay with that side's SA or SB.
        sides = [
            zip(g[a].round(6), g[b].round(6), strict=True)
            for a, b in (("sa", "poly_space1"), ("sb", "poly_space2"))
        ]
        ends = zip(g["ends1"].round(6), g["ends2"].round(6), strict=True)
        each = zip(zip(*sides, strict=True), ends, g["metal1_cover"].round(6), strict=True)
        return sorted((sorted(along), sorted(across), cover) for along, across, cover in each)

    expected = rows(sketch.cell)
    assert len({cover for _, _, cover in expected}) > 3
    moved = placed(sketch.cell, origin=(7, -3), rotation=turn * math.pi / 2, x_reflection=turn > 3)
    assert rows(moved) == rows(moved, tile_size=3) == expected
    moved.add(gdstk.Reference(sketch.cell, (200, 200)))
    assert rows(moved) == rows(recut(moved.flatten(), rng)) == sorted(expected * 2)


@pytest.mark.parametrize(
    ("design", "layers"),
    [
        ("sky130/adc_comp_latch", [(66, 20), (68, 20), (69, 20)]),
        ("gf180mcu/simple_por", [(30, 0), (34, 0), (36, 0)]),
        ("sg13g2/two_stage_ota", [(5, 0), (8, 0), (10, 0)]),
    ],
)
def test_klayouts_booleans_agree(corpus, tmp_path, design, layers):
    data = next((corpus / design).glob("*.gds*")).read_bytes()
    (path := tmp_path / "t.gds").write_bytes(gzip.decompress(data) if data[0] == 0x1F else data)
    gates, layout = ldeannotate.measure(path, design.split("/")[0]).gates(), db.Layout()
    layout.read(str(path))
    top, unit = layout.cell(gates["cell"][0]), layout.dbu
    poly, *metals = (
        db.Region(top.begin_shapes_rec(layout.layer(*each))).merged() for each in layers
    )

    cap = round(2 / unit)

    def spacing(box, side):
        """The poly in front of a side is cut at its own corners, and each strip's nearest taken."""
        turn = db.Trans(side, False, 0, 0)
        box = box.transformed(turn)
        ahead = db.Box(box.right, box.bottom, box.right + cap, box.top)
        seen = (poly & db.Region(ahead.transformed(turn.inverted()))).transformed(turn)
        cuts = {point.y for shape in seen.each() for point in shape.each_point_hull()}
        cuts, total = sorted(cuts | {box.bottom, box.top}), 0
        for low, high in itertools.pairwise(cuts):
            strip = seen & db.Region(db.Box(ahead.left, low, ahead.right, high))
            total += (high - low) / (cap if strip.is_empty() else strip.bbox().left - box.right)
        return box.height() / total * unit

    for index, (x, y, l, w) in enumerate(zip(*(gates[name] for name in "xylw"), strict=True)):
        upright = gates["current_axis"][index] == "y"
        dx, dy = (w / 2, l / 2) if upright else (l / 2, w / 2)
        box = db.DBox(x - dx, y - dy, x + dx, y + dy).to_itype(unit)
        expected = [spacing(box, side) for side in ((1, 3) if upright else (2, 0))]
        expected += [(metal & db.Region(box)).area() / box.area() for metal in metals]
        assert [gates[name][index] for name in DECLARED] == pytest.approx(expected, abs=1e-5)
    assert (
        np.ptp(gates["poly_space1"]) > 0.1
        and gates["metal1_cover"].any() | gates["metal2_cover"].any()
    )


@pytest.fixture
def mirror(run):
    """XA has poly 0.5 µm to its left, and half of it lies under metal. XB is bare."""
    sketch = Sketch()
    sketch.row("vss g g")
    sketch.row("vss g d")
    sketch.box("poly", -0.35, 0, -0.2, 1).box("m2", 0, 0.5, 0.6, 1.5).wire("vss g d").save("t.gds")
    cards = (f"X{name} {drain} g vss vss {NFET} w=1 l=0.15\n" for name, drain in ("Ag", "Bd"))
    Path("t.spice").write_text(f".subckt top g d vss\n{''.join(cards)}.ends\n")

    def annotate(constraints=None, *flags, code=0):
        if constraints:
            Path("c.yaml").write_text(f"version: 1\n{constraints}")
            flags += "--constraints", "c.yaml"
        return run("annotate", "t.gds", "t.spice", "--rules", "sky130", *flags, code=code)

    return annotate


@pytest.mark.parametrize(
    ("constraints", "said"),
    [
        ("mirrors: {metal1_cover: 10%}", "by 50% in metal1_cover (at most 10%); mostly met1 over"),
        ("mirrors: {poly_space: 0.1u}", "by 1.2 µm in poly_space (at most 0.1 µm); mostly poly sp"),
        ("limits: [{min: {poly_space1: 0.6}}]", "XA has poly_space1 0.5 µm (at least 0.6 µm)"),
        ("limits: [{max: {metal1_cover: 0}}]", "XA has metal1_cover 50% (at most 0%)"),
    ],
)
def test_constraints_need_no_coefficients(mirror, constraints, said):
    assert said in mirror(constraints, code=1).stderr


def test_a_misspelt_column_is_named(mirror):
    assert "did you mean 'poly_space'?" in mirror("mirrors: {poly_spac: 1}", code=2).stderr


def test_groups_report_them(mirror):
    mirror("groups: [{name: both, instances: ['X?'], spread: {sca: 1}}]", "--report", "r.json")
    report = json.loads(Path("r.json").read_text())
    for group in (*report["groups"], *report["named_groups"]):
        assert group["declared"] == {"poly_space": 1.2, "metal1_cover": 0.5, "metal2_cover": 0}
    assert report["named_groups"][0]["form"] == "both" and report["groups"]


def test_they_are_measured_only_for_what_uses_them(mirror, tmp_path):
    def columns(**arguments):
        result = ldeannotate.annotate("t.gds", "t.spice", "sky130", **arguments)
        return [name for name in DECLARED if name in result.gates()], result.netlist

    Path("c.yaml").write_text("version: 1\nmirrors: {poly_space2: 9}")
    (none, plain), (every, reported) = columns(), columns(reports=["r.csv"])
    some, _ = columns(options=ldeannotate.Options(constraints="c.yaml"), reports=["r.xml"])
    assert (none, some, every) == ([], DECLARED[:2], DECLARED) and plain == reported


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("columns: {sca: {kind: coverage, layer: met1}}", "'sca' is taken"),
        ("columns: {stiv: {kind: distance, layer: met1}}", "'stiv' is taken"),
        ("columns: {poly_space1: {kind: coverage, layer: met1}}", "'poly_space1' is taken"),
        ("columns: {'a,b': {kind: coverage, layer: met1}}", "must be letters"),
        ("columns: {a: {kind: coverage, layer: met11}}", "did you mean 'met1'"),
        ("columns: {a: {kind: area, layer: met1}}", "one of distance, coverage"),
    ],
)
def test_bad_declarations(run, text, words):
    Path("d.yaml").write_text(f"version: 1\nextends: sky130\n{text}")
    assert words in run("rules", "check", "d.yaml", code=2).stderr


def test_no_built_in_name_can_be_declared(tmp_path):
    design = ldeannotate.measure(gate().save(tmp_path / "t.gds"), "sky130")._outcome.designs[0]
    deck = design.deck.measuring([])
    for name in {*design.columns, *design.layout.table, *quantities(deck)} - set(DECLARED):
        assert list(column_problems({name: DeclaredColumn(kind="coverage", layer="poly")}, [])), (
            name
        )


def test_a_declared_distance_carries_a_model_into_ngspice(run, ngspice, example, tmp_path):
    """With no onset and no asymmetry, Kim's curve is d/(t + c), where t is both sides' sum."""
    Path("d.yaml").write_text("""version: 1
extends: demo45
devices:
  nmos:
    vdd: 1.1
    rounding: null
    nonmonotonic:
      pairs:
        sa: null
        stil: null
        stiv: null
        ca: null
        poly_space:
          reference: [2u, 2u]
          sizes:
            - l: 0.15u
              w: 1u
              vth: {a: 1e9, b: 1, c: 0.5, d: 0.06}
              idsat: {a: 1e9, b: 1, c: 0.5, d: -0.2}
""")
    sketch = Sketch(layers=DEMO45)
    sketch.row("s g d")
    sketch.wire("s g d").save("bare.gds")
    sketch.box("poly", -0.35, 0, -0.2, 1).box("poly", 0.95, 0, 1.1, 1).save("near.gds")
    Path("t.spice").write_text(".subckt top d g s\nM1 d g s s demo45_nmos w=1u l=0.15u\n.ends\n")
    flags = "--rules", "d.yaml", "--models", "testdata/demo45.lib", "--patched-models"
    shifts, currents = [], []
    for name in ("bare", "near"):
        text = run("annotate", f"{name}.gds", "t.spice", *flags).stdout
        bench = [".include testdata/demo45.lib", text, "vd d 0 1.1", "x1 d d 0 top"]
        shifts.append(spice.values(text)["m1"]["delvto"])
        currents += spice.operating_point(tmp_path, bench, ["i(vd)"])
    change = 1 / (1 + 0.5) - 1 / (4 + 0.5)
    assert shifts[1] - shifts[0] == pytest.approx(0.06 * change, abs=1e-6)
    assert currents[1] / currents[0] == pytest.approx(1 - 0.2 * change, abs=0.007)


@pytest.mark.parametrize("name", ["assumed", "waffle", "markers"])
def test_a_name_that_an_earlier_release_allowed_stays_free(run, example, name):
    Path("d.yaml").write_text(
        f"extends: demo45\ncolumns: {{{name}: {{kind: coverage, layer: poly}}}}"
    )
    rows = spice.table(run("measure", example / "amp.gds", "--rules", "d.yaml").stdout)
    assert {row[name] for row in rows} == {1}
