"""Joins against brute force, and booleans against shapely."""

import numpy as np
import pytest
import shapely

from ldeannotate.geometry import boxes, shapes


def random_boxes(rng, count, least=1):
    corner = rng.integers(-300, 300, (2, count))
    size = rng.integers(least, 30, (2, count)) * rng.choice([1, 1, 1, 8], (2, count))
    return np.vstack([corner, corner + size])


@pytest.mark.parametrize("seed", range(8))
def test_overlaps_finds_each_pair_once(seed):
    rng = np.random.default_rng(seed)
    a, b = random_boxes(rng, 400, seed % 2), random_boxes(rng, 500, 0)
    p = a[:, :, None]
    expected = np.argwhere((p[0] < b[2]) & (p[2] > b[0]) & (p[1] < b[3]) & (p[3] > b[1]))
    assert sorted(zip(*boxes.overlaps(a, b), strict=True)) == list(map(tuple, expected))


def random_shapes(rng, slanted):
    points = rng.integers(-300, 300, (slanted, 1, 2)) + rng.integers(0, 80, (slanted, 3, 2))
    plain = shapes.Shapes(random_boxes(rng, 250))
    return (
        shapes.concatenate([plain, shapes.from_geometries(shapely.polygons(points))[0]])
        if slanted
        else plain
    )


@pytest.mark.parametrize("slanted", [0, 10])
@pytest.mark.parametrize("seed", range(4))
def test_booleans_and_outlines(seed, slanted):
    rng = np.random.default_rng(seed)
    a, b = random_shapes(rng, slanted), random_shapes(rng, slanted)
    for ours, theirs in (
        (shapes.intersection, shapely.intersection),
        (shapes.difference, shapely.difference),
    ):
        expected = theirs(shapely.union_all(a.geometries()), shapely.union_all(b.geometries()))
        parts = [part for part in shapely.get_parts(expected) if part.area > 1e-3]
        region = shapes.merge(ours(a, b))
        assert region.shapes.areas().sum() == pytest.approx(expected.area)
        assert region.pieces == len(parts)
        (x0, y0, x1, y1), _ = shapes.outline(region)
        assert np.hypot(x1 - x0, y1 - y0).sum() == pytest.approx(sum(part.length for part in parts))
        assert (x0 * y1 - x1 * y0).sum() / 2 == pytest.approx(expected.area)
