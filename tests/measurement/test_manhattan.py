"""Measurements on rectangular gates, against values worked out by hand and on a raster."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import ldeannotate
from tests.support.drawing import Sketch, placed, save

DOSES = {
    "sca": lambda u: 1 / u**2,
    "scb": lambda u: u * math.exp(-10 * u),
    "scc": lambda u: u * math.exp(-20 * u),
}


def gate(sketch, folder, rules="sky130", **transform):
    path = save(folder / "t.gds", placed(sketch.cell, **transform))
    columns = ldeannotate.measure(path, rules).gates()
    assert len(columns["l"]) == 1
    return {name: column[0] for name, column in columns.items()}


def transistor():
    """The gate is x 0 to 0.2 and y 0 to 1."""
    return Sketch().box("diff", -0.5, 0, 1.0, 1).box("poly", 0, -0.2, 0.2, 1.2)


def check(found, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(
        expected, nan_ok=True, rel=1e-7
    )


def test_a_lone_transistor(tmp_path):
    check(
        gate(transistor(), tmp_path),
        x=0.1,
        y=0.5,
        l=0.2,
        w=1,
        sa=0.5,
        sb=0.8,
        stil1=5,
        stiv2=5,
        ca=math.nan,
        sca=0,
    )


def test_a_is_the_lower_side_of_a_turned_gate(tmp_path):
    sketch = transistor().box("diff", -1, 1.4, 1, 2)
    check(gate(sketch, tmp_path, rotation=math.pi / 2), sa=0.5, sb=0.8, stiv1=0.4, stiv2=5, l=0.2)


def test_irregular_diffusion_is_averaged_as_bsim_would(tmp_path):
    sketch = transistor().box("diff", -2, 0, 0, 0.25).box("diff", -3, -1, -2.5, 0.5)
    # Strips on the left as (width, SA, STI): (0.25, 2, 0.5), (0.25, 0.5, 2), (0.5, 0.5, cap).
    sa = 1 / (0.25 / 2.1 + 0.75 / 0.6) - 0.1
    check(gate(sketch, tmp_path), sa=sa, stil1=1 / (0.25 / 0.5 + 0.25 / 2 + 0.5 / 5))


def test_a_butted_tap_is_active_area(tmp_path):
    sketch = transistor().box("tap", -0.9, 0, -0.5, 1).box("tap", -2, -1, 2, -0.3)
    check(gate(sketch, tmp_path), sa=0.9, stiv1=0.3)


def test_only_contacts_on_the_adjoining_junction_count(tmp_path):
    sketch = transistor().box("diff", 0.5, 1, 1, 2).box("cut", 0.6, 1.3, 0.8, 1.5)
    sketch.box("cut", 0.02, 1.02, 0.18, 1.18).box("diff", -0.5, -0.5, -0.1, -0.1).box(
        "cut", -0.3, -0.3, -0.2, -0.2
    )
    check(gate(sketch, tmp_path), ca=math.nan, cb=0.5)


def test_poly_that_covers_a_whole_diffusion_is_no_gate(tmp_path):
    check(
        gate(transistor().box("diff", 3, 0, 4, 1).box("poly", 2.8, -0.2, 4.2, 1.2), tmp_path), x=0.1
    )


def test_a_plain_well_counts_its_sides_and_not_its_corners(tmp_path):
    found = gate(transistor().box("nwell", -1, -0.6, 1.5, 7), tmp_path)
    for name, f in DOSES.items():
        total = quad(f, 1, 1.2)[0] + quad(f, 1.3, 1.5)[0] + 0.2 * quad(f, 0.6, 1.6)[0]
        assert found[name] == pytest.approx(total / 0.2)
    check(found, well_left=1, well_above=math.nan, scx=math.nan)


@pytest.mark.parametrize("turn", range(4))
def test_the_nearest_visible_corner_counts(tmp_path, turn):
    sketch = transistor().box("nwell", 0.7, 1.3, 1, 1.6).box("nwell", 0.4, 2, 0.6, 2.2)
    found = gate(sketch, tmp_path, rotation=turn * math.pi / 2)
    for name, f in DOSES.items():
        assert found[name] == pytest.approx(
            (0.5 * quad(f, 0.8, 1.0)[0] + 0.1 * quad(f, 0.8, 1.8)[0]) / 0.2
        )
    assert (found["scx"], found["scy"]) == pytest.approx((0.3, 0.5) if turn % 2 else (0.5, 0.3))


def test_a_corner_behind_a_well_edge_does_not_count(tmp_path):
    hidden = transistor().box("nwell", 1.2, 1.5, 3, 3).box("nwell", 0.6, -9, 0.8, 9)
    check(gate(hidden, tmp_path), scx=math.nan, sca=(1 / 0.4 - 1 / 0.6) / 0.2)


def test_a_deck_can_switch_corners_off_and_name_another_well(tmp_path):
    deck = tmp_path / "deck.yaml"
    deck.write_text(
        "extends: sky130\ngeometry: {corners: false}\ndevices: {nfet_01v8: {well: hvtp}}"
    )
    sketch = (
        transistor()
        .box("hvtp", 0.7, 1.3, 1, 1.6)
        .box("hvtp", -3, 0, -1, 1)
        .box("nwell", 2, 0, 3, 1)
    )
    check(gate(sketch, tmp_path, deck), sca=(1 / 1 - 1 / 1.2) / 0.2)


def runs(line):
    """How many cells from the start of a line are like its first, and how many follow unlike it."""
    change = [*np.flatnonzero(np.diff(line)) + 1, math.inf, math.inf]
    return change[0], change[1] - change[0] if change[1] < math.inf else math.inf


@pytest.mark.parametrize("seed", range(12))
def test_random_surroundings_against_a_raster(tmp_path, seed):
    rng, sketch, step = np.random.default_rng(seed), Sketch(), 0.1
    raster = {"diff": np.zeros((160, 160), bool), "nwell": np.zeros((160, 160), bool)}
    drawn = [("diff", 75, 75, 88, 87)]
    for layer, x, y, dx, dy in zip(
        ["diff", "nwell"] * 25,
        *rng.integers(10, 125, (2, 50)),
        *rng.integers(2, 30, (2, 50)),
        strict=True,
    ):
        clear = 1 if layer == "nwell" else 2
        if x > 82 + clear or x + dx < 80 - clear or y > 87 + clear or y + dy < 75 - clear:
            drawn.append((layer, x, y, x + dx, y + dy))
    for layer, x0, y0, x1, y1 in drawn:
        raster[layer][x0:x1, y0:y1] = True
        sketch.box(layer, *(step * v for v in (x0, y0, x1, y1)))
    sketch.box("poly", 8, 7.4, 8.2, 8.8)
    (tmp_path / "deck.yaml").write_text("extends: sky130\ngeometry: {corners: false}")
    found = gate(sketch, tmp_path, tmp_path / "deck.yaml")

    def sides(grid):
        """For each side, the lines that start on the gate's last cell and run outward."""
        return grid[80::-1, 75:87].T, grid[81:, 75:87].T, grid[80:82, 75::-1], grid[80:82, 86:]

    sca = 0
    for side, (active, well) in enumerate(
        zip(sides(raster["diff"]), sides(raster["nwell"]), strict=True)
    ):
        inside, gap = (np.array([runs(line) for line in active]) - [1, 0]).T * step
        assert found[("stil1", "stil2", "stiv1", "stiv2")[side]] == pytest.approx(
            1 / np.mean(1 / np.minimum(gap, 5))
        )
        if side < 2:
            assert found[("sa", "sb")[side]] == pytest.approx(1 / np.mean(1 / (inside + 0.1)) - 0.1)
        distances = [(runs(line)[0] - 1) * step for line in well]
        sca += sum(step * (1 / d - 1 / (d + (0.2, 1.2)[side // 2])) for d in distances if d < 5.001)
    assert found["sca"] == pytest.approx(sca / (0.2 * 1.2))
