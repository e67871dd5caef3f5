"""Chips of repeated macros with their netlists, and the same chips flat to compare them with."""

import contextlib
import math

import gdstk
import numpy as np
import pytest

import ldeannotate
from ldeannotate.blocks import search, solution
from ldeannotate.extract import likeness, plan
from ldeannotate.layout import hierarchy, wiring

from .circuits import random_circuit
from .drawing import SKY130, save


@contextlib.contextmanager
def small_macros():
    """Take a few transistors for a macro, so that small chips go the way that large ones do."""
    with pytest.MonkeyPatch.context() as patch:
        for module, name, value in (
            (plan, "_MACRO_SHAPES", 30),
            (plan, "_MACRO_HALOS", 0.1),
            (likeness, "_WHOLE_CELL_SHAPES", 30),
            (hierarchy, "BLOCK_SHAPES", 10),
            (hierarchy, "_THINNED_FROM", 1),
            (wiring, "CROWD", 2),
            (search, "BLOCK_SHAPES", 10),
            (search, "FEWEST_TRANSISTORS", 2),
            (search, "FEWEST_SAVED", 1),
            (search, "_TRANSISTORS_PER_PIN", 0),
            (solution, "_COST_OF_A_MATCH", 0),
        ):
            patch.setattr(module, name, value)
        yield


class Part:
    """A layout cell and its subcircuit. Pins are wired on two metals of their own."""

    def __init__(self, cell, cards=(), pins=()):
        self.cell, self.cards, self.pins = cell, list(cards), dict(pins)
        self.parts, self.ends = {}, {}
        self.metal = 69
        """The layer that its pins are on."""

    @classmethod
    def drawn(cls, sketch, cards, pins):
        """From a wired sketch. Each pin comes up from the first contact of its track."""
        places = {net: (sketch.tracks[net][1][0], sketch.tracks[net][0]) for net in pins}
        part = cls(sketch.cell, cards, places)
        for x, y in places.values():
            part.square((68, 44), x, y).square((69, 20), x, y)
        return part

    def box(self, layer, x0, y0, x1, y1):
        self.cell.add(gdstk.rectangle((x0, y0), (x1, y1), *SKY130.get(layer, layer)))
        return self

    def square(self, layer, x, y):
        return self.box(layer, x - 0.001, y - 0.001, x + 0.001, y + 0.001)

    def place(self, part, corner, turn, nets, written=None, tail=""):
        """Its bounds start at `corner`. The call has the nets `written`, if they are given."""
        ref = gdstk.Reference(part.cell, rotation=turn % 4 * math.pi / 2, x_reflection=turn > 3)
        ref.origin = np.round(np.subtract(corner, ref.bounding_box()[0]), 3)
        self.cell.add(ref)
        for net, (x, y) in zip(nets, part.pins.values(), strict=True):
            at = complex(x, -y if turn > 3 else y) * 1j ** (turn % 4) + complex(*ref.origin)
            self.ends.setdefault(net, []).append((round(at.real, 3), round(at.imag, 3)))
        name, words = part.cell.name, " ".join(written or nets)
        self.cards.append(f"XP{len(self.cards)} {words} b {name} {tail}")
        self.parts |= {**part.parts, name: part}
        self.metal = part.metal
        return ref

    def wire(self, labels=(), pins=()):
        """Each net gets a track below everything, and `pins` a place on theirs."""
        bottom = round(self.cell.bounding_box()[0][1]) - 1
        down, across, self.metal = self.metal, self.metal + 1, self.metal + 2
        for index, (net, ends) in enumerate(self.ends.items()):
            track, xs = round(bottom - 0.1 * index, 3), [x for x, _ in ends]
            if len(ends) > 1 or net in labels or net in pins:
                for x, y in ends:
                    self.box((down, 20), x - 0.001, track - 0.001, x + 0.001, y)
                    self.square((down, 44), x, track)
                self.box(
                    (across, 20), min(xs) - 0.001, track - 0.001, max(xs) + 0.001, track + 0.001
                )
            if net in labels:
                self.cell.add(gdstk.Label(net, (xs[0], track), layer=across, texttype=5))
            if net in pins:
                self.pins[net] = xs[0], track
                self.square((across, 44), xs[0], track).square((self.metal, 20), xs[0], track)
        return self

    def netlist(self):
        return "".join(
            "\n".join([f".subckt {part.cell.name} {' '.join(part.pins)} b", *part.cards, ".ends\n"])
            for part in [*self.parts.values(), self]
        )

    def flattened(self):
        flat = self.cell.copy(self.cell.name).flatten()
        flat.remove(*flat.labels)
        return flat.add(*self.cell.labels)


