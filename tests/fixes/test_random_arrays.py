"""Every hint that claims to be enough is drawn, by other code, and must keep its word."""

import copy
import random
from collections import Counter

import numpy as np
import pytest
from klayout import db

from tests.support.matched import Block

DESIGNS = 56
PATTERNS = (
    ["A B B A", "A B B A"], ["A A B B B B A A", "A A B B B B A A"], ["A B B A"], ["A A B B"],
    ["A A", "B B B B"], ["B B A A B B"], ["A B"], ["A", "B B"], ["A A B B C C", "A A C C B B"],
    ["B B A A B B", "C C B B B B C C"], ["A A A A", "B B"],
)  # fmt: skip
QUANTITIES = {
    "sky130": ["dvth"] * 4 + ["mobility", "lod", "sca", "sca", "stil1", "stiv2"],
    "demo45": ["dvth", "dvth", "dvth", "ca"],
}


def draw(rng):
    """A mirror or a pair, with taps, wells and other transistors at random distances."""
    deck, pmos = rng.choice(["sky130"] * 4 + ["demo45"]), rng.random() < 0.5
    rows, rail = rng.choice(PATTERNS), "vdd" if pmos else "vss"
    names = sorted(set(" ".join(rows).split()))
    if len(names) == 2 and rng.random() < 0.5:
        nets = {name: (f"in{name}", f"out{name}", "tail") for name in names}
    else:
        nets = {name: ("outA", f"out{name}", rail) for name in names}
    block = Block(nets, deck, pmos, rng.choice([150, 500, 1000]), rng.choice([500, 1000, 2000]))

    def distance(least):
        return least + 10 * rng.choice(
            [0, rng.randrange(60), rng.randrange(600), rng.randrange(600)]
        )

    bounds, dummy = db.Box(), rng.choice(["", "", "D"])
    for index, row in enumerate(rows):
        ends = [rng.choice([290, 290, 290, 600, 1500]) for _ in "ab"]
        bounds += block.row(f"{dummy} {row} {dummy}", 0, index * (block.w + 800), ends)
    if rng.random() < 0.4:
        block.nets["N"] = ("inN", "outN", rail)
        bounds += block.row("N N", bounds.right + distance(300))
    bounds += surround(block, bounds, rng, distance)
    if pmos:
        margins = [distance(180) for _ in range(4)]
        well = db.Box(bounds.p1 - db.Vector(*margins[:2]), bounds.p2 + db.Vector(*margins[2:]))
        block.box("nwell", well)
        left = well.left - distance(340)
        block.box("tap", left - 200, well.bottom, left, well.top)
    elif rng.random() < 0.7:
        left = bounds.left - distance(340)
        block.box("nwell", left - 8000, bounds.bottom - 500, left, bounds.top + 2000)
        left -= min(distance(180), 5000)
        block.box("tap", left - 200, bounds.bottom, left, bounds.top)
    places = [0, 400_000][: rng.choice([1, 1, 2])]
    block.placements = [db.Trans(rng.randrange(4), rng.random() < 0.5, x, 0) for x in places]
    return block, names


def surround(block, bounds, rng, distance):
    """A guard ring, or bars of tap and poly. Returns the bounds of the taps."""
    if rng.random() < 0.35:
        inner = bounds.enlarged(distance(300), distance(400))
        block.ring(inner)
        return inner.enlarged(200)
    left, above = bounds.left - distance(280), bounds.top + distance(400)
    bars = [
        db.Box(left - 200, bounds.bottom, left, bounds.top),
        db.Box(bounds.left, above, bounds.center().x, above + 200),
    ]
    taps = [bar for bar in bars if rng.random() < 0.6]
    for bar in taps:
        block.box("tap", bar)
    if rng.random() < 0.3:
        right = bounds.right + distance(100)
        block.box("poly", right, bounds.bottom, right + 150, bounds.top)
    return sum(taps, bounds)


def spread(result, names, quantity):
    gates = result.gates()
    if quantity == "lod":
        half = gates["l"] / 2
        gates["lod"] = 2 / (1 / (gates["sa"] + half) + 1 / (gates["sb"] + half)) - half
    return np.ptp([gates[quantity][gates["instance"] == name].mean() for name in names])


def trial(seed):
    """What became of one design's first hint."""
    rng = random.Random(seed)
    block, owners = draw(rng)
    pieces, faults = block.survey()
    assert not faults, faults
    plain, quantities = block.annotate(), QUANTITIES[block.deck]
    names = [block.name(owner) for owner in owners]
    quantity = rng.choice([q for q in quantities if spread(plain, names, q) > 1e-4] or [None])
    if not quantity:
        return "matched"
    limit = float(spread(plain, names, quantity) * rng.choice([0.1, 0.3, 0.6]))
    rules = {"groups": [{"instances": names, "spread": {quantity: limit}}]}
    (violation,) = block.annotate(rules).violations
    if not (hint := violation.hint):
        return "none"

    fixed = copy.deepcopy(block)
    fixed.apply(hint)
    new_pieces, faults = fixed.survey()
    pieces["gates"] += len(hint.dummies)
    collides = bool(faults) or new_pieces != pieces
    assert collides == (hint.room is not None and abs(hint.by) > hint.room), (hint.text, faults)
    if collides:
        assert not hint.enough
        return "blocked"
    after = fixed.annotate(rules)
    assert spread(after, names, quantity) == pytest.approx(hint.value, rel=1e-6, abs=1e-9)
    assert (after.exit_code == 0) == hint.enough
    return f"{hint.kind} {hint.column}" if hint.enough else "helps"


@pytest.mark.slow
def test_hints_that_are_enough_pass_and_overlap_nothing():
    outcomes = Counter(map(trial, range(DESIGNS)))
    kinds = Counter(outcome.split()[0] for outcome in outcomes.elements())
    assert DESIGNS - kinds["matched"] >= 50, outcomes
    assert all(kinds[kind] >= 3 for kind in ("reorder", "dummies", "move", "blocked")), outcomes
