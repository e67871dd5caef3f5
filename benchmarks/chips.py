"""Generated work. Each function writes a layout and its netlist into a folder, and names them."""

import gzip
import itertools
import math
import random
import re
from pathlib import Path

import gdstk

SG13G2 = {"activ": 1, "poly": 5, "cont": 6, "psd": 14, "nwell": 31}
METALS, VIAS = (8, 10, 30, 50, 67), (19, 29, 49, 66)
NMOS = "sg13_lv_nmos w=0.5u l=0.13u"


def _write(folder, name, top, lines):
    layout, netlist = Path(folder, f"{name}.gds"), Path(folder, f"{name}.spice")
    library = gdstk.Library()
    library.add(top, *top.dependencies(True))
    library.write_gds(layout)
    netlist.write_text("\n".join([*lines, ""]))
    return layout, netlist


def _top_cell(folder, source):
    unpacked = Path(folder, "macro.gds")
    unpacked.write_bytes(gzip.decompress(Path(source).read_bytes()))
    (cell,) = gdstk.read_gds(unpacked).top_level()
    return cell


def with_random_shorts(folder, source, netlist, count):
    """A SKY130 block with squares of metal 1 strewn over it, most of which short some wires."""
    top, rng = _top_cell(folder, source), random.Random(1)
    low, high = top.bounding_box()
    for _ in range(count):
        x, y = (round(rng.uniform(*ends), 2) for ends in zip(low, high, strict=True))
        top.add(gdstk.rectangle((x, y), (x + 0.5, y + 0.5), 68, 20))
    return _write(folder, "blots", top, [Path(netlist).read_text()])