def random_macro(rng, name):
    pins = ["n0", "n2", "n3"]
    size = int(rng.integers(6, 10))
    sketch, cards, _ = random_circuit(rng, size, " ".join(pins) if rng.random() < 0.5 else "")
    sketch.cell.name = name
    if rng.random() < 0.3:
        sketch.polygon("nwell", (1, 3), (9, 3.2), (4, 4.5))
    if rng.random() < 0.3:
        # A dummy with no card. A bent one cannot be turned once it is measured.
        sketch.box("diff", -2, 0, -1, 1).box("poly", -1.6, -0.2, -1.45, 1.2)
        if rng.random() < 0.5:
            sketch.box("poly", -1.5, 0.4, -1.3, 0.6)
    return Part.drawn(sketch, map(" ".join, cards), pins)


def random_chip(rng):
    """Macros in a chain, some in a block of their own, with wells, overlaps and faults."""
    macro = random_macro(rng, "macro")
    if rng.random() < 0.4:
        macro = _chain(rng, "block", macro, 2).wire(pins=["s0", "s2", "vss"])
    top = _chain(rng, "top", macro, int(rng.integers(2, 6)))
    boxes = [np.ravel(ref.bounding_box()) for ref in top.cell.references]
    for x0, y0, x1, y1 in boxes:
        x, y = np.round([rng.uniform(x0, x1), rng.uniform(y0, y1)], 3)
        gap, reach = np.round(rng.uniform(0.2, 5, 2), 3)
        kind = rng.integers(12)
        if kind < 3:
            top.box("nwell", x, y1 + gap, x + reach, y1 + gap + 1)
        elif kind < 5:
            top.box("diff", x0 - gap - 1, y, x0 - gap, y + reach)
        elif kind == 5:
            top.box("m1", x, y, x + reach, y + 0.04)  # It may short two nets.
        elif kind == 6:
            top.box("diff", x0, y, x, y + 0.1)  # It may lengthen a diffusion, or make a gate.
    if rng.random() < 0.15:
        words = top.cards[-1].split()
        top.cards[-1] = " ".join([words[0], words[2], words[1], *words[3:]])
    return top.wire(labels=["s0", "vss"] if rng.random() < 0.5 else [])


def _chain(rng, name, macro, count):
    part, x = Part(gdstk.Cell(name)), 0.0
    for index in range(count):
        nets = [f"s{index}", f"s{index + 1}", "vss"]
        corner = round(x, 3), rng.integers(20_000) / 1000
        ref = part.place(macro, corner, int(rng.integers(8)), nets)
        x = ref.bounding_box()[1][0] + rng.choice([-0.05, 1, 30, 30]) + rng.integers(100) / 1000
    return part


def both_ways(folder, top, rules="sky130", **options):
    """The results for the chip as it is, and for the chip flattened. An error is its text."""

    def annotated(cell):
        layout = save(folder / "chip.gds", cell)
        try:
            return ldeannotate.annotate(layout, folder / "chip.spice", rules, options=chosen)
        except ldeannotate.InputError as error:
            return str(error)

    chosen = ldeannotate.Options(jobs=1, allow_unmatched=True, **options)
    (folder / "chip.spice").write_text(top.netlist())
    flat = annotated(top.flattened())
    with small_macros():
        return annotated(top.cell), flat
