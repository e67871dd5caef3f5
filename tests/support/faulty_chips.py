"""Seeded chips of repeated macros, with the faults that a layout in the making has."""

import gdstk

from .circuits import random_circuit
from .drawing import NFET, SKY130
from .hierarchies import Part

PINS = ["n0", "n2", "n3"]


def _shapes(cell, layer):
    return [each for each in cell.polygons if (each.layer, each.datatype) == SKY130[layer]]


def _pick(rng, items):
    return items[rng.integers(len(items))]


def _short(rng, macro):
    """Metal from a track to the one below it."""
    tracks = sorted((each.bounding_box() for each in _shapes(macro, "m2")), key=lambda b: -b[0][1])
    index = rng.integers(len(tracks) - 1)
    ((a0, _), (a1, top)), ((b0, bottom), (b1, _)) = tracks[index : index + 2]
    x = max(a0, b0)
    bar = gdstk.rectangle((x, bottom), (x + 0.02, top), *SKY130["m2"])
    span = gdstk.rectangle((min(a0, b0), top - 0.06), (x + 0.02, top - 0.03), *SKY130["m2"])
    return [bar, span] if x > min(a1, b1) else [bar]


def _other_device(rng, macro):
    """A low-threshold implant over one gate."""
    (x0, y0), (x1, y1) = _pick(rng, _shapes(macro, "poly")).bounding_box()
    return [gdstk.rectangle((x0, y0), (x1, y1), *SKY130["lvtn"])]


def _open(rng, macro):
    """A resistor's marker across the poly between a gate and its contact."""
    (x0, _), (x1, _) = _pick(rng, _shapes(macro, "poly")).bounding_box()
    return [gdstk.rectangle((x0, -0.2), (x1, -0.1), *SKY130["resistor"])]


def _wider(rng, macro):
    """Diffusion that makes one row of fingers wider."""
    (x0, _), (x1, y1) = _pick(rng, _shapes(macro, "diff")).bounding_box()
    return [gdstk.rectangle((x0, y1), (x1, y1 + 0.1), *SKY130["diff"])]


OVERLAYS = {"short": _short, "device": _other_device, "open": _open, "width": _wider}
CHAIN_FAULTS = "edited copy", "no placement", "no call", "swapped pins", "wrong net"
FAULTS = *OVERLAYS, *(f"{name} in all" for name in OVERLAYS), *CHAIN_FAULTS, "extra transistor"


def _macro(rng):
    size = int(rng.integers(12, 20))
    sketch, cards, _ = random_circuit(rng, size, " ".join(PINS) if rng.random() < 0.5 else "")
    sketch.cell.name = "macro"
    return Part.drawn(sketch, map(" ".join, cards), PINS)


def _chain(rng, name, parts):
    """The parts in a row, each driving the next, on one ground."""
    chain, x = Part(gdstk.Cell(name)), 0.0
    for index, part in enumerate(parts):
        corner = round(x, 3), rng.integers(20_000) / 1000
        nets = [f"s{index}", f"s{index + 1}", "vss"]
        x = chain.place(part, corner, int(rng.integers(8)), nets).bounding_box()[1][0] + 10
    return chain


def _overlay(rng, top, macro, fault):
    """Draw a fault in the top cell, over one placement of the macro."""
    shapes, path = OVERLAYS[fault](rng, macro.cell), [_pick(rng, top.cell.references)]
    while path[-1].cell.references:
        path.append(_pick(rng, path[-1].cell.references))
    for ref in reversed(path):
        for shape in shapes:
            shape.transform(1, ref.x_reflection, ref.rotation, ref.origin)
    top.cell.add(*shapes)


def faulty_chip(rng, faults, count=None, nested=None):
    """Return a chain of macros, or of blocks of them, with these of the `FAULTS`."""
    macro = block = _macro(rng)
    for fault in (each.removesuffix(" in all") for each in faults if each.endswith(" in all")):
        macro.cell.add(*OVERLAYS[fault](rng, macro.cell))
    if rng.random() < 0.4 if nested is None else nested:
        block = _chain(rng, "block", [macro] * 3).wire(pins=["s0", "s3", "vss"])
    top = _chain(rng, "top", [block] * (count or int(rng.integers(4, 7))))
    for fault in (each for each in faults if each in OVERLAYS):
        _overlay(rng, top, macro, fault)
    labels = ["s0", "vss"] if rng.random() < 0.7 else []
    # Without labels, the pieces of a chain that is cut fit in several places.
    top.wire(labels=list(top.ends) if set(faults) & set(CHAIN_FAULTS) else labels)

    index = int(rng.integers(len(top.cards)))
    name, first, second, *rest = top.cards[index].split()
    if "swapped pins" in faults:
        top.cards[index] = " ".join([name, second, first, *rest])
    if "wrong net" in faults:
        top.cards[index] = " ".join([name, "elsewhere", second, *rest])
    if "extra transistor" in faults:
        top.cards.append(f"XE {first} {second} vss b {NFET} w=3 l=0.15")
    if "no call" in faults:
        del top.cards[index]
    ref = _pick(rng, top.cell.references)
    if "no placement" in faults:
        top.cell.remove(ref)
    if "edited copy" in faults:
        ref.cell = ref.cell.copy("edited")
        ref.cell.flatten()
        ref.cell.remove(_pick(rng, _shapes(ref.cell, "via")))
    return top
