"""Fixes on clean SKY130 mirrors and pairs, judged by Magic's design rules and its extraction."""

import copy
import json
import os
import random
import re
from collections import Counter
from pathlib import Path

from klayout import db

import ldeannotate
from tests.support.clean_rows import DEVICES, Structure

FIRST_SEED = int(os.environ.get("LDEANNOTATE_FIRST_SEED", 0))
DESIGNS = 56
PITCH = 150_000


def draw(seed):
    """Returns a mirror or a pair, the name of its rule, and whether it has guard rings."""
    rng = random.Random(seed)
    device = list(DEVICES)[seed % len(DEVICES)]
    l, w = rng.choice(DEVICES[device][1]), rng.choice([420, 1000, 2000])
    rail, has_rings = "vdd" if device[0] == "p" else "vss", seed // len(DEVICES) % 2 == 0
    if rng.random() < 0.3:
        rule, l = "pairs", max(l, 500)
        nets = {
            "A": ("inp", "outn", "tail"),
            "B": ("inn", "outp", "tail"),
            "T": ("bias", "tail", rail),
        }
        rows = [*rng.choice([["ABBA"], ["AABBBBAA"], ["AAAA", "BB", "BB"]]), "TT"]
    else:
        rule = "mirrors"
        rows = rng.choice(
            [
                ["A", "BB"],
                ["A", "BBBB"],
                ["AA", "BBBBBB"],
                ["A", "BB", "CCCC"],
                ["ABBA"],
                ["AABBBBAA"],
            ]
        )
        outputs = {"A": "in", "B": "outb", "C": "outc"}
        nets = {name: ("in", outputs[name], rail) for name in sorted(set("".join(rows)))}
    structure, x = Structure(device, nets, l, w), 0
    for owners in rows:
        # From the least distance that two wells may have, which leaves no room, to a wide one.
        x = structure.row(owners, x, has_rings).right + 3100 + rng.choice([0, 700, 2500, 9000])
    return structure, rule, has_rings


def check(structure, at, rules):
    structure.write(at)
    Path("limits.yaml").write_text(json.dumps({"version": 1} | rules))
    options = ldeannotate.Options(top="top", jobs=1, constraints="limits.yaml")
    result = ldeannotate.annotate("top.gds", "top.spice", "sky130", options=options)
    assert not result.unmatched, result.summary()
    return result


def fixed_copy(seed, structure, rule):
    """Returns the first fix and the structure with it drawn, or None if it is not enough."""
    rng = random.Random(-seed)
    at = db.Trans(rng.randrange(4), rng.random() < 0.5, 0, 0)
    rules = {rule: {"dvth": rng.choice([0.3e-3, 0.5e-3, 1e-3])}}
    if structure.is_pmos and rng.random() < 0.2:
        rules = {"limits": [{"instances": ["XA"], "min": {"well": rng.choice([0.9, 1.3])}}]}
    violations = check(structure, at, rules).violations
    if not (violations and (hint := violations[0].hint) and hint.enough):
        return None
    fixed = copy.deepcopy(structure)
    fixed.apply(hint, at)
    after = check(fixed, at, rules)
    assert not after.violations, (seed, hint.text, after.violations[0].message)
    assert (after.gates()["instance"] != "").all(), (seed, hint.text)
    return hint, fixed


def write_all(structures, path):
    """Magic takes longer to start than to check one structure, so all go into one cell."""
    layout = db.Layout()
    top = layout.create_cell("all")
    for seed, structure in structures.items():
        structure.place(layout, top, db.Trans(0, PITCH * (seed - FIRST_SEED)), f"_{seed}")
    layout.write(path)
    return path


def errors(magic, structures, path):
    """Returns the seeds of the structures that break each rule."""
    found = magic.violations(write_all(structures, path), "all")
    return {
        rule: sorted({FIRST_SEED + round(box[1] * 1000 / PITCH) for box in boxes})
        for rule, boxes in found.items()
    }


