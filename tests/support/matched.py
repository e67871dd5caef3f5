"""Matched transistors in rows, which can be redrawn as a hint says. It shares no code with fixes.

Lengths are in nanometres. Each row has a track of the first metal for each net, which its contacts
lie on, and the second metal joins the rows far to the right.
"""

import json
from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from klayout import db

import ldeannotate

from .drawing import DEMO45, NFET, PFET, SKY130

PROCESSES = {
    "sky130": (SKY130, "X", (NFET, PFET), ""),
    "demo45": (DEMO45, "M", ("demo45_nmos", "demo45_pmos"), "u"),
}
SPACINGS = {
    # Active, poly, poly to active, well round active, well to active, and well to well.
    "sky130": (270, 210, 75, 180, 340, 1270),
    "demo45": (80, 100, 40, 100, 100, 400),
}
GAP, OVERHANG, BUS = 290, 130, 60_000


MIRROR = {name: ("a", name.lower(), "vss") for name in "AB"}


@dataclass
class Row:
    y: int
    gates: list[db.Box]
    owners: list[str]
    """An instance for each gate; one that starts with D is a dummy."""
    contacts: list[int]
    """The x of each junction's."""


class Block:
    """Transistors by name, each with its gate, drain and source net, and the shapes round them."""

    def __init__(self, nets, deck="sky130", pmos=False, l=500, w=1000):
        self.nets, self.deck, self.pmos, self.l, self.w = dict(nets), deck, pmos, l, w
        self.rules, self.layers = deck, PROCESSES[deck][0]
        self.shapes, self.outer = defaultdict(db.Region), defaultdict(db.Region)
        """By layer: the block's own, and the top cell's."""
        self.rows, self.placements = [], [db.Trans()]

    def box(self, layer, *corners):
        self.shapes[self.layers[layer]].insert(db.Box(*corners))
        return self

    def row(self, owners, x=0, y=0, ends=(GAP, GAP)):
        """Draws a row such as "D A A B B D", and returns its diffusion."""
        owners, pitch = owners.split(), self.l + GAP
        starts = [x + ends[0] + index * pitch for index in range(len(owners))]
        gates = [db.Box(start, y, start + self.l, y + self.w) for start in starts]
        diffusion = db.Box(x, y, gates[-1].right + ends[1], y + self.w)
        self.box("diff", diffusion)
        for gate in gates:
            self.box("poly", gate.enlarged(0, OVERHANG))
        contacts = [starts[0] - 100] + [gate.right + 100 for gate in gates]
        self.rows.append(Row(y, gates, owners, contacts))
        return diffusion

    def ring(self, inner, width=200):
        self.shapes[self.layers["tap"]] += db.Region(inner.enlarged(width)) - db.Region(inner)

    def junctions(self, row):
        """The net of each junction. Fails if neighbours cannot share one."""
        working = [index for index, name in enumerate(row.owners) if name[0] != "D"]
        ends = [self.nets[row.owners[index]][1:] for index in working]
        for start in reversed(ends[0]):
            nets = [start]
            for pair in ends:
                nets += [pair[1 - pair.index(nets[-1])]] if nets[-1] in pair else []
            if len(nets) > len(ends):
                return (
                    nets[:1] * working[0] + nets + nets[-1:] * (len(row.owners) - working[-1] - 1)
                )
        raise AssertionError(f"{row.owners} cannot share their junctions")

    @property
    def rail(self):
        return "vdd" if self.pmos else "vss"

    def write(self, folder=Path()):
        layout, names = db.Layout(), sorted({*sum(self.nets.values(), ()), self.rail})
        block, top = layout.create_cell("block"), layout.create_cell("top")
        for cell, shapes in ((block, self.shapes), (top, self.outer)):
            for layer, region in shapes.items():
                cell.shapes(layout.layer(*layer)).insert(region)
        dummies = self._wire(layout, block, names)
        for index, placement in enumerate(self.placements):
            top.insert(db.CellInstArray(block.cell_index(), placement))
            for place, net in enumerate(names):
                text = db.Text(f"{net}{index}", placement * db.Trans(BUS + 100 * place, 0))
                top.shapes(layout.layer(*self.layers["label"])).insert(text)
        layout.write(str(folder / "top.gds"))

        _, letter, models, unit = PROCESSES[self.deck]
        size = f"{self.rail} {models[self.pmos]} l={self.l / 1e3}{unit} w={self.w / 1e3}{unit}"
        count = Counter(name for row in self.rows for name in row.owners)
        lines = ["* matched", f".subckt block {' '.join(names)}"]
        lines += [
            f"{letter}{k} {d} {g} {s} {size} m={count[k]}" for k, (g, d, s) in self.nets.items()
        ]
        lines += [
            f"{letter}D{net} {net} {self.rail} {net} {size} m={n}" for net, n in dummies.items()
        ]
        pins = [" ".join(f"{net}{index}" for net in names) for index in range(len(self.placements))]
        lines += [".ends", f".subckt top {' '.join(pins)}"]
        lines += [f"X{index} {own} block" for index, own in enumerate(pins)] + [".ends\n"]
        (folder / "top.spice").write_text("\n".join(lines))

    def _wire(self, layout, cell, names):
        """Returns how many dummies lie on each net."""
        dummies = Counter()

        def draw(layer, x0, y0, x1, y1):
            box = db.Box(x0 - 5, y0 - 5, x1 + 5, y1 + 5)
            cell.shapes(layout.layer(*self.layers[layer])).insert(box)

        for row in self.rows:
            junctions = self.junctions(row)
            controls = [self.nets[k][0] if k[0] != "D" else self.rail for k in row.owners]
            dummies.update(
                net for k, net in zip(row.owners, junctions, strict=False) if k[0] == "D"
            )
            xs = row.contacts + [gate.center().x for gate in row.gates]
            for net, x in zip(junctions + controls, xs, strict=True):
                bus, y = BUS + 100 * names.index(net), row.y + 40 + 30 * names.index(net)
                draw("cut", x, y, x, y)
                draw("m1", x, y, bus, y)
                draw("via", bus, y, bus, y)
        for place in range(len(names)):
            draw("m2", BUS + 100 * place, -BUS // 3, BUS + 100 * place, BUS // 3)
        return dummies

    def spread(self, owners, placement=0, **spread):
        """A group of a constraints file."""
        names = [self.name(owner, placement) for owner in owners]
        return {"name": owners, "instances": names, "spread": spread}

    def hint(self, **rules):
        """The first violation's. One that claims to be enough is drawn in a copy, and must be."""
        first, *_ = before = self.annotate(rules).violations
        if first.hint and first.hint.enough:
            fixed = deepcopy(self)
            fixed.apply(first.hint)
            left = {(v.rule, *sorted(v.instances)) for v in fixed.annotate(rules).violations}
            assert left <= {(v.rule, *sorted(v.instances)) for v in before[1:]}
            assert fixed.survey()[1] == self.survey()[1]
        return first.hint

    def name(self, owner, placement=0):
        return f"X{placement}/{PROCESSES[self.deck][1]}{owner}"

    def annotate(self, rules=None, **more):
        """Draws the block in the current folder, and checks it against a dict of constraints."""
        self.write()
        Path("limits.yaml").write_text(json.dumps({"version": 1} | (rules or {})))
        options = ldeannotate.Options(top="top", jobs=1, constraints=rules and "limits.yaml")
        result = ldeannotate.annotate("top.gds", "top.spice", self.rules, options=options, **more)
        assert not result.unmatched, result.summary()
        return result

    def apply(self, hint):
        """Edits each cell once, as its first placement shows it."""
        inward = self.placements[0].inverted()
        for order in hint.rows:
            boxes = [inward * db.DBox(*box).to_itype(0.001) for box in order.boxes]
            (row,) = (row for row in self.rows if boxes[0] in row.gates)
            for box, name in zip(boxes, order.after, strict=True):
                row.owners[row.gates.index(box)] = name.partition("/")[2][1:] or "D"
        dummies = [inward * db.DBox(*dummy.box).to_itype(0.001) for dummy in hint.dummies]
        pasted, before = [], deepcopy(self.rows)
        for action, _, layer, box, shift, cell in hint.edits:
            shapes, frame = (self.shapes, inward) if cell == "block" else (self.outer, db.Trans())
            box = frame * db.DBox(*box).to_itype(0.001)
            shift = frame * db.DVector(*shift).to_itype(0.001)
            if cell == "block" and not box.overlaps(db.Box(-BUS, -BUS, BUS, BUS)):
                continue
            if action == "add" and layer in (self.layers["cut"], self.layers["m1"]):
                continue  # A block draws its own contacts and wires.
            area = db.Region(box)
            if action != "remove":
                new = area if action == "add" else (shapes[layer] & area).moved(shift)
                pasted.append((shapes, layer, new))
            if action != "add":
                shapes[layer] = shapes[layer] - area
            is_dummy = any(box.contains(gate.center()) for gate in dummies)
            if (action, layer, cell) == ("add", self.layers["poly"], "block") and is_dummy:
                self._tie_off(box)
            elif action == "move":
                self._take_wires_along(before, layer, box, shift)
        for shapes, layer, region in pasted:
            shapes[layer] = shapes[layer] + region

    def _take_wires_along(self, before, layer, box, shift):
        for row, old in zip(self.rows, before, strict=True):
            if layer == self.layers["diff"] and old.gates[0].inside(box):
                row.y, row.gates = old.y + shift.y, [gate.moved(shift) for gate in old.gates]
            if layer == self.layers["poly"] and all(gate.inside(box) for gate in old.gates):
                row.gates = [gate.moved(shift) for gate in old.gates]
            for index, x in enumerate(old.contacts):
                if layer == self.layers["cut"] and box.contains(x, old.y + 40):
                    row.contacts[index] = x + shift.x

    def _tie_off(self, poly):
        """Wires up a dummy that was added at a row's end, and gives it a card."""
        rows = [row for row in self.rows if poly.bottom < row.y < poly.top]
        row = min(rows, key=lambda row: min(abs(gate.left - poly.left) for gate in row.gates))
        at = 0 if poly.left < row.gates[0].left else len(row.gates)
        row.gates.insert(at, db.Box(poly.left, row.y, poly.right, row.y + self.w))
        row.owners.insert(at, "D")
        row.contacts.insert(at and at + 1, poly.right + 100 if at else poly.left - 100)

    def flat(self, *layers):
        region = db.Region()
        for layer in map(self.layers.get, layers):
            region += self.outer[layer]
            for placement in self.placements:
                region += self.shapes[layer].transformed(placement)
        return region.merged()

    def survey(self):
        """The number of pieces of each kind, and the spacings that are not kept."""
        space, poly_space, poly_gap, enclosure, well_gap, well_space = SPACINGS[self.deck]
        active, poly, well = self.flat("diff", "tap"), self.flat("poly"), self.flat("nwell")
        gates, inside = poly & active, active.interacting(well)
        faults = {
            "active": active.space_check(space),
            "poly": poly.space_check(poly_space),
            "poly on a tap": poly & self.flat("tap"),
            "poly to active": poly.not_interacting(active).separation_check(active, poly_gap),
            "out of the well": inside.sized(enclosure) - well,
            "near the well": (active - inside).separation_check(well, well_gap),
            "well": well.isolated_check(well_space),
        }
        pieces = {"active": active.count(), "wells": well.count(), "in wells": inside.count()}
        pieces["gates"] = gates.merged().count()
        return pieces, [name for name, found in faults.items() if not found.is_empty()]