def _bridge(macro):
    """Return metal 2 across two long wires that run side by side near the middle of a macro."""
    boxes = [each.bounding_box() for each in macro.get_polygons(depth=0, layer=69, datatype=20)]
    middle = macro.bounding_box()[1][1] / 2
    wires = sorted((x0, x1) for (x0, y0), (x1, y1) in boxes if y0 + 1 < middle < y1 - 1)
    pairs = [(a, b) for a, b in itertools.pairwise(wires) if 0 < b[0] - a[1] < 0.5]
    left, right = pairs[len(pairs) // 2]
    return gdstk.rectangle((left[0], middle), (right[1], middle + 0.2), 69, 20)


def macros(folder, source, netlist, turned=False, wired=False, shorted=False, count=10):
    """A SKY130 macro at unrelated offsets.

    With `wired`, metal 5 straps cross every placement at other places, and a well lies beside each.
    With `shorted`, a piece of metal 2 joins two wires of the fifth placement.
    """
    macro, text = _top_cell(folder, source), Path(netlist).read_text()
    header = re.search(rf"(?im)^\.subckt {macro.name}\b(.*(?:\n\+.*)*)", text)[1]
    pins = header.replace("\n+", " ").split()
    size = max(macro.bounding_box()[1])
    top, calls, rng = gdstk.Cell("chip"), [], random.Random(1)
    for index in range(count):
        turn = index % 8 if turned else 0
        placed = gdstk.Reference(macro, rotation=turn % 4 * math.pi / 2, x_reflection=turn > 3)
        x, y = ((size + 100) * k + 0.005 * rng.randrange(10_000) for k in divmod(index, 3))
        (left, bottom), _ = placed.bounding_box()
        placed.origin = round(x - left, 3), round(y - bottom, 3)
        top.add(placed)
        calls.append(f"X{index} {' '.join(f'm{index}_{pin}' for pin in pins)} {macro.name}")
        if shorted and index == 4:
            top.add(
                _bridge(macro).transform(1, placed.x_reflection, placed.rotation, placed.origin)
            )
        if wired:
            top.add(gdstk.rectangle((x - 2, y + 10 * index), (x - 1, y + 10 * index + 50), 64, 20))
            for level in range(rng.randrange(30), int(size), 30):
                top.add(
                    gdstk.rectangle((x - 20, y + level), (x + size + 20, y + level + 3), 72, 20)
                )
    return _write(folder, "macros", top, [text, ".subckt chip", *calls, ".ends"])


class _Row:
    """SG13G2 transistors side by side, over one track for each net."""

    def __init__(self, cell, y):
        self.cell, self.x, self.y, self.tracks = cell, 0.0, y, {}

    def _box(self, layer, x0, y0, x1, y1):
        self.cell.add(gdstk.rectangle((x0, self.y + y0), (x1, self.y + y1), layer))

    def add(self, *ends):
        """Source, gate and drain, each a net and the number of the track that it may use."""
        self._box(SG13G2["activ"], self.x, 0, self.x + 1.13, 0.5)
        self._box(SG13G2["poly"], self.x + 0.5, -0.6, self.x + 0.63, 0.7)
        for (net, track), dx, y in zip(ends, (0.15, 0.515, 0.88), (0.2, -0.5, 0.2), strict=True):
            x, level = self.x + dx, -1 - 0.4 * track
            self._box(SG13G2["cont"], x, y, x + 0.1, y + 0.1)
            self._box(METALS[0], x, level, x + 0.1, y + 0.1)
            self._box(VIAS[0], x, level, x + 0.1, level + 0.1)
            self.tracks.setdefault(net, (level, []))[1].append(x)
        self.x += 1.5

    def wire(self, labelled):
        for net, (level, xs) in self.tracks.items():
            self._box(METALS[1], xs[0], level, xs[-1] + 0.1, level + 0.1)
            if net in labelled:
                at = xs[0] + 0.05, self.y + level + 0.05
                self.cell.add(gdstk.Label(net, at, layer=METALS[1], texttype=25))


def pads(folder, count=240, cuts=130):
    """Four transistors among bond pads that are filled with vias on four levels."""
    top, pad, stack = map(gdstk.Cell, ("chip", "pad", "stack"))
    stack.add(*(gdstk.rectangle((0, 0), (0.19, 0.19), layer) for layer in VIAS))
    pad.add(*(gdstk.rectangle((0, 0), (0.5 * cuts + 1,) * 2, layer) for layer in METALS))
    pad.add(gdstk.Reference(stack, (0.5, 0.5), columns=cuts, rows=cuts, spacing=(0.5, 0.5)))
    top.add(*(gdstk.Reference(pad, (100 * (k % 20), 20 + 100 * (k // 20))) for k in range(count)))
    row = _Row(top, 0)
    for k in range(4):
        row.add(("vss", 0), (f"n{k}", 1 + k), (f"n{k + 1}", 2 + k))
    row.wire({"vss", "n0"})
    cards = [f"X{k} n{k + 1} n{k} vss vss {NMOS}" for k in range(4)]
    return _write(folder, "pads", top, [".subckt chip n0 vss", *cards, ".ends"])


def wrong_models(folder, black_boxes, gates=100):
    """A random network of NAND gates, whose netlist names the NMOS model for every PMOS too.

    With `black_boxes`, it also calls two subcircuits that it does not define. Each might be a coil.
    """
    top, rng, lines, tracks = gdstk.Cell("chip"), random.Random(1), [], {}
    row = _Row(top, 0)
    for index in range(2, gates + 2):
        a, b = (f"n{k}" for k in rng.sample(range(max(0, index - 30), index), 2))
        out, inner = f"n{index}", f"m{index}"
        for nets in (out, a, inner), (inner, b, "vss"), (out, a, "vdd"), (out, b, "vdd"):
            if nets[2] == "vdd":
                top.add(gdstk.rectangle((row.x - 0.1, -0.3), (row.x + 1.23, 0.8), SG13G2["nwell"]))
                top.add(gdstk.rectangle((row.x - 0.1, -0.3), (row.x + 1.23, 0.8), SG13G2["psd"]))
            row.add(*((net, tracks.setdefault(net, len(tracks))) for net in nets))
            lines.append(f"X{len(lines)} {' '.join(nets)} vss {NMOS}")
    row.wire(set())
    calls = ["XA n3 n9 n20 n21 vss sensor", "XB n40 n50 n60 trim"] if black_boxes else []
    return _write(folder, "wrong", top, [".subckt chip vdd vss", *lines, *calls, ".ends"])


def shorts(folder, faulty, blocks=20, columns=8, cells=16):
    """Separate memories of four-transistor cells, which nothing but their word lines tells apart.

    If `faulty`, the netlist has most bit lines in four pieces that the layout joins.
    """
    top, cards = gdstk.Cell("chip"), []
    for block in range(blocks):
        row, ground = _Row(top, 10 * block), (f"vss{block}", 0)
        words = (f"idle{block}", 1), (f"word{block}", 2)
        for column, cell in ((c, r) for c in range(columns) for r in range(cells)):
            nodes = [(f"q{block}_{column}_{cell}_{side}", 3 + side) for side in (0, 1)]
            part = sum(cell >= cells // 2 + k for k in (-1, 0, 1)) * (faulty and column > 0)
            for side, node in enumerate(nodes):
                line, word = (f"bit{block}_{column}_{side}", 5 + side), words[cell == cells // 2]
                for gate, source, piece in (
                    (nodes[1 - side], ground, ""),
                    (word, line, f"_{part}"),
                ):
                    row.add(source, gate, node)
                    nets = f"{node[0]} {gate[0]} {source[0]}{piece} {ground[0]}"
                    cards.append(f"X{len(cards)} {nets} {NMOS}")
        row.wire({ground[0], words[1][0]})
    return _write(folder, f"shorts{faulty:d}", top, [".subckt chip", *cards, ".ends"])
