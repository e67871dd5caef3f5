"""Bent, 45° and ring gates, and slanted edges, against quadrature and hand derivation."""

import math

import numpy as np
import pytest
import shapely

import ldeannotate
from tests.support.drawing import NFET, Sketch, placed, save


def measured(cell, folder):
    (folder / "deck.yaml").write_text("extends: sky130\ngeometry: {corners: false}")
    columns = ldeannotate.measure(save(folder / "t.gds", cell), folder / "deck.yaml").gates()
    assert len(columns["l"]) == 1
    return {name: column[0] for name, column in columns.items()}


def by_quadrature(gate, well, lines=1500):
    """SCA, SCB and SCC from many thin lines across the gate, in both directions."""
    total, nodes = np.zeros(3), np.polynomial.legendre.leggauss(24)
    for swap in (1, -1):
        channel, edge = (
            shapely.transform(g, lambda p, swap=swap: p[:, ::swap]) for g in (gate, well.boundary)
        )
        low, high = channel.bounds[1::2]
        for y in low + (high - low) * (np.arange(lines) + 0.5) / lines:
            line = shapely.LineString([(-50, y), (50, y)])
            edges = shapely.get_coordinates(line.intersection(edge))[:, 0]
            for chord in shapely.get_parts(line.intersection(channel)):
                x0, _, x1, _ = chord.bounds
                for gaps in (x0 - edges, edges - x1):
                    if (distance := gaps[gaps > 0].min(initial=9)) <= 5:
                        u = distance + (x1 - x0) * (nodes[0] + 1) / 2
                        f = np.array([1 / u**2, u * np.exp(-10 * u), u * np.exp(-20 * u)])
                        total += f @ nodes[1] * (x1 - x0) / 2 * (high - low) / lines
    return total / gate.area


DIFFUSION = shapely.box(-1, -1, 1, 1)
POLY = {
    "straight": shapely.box(-0.1, -1.2, 0.1, 1.2),
    "bent": shapely.Polygon(
        [(-0.1, -1.2), (0.1, -1.2), (0.1, 0), (1.2, 0), (1.2, 0.2), (-0.1, 0.2)]
    ),
    "jogged": shapely.LineString([(-0.3, -1.2), (-0.3, -0.3), (0.3, 0.3), (0.3, 1.2)]).buffer(
        0.1, cap_style="flat", join_style="mitre"
    ),
    "ring": shapely.box(-0.5, -0.5, 0.5, 0.5).difference(shapely.box(-0.3, -0.3, 0.3, 0.3)),
}
WELL = shapely.Polygon([(-1.5, -0.4), (-0.6, -1.9), (9, -1.3), (1.3, 1.4), (-1.4, 1.6)])


def drawn(**layers):
    sketch = Sketch()
    for layer, shape in layers.items():
        # A triangulation has no holes, and shows that the cutting does not matter.
        for part in shapely.get_parts(shapely.constrained_delaunay_triangles(shape)):
            sketch.polygon(layer, *part.exterior.coords[:-1])
    return sketch


@pytest.mark.parametrize("kind", POLY)
def test_well_integrals_agree_with_quadrature(tmp_path, kind):
    poly = shapely.set_precision(POLY[kind], 0.001)
    found = measured(drawn(diff=DIFFUSION, poly=poly, nwell=WELL).cell, tmp_path)
    expected = by_quadrature(poly.intersection(DIFFUSION), WELL)
    assert [found[name] for name in ("sca", "scb", "scc")] == pytest.approx(expected, rel=2e-3)


def test_a_ring_gate(tmp_path):
    found = measured(drawn(diff=DIFFUSION, poly=POLY["ring"]).cell, tmp_path)
    assert (found["w"], found["l"]) == pytest.approx((3.2, 0.2))
    # Inward the ray crosses the island and passes under the far side of the ring.
    assert sorted([found["sa"], found["sb"]]) == pytest.approx([0.5, 1.3])
    assert math.isnan(found["stiv1"])


def test_a_bent_gate(tmp_path):
    found = measured(drawn(diff=DIFFUSION, poly=POLY["bent"]).cell, tmp_path)
    assert (found["w"], found["l"]) == pytest.approx((2.1, 0.2))
    outer, inner = 2.3 / (1.2 / 1.0 + 1.1 / 0.9) - 0.1, 1.9 / (1.0 / 1.0 + 0.9 / 1.1) - 0.1
    assert sorted([found["sa"], found["sb"]]) == pytest.approx([outer, inner])


@pytest.mark.parametrize("degrees", [45, 30, 135])
def test_a_transistor_at_an_angle_keeps_its_distances(tmp_path, degrees):
    sketch = Sketch().box("diff", -0.5, 0, 1.0, 1).box("poly", 0, -0.2, 0.2, 1.2)
    sketch.box("diff", -2, -2, -1.2, 3).box("diff", -0.5, 1.4, 1, 2).box(
        "cut", -0.4, 0.4, -0.2, 0.6
    )
    found = measured(placed(sketch.cell, rotation=math.radians(degrees)), tmp_path)
    pairs = [
        sorted([found[a], found[b]])
        for a, b in (("l", "w"), ("sa", "sb"), ("stil1", "stil2"), ("stiv1", "stiv2"))
    ]
    assert np.ravel(pairs) == pytest.approx([0.2, 1, 0.5, 0.8, 0.7, 5, 0.4, 5], rel=0.01)
    assert np.fmin(found["ca"], found["cb"]) == pytest.approx(0.2, rel=0.01)


def test_slanted_active_edges(tmp_path):
    sketch = (
        Sketch()
        .polygon("diff", (-0.5, 0), (1, 0), (1, 1), (-1.5, 1))
        .box("poly", 0, -0.2, 0.2, 1.2)
    )
    found = measured(sketch.polygon("diff", (4, 0), (9, 0), (9, 1), (8, 1)).cell, tmp_path)
    assert found["sa"] == pytest.approx(1 / math.log(1.6 / 0.6) - 0.1)
    # The space runs from 3 to 7, and so is capped over half of the width.
    assert found["stil2"] == pytest.approx(1 / (math.log(5 / 3) / 4 + 0.5 / 5))


def test_a_ring_gate_matches_a_card_with_an_extractors_rounder_sizes(tmp_path):
    sketch = drawn(diff=DIFFUSION, poly=POLY["ring"])
    for net, x in (("d", 0), ("g", 0.4), ("s", 0.8)):
        sketch.connect(net, x, 0)
    (tmp_path / "t.spice").write_text(f"X1 d g s s {NFET} w=3.0 l=0.21")
    result = ldeannotate.annotate(
        sketch.wire().save(tmp_path / "t.gds"), tmp_path / "t.spice", "sky130"
    )
    assert b"sa=0.5 sb=1.3" in result.netlist
