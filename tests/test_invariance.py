"""What must not change a transistor's values."""

import math

import gdstk
import numpy as np
import pytest

import ldeannotate
from tests.support import spice
from tests.support.circuits import gates_by_instance, netlist, random_circuit
from tests.support.drawing import NFET, Sketch, placed, save

FOLDED = ldeannotate.Options(apply="folded")


def annotated(folder, cell, cards):
    (folder / "t.spice").write_text(netlist(cards))
    layout = save(folder / "t.gds", cell)
    results = [
        ldeannotate.annotate(layout, folder / "t.spice", "sky130", options=each)
        for each in (FOLDED, FOLDED._replace(apply=None))
    ]
    return [spice.values(result.netlist) for result in results]


def recut(cell, rng):
    """The same areas from other polygons: sliced, overlapping, and some into triangles."""
    new = gdstk.Cell("cut")
    for polygon in cell.polygons:
        (x0, y0), (x1, y1) = polygon.bounding_box()
        layer, at = (polygon.layer, polygon.datatype), round(rng.uniform(x0, x1), 3)
        if rng.random() < 0.2:
            new.add(
                *(gdstk.Polygon([(x0, y0), (x1, y1), tip], *layer) for tip in ((x0, y1), (x1, y0)))
            )
        else:
            new.add(gdstk.rectangle((x0, y0), (at, y1), *layer))
            new.add(gdstk.rectangle((max(x0, at - rng.choice([0, 0.01])), y0), (x1, y1), *layer))
    return new


@pytest.mark.parametrize("seed", range(8))
def test_moving_turning_mirroring_flattening_and_recutting(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sketch, cards, _ = random_circuit(rng)
    expected = annotated(tmp_path, sketch.cell, cards)
    origin = tuple(rng.integers(-(10**6), 10**6, 2) / 1000)
    moved = placed(
        sketch.cell, origin=origin, rotation=seed % 4 * math.pi / 2, x_reflection=seed > 3
    )
    assert annotated(tmp_path, moved, cards) == expected
    assert annotated(tmp_path, moved.flatten(), cards) == expected
    assert annotated(tmp_path, recut(moved, rng), cards) == expected


@pytest.mark.parametrize("seed", range(8))
def test_renaming_reordering_and_swapping_source_and_drain(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sketch, cards, places = random_circuit(rng)
    expected = annotated(tmp_path, sketch.cell, cards)
    assert (
        gates_by_instance(ldeannotate.annotate(tmp_path / "t.gds", tmp_path / "t.spice", "sky130"))
        == places
    )
    new = {
        name: f"x_{number}"
        for name, number in zip([*places, *sketch.tracks], rng.permutation(99), strict=False)
    }
    changed = [
        [new.get(word, word) for word in cards[index]] for index in rng.permutation(len(cards))
    ]
    for card in changed:
        if rng.random() < 0.5:
            card[1], card[3] = card[3], card[1]
    renamed = [{new[name.upper()]: found for name, found in each.items()} for each in expected]
    assert annotated(tmp_path, sketch.cell, changed) == renamed


@pytest.mark.parametrize("labels", ["l=p r=n", "l=n r=p"])
def test_a_wrapped_block_keeps_its_labels(tmp_path, labels):
    """Only they tell the two sides of a pair apart."""
    sketch = Sketch("pair")
    sketch.row("t l x", sa=0.4, sb=0.4)
    sketch.row("t r y", sa=0.9, sb=0.9)
    cell = placed(placed(sketch.wire(labels).cell, "inner", rotation=math.pi / 2), origin=(7, 3))
    cell.add(gdstk.Reference(Sketch("logo").box("m2", 50, 50, 60, 60).cell))
    cards = [[f"X{net}", f"d{net}", net, "t", "b", NFET, "w=1 l=0.15"] for net in "pn"]
    values = annotated(tmp_path, cell, cards)[1]
    assert [values[name]["sa"] for name in (f"x{labels[2]}", f"x{labels[6]}")] == [0.4, 0.9]