def fingers(lines, suffix=""):
    """Counts the fingers by their model, size and nets. All structures share the substrate."""
    found = Counter()
    for line in lines:
        _, *nets, model = line.split()[:6]
        drain, gate, source, body = (re.sub(r"^vss.*", "vss", net + suffix) for net in nets)
        given = re.findall(r"\b(w|l|nf)=([\d.e+-]+)(u?)", line)
        sizes = {key: float(value) * (1e-6 if micro else 1) for key, value, micro in given}
        count = int(sizes.get("nf", 1))
        size = round(sizes["w"] / count, 3), round(sizes["l"], 3)
        found[model, *size, gate, frozenset((drain, source)), body] += count
    return found


def test_fixes_that_are_enough_add_no_error_and_give_the_promised_devices(magic):
    drawn = {seed: draw(seed) for seed in range(FIRST_SEED, FIRST_SEED + DESIGNS)}
    assert errors(magic, {seed: each[0] for seed, each in drawn.items()}, "before.gds") == {}

    outcomes = {seed: fixed_copy(seed, each, rule) for seed, (each, rule, _) in drawn.items()}
    hints = {seed: outcome[0] for seed, outcome in outcomes.items() if outcome}
    fixed = {seed: outcomes[seed][1] for seed in hints}
    found = errors(magic, fixed, "after.gds")
    assert found == {}, {seed: hints[seed].text for seeds in found.values() for seed in seeds}

    promised = sum(
        (fingers(each.instance_lines(), f"_{n}") for n, each in fixed.items()), Counter()
    )
    netlist = magic.extract("after.gds", "all").read_text().replace("\n+", " ")
    assert fingers(line for line in netlist.splitlines() if line.startswith("X")) == promised

    assert len(hints) >= 40
    variety = Counter(
        (drawn[seed][2], fixed[seed].marker == "hvi", fixed[seed].is_pmos)
        for seed, hint in hints.items()
        if hint.dummies
    )
    assert len(variety) == 8, variety
    kinds = {kind for hint in hints.values() for kind in hint.kinds}
    assert kinds == {"reorder", "dummies", "move"}
    assert any(hint.dummies and not hint.rewiring for hint in hints.values())


def test_a_dummy_that_is_drawn_in_the_parent_cell_is_read_as_its_device(magic):
    """Magic reads each cell's implants and markers alone, so the parent must have its own."""
    nets = {"A": ("in", "in", "vss"), "B": ("in", "out", "vss")}
    structure = Structure("nfet_g5v0d10v5", nets, 1000, 1000)
    structure.row("A", 0, has_ring=False)
    structure.row("BB", 20_000, has_ring=False)
    layout = db.Layout()
    block, top = layout.create_cell("block"), layout.create_cell("top")
    structure.place(layout, block, db.Trans())
    for y in (0, PITCH):
        top.insert(db.CellInstArray(block.cell_index(), db.Trans(0, y)))
    layout.write("top.gds")
    lines = ["* two blocks", ".subckt block in out vss", *structure.instance_lines(), ".ends"]
    lines += [".subckt top a b c d e f", "X0 a b c block", "X1 d e f block", ".ends", ""]
    Path("top.spice").write_text("\n".join(lines))
    group = {"instances": ["X0/*"], "spread": {"dvth": 1e-3}}
    other = {"instances": ["X1/XA"], "max": {"lod": 0.3}}
    Path("limits.yaml").write_text(json.dumps({"version": 1, "groups": [group], "limits": [other]}))
    options = ldeannotate.Options(top="top", jobs=1, constraints="limits.yaml")
    (violation,) = ldeannotate.annotate(
        "top.gds", "top.spice", "sky130", options=options
    ).violations
    hint = violation.hint
    assert (hint.kind, hint.enough, hint.rewiring, hint.cell) == ("dummies", True, False, "top")

    for edit in hint.edits:
        top.shapes(layout.layer(*edit.gds)).insert(db.DBox(*edit.box))
    layout.write("after.gds")
    assert magic.errors("after.gds", "top") == {}
    models = re.findall(r"sky130_fd_pr__\w+", magic.extract("after.gds", "top").read_text())
    assert models == ["sky130_fd_pr__nfet_g5v0d10v5"] * 7
