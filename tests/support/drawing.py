"""Drawing small layouts, in microns."""

import gdstk

SKY130 = {
    "diff": (65, 20), "tap": (65, 44), "poly": (66, 20), "nwell": (64, 20), "cut": (66, 44),
    "m1": (67, 20), "via": (67, 44), "m2": (68, 20), "label": (68, 5), "resistor": (66, 13),
    "lvtn": (125, 44), "hvtp": (78, 44), "hvi": (75, 20),
}  # fmt: skip
DEMO45 = {
    "diff": (1, 0), "tap": (8, 0), "poly": (2, 0), "nwell": (3, 0), "cut": (4, 0), "m1": (5, 0),
    "via": (6, 0), "m2": (7, 0), "label": (7, 1), "printed diff": (1, 100),
    "printed poly": (2, 100),
}  # fmt: skip
NFET, PFET = "sky130_fd_pr__nfet_01v8", "sky130_fd_pr__pfet_01v8"


class Sketch:
    """A cell. Transistors go in one row, and each net is a track below it."""

    def __init__(self, name="top", layers=SKY130):
        self.cell, self.layers = gdstk.Cell(name), layers
        self.x = 0.0
        self.tracks = {}

    def box(self, layer, x0, y0, x1, y1):
        self.cell.add(gdstk.rectangle((x0, y0), (x1, y1), *self.layers[layer]))
        return self

    def polygon(self, layer, *points):
        self.cell.add(gdstk.Polygon(points, *self.layers[layer]))
        return self

    def connect(self, net, x, y):
        track, xs = self.tracks.setdefault(net, (-1 - 0.1 * len(self.tracks), []))
        xs.append(x)
        self.box("cut", x - 0.02, y - 0.02, x + 0.02, y + 0.02)
        self.box("m1", x - 0.02, track - 0.02, x + 0.02, y + 0.02)
        self.box("via", x - 0.02, track - 0.02, x + 0.02, track + 0.02)

    def row(self, nets, w=1.0, l=0.15, sa=0.3, sb=0.3, sd=0.3, marks=(), well=0.5):
        """Fingers on one diffusion. `nets` is junction, gate, junction, gate, ... junction.

        Returns the x of each gate's centre.
        """
        nets = nets.split()
        left = self.x
        gates = [left + sa + k * (l + sd) for k in range(len(nets) // 2)]
        right = gates[-1] + l + sb
        self.box("diff", left, 0, right, w)
        self.connect(nets[0], gates[0] - 0.06, w / 2)
        for x, gate, junction in zip(gates, nets[1::2], nets[2::2], strict=True):
            self.box("poly", x, -0.4, x + l, w + 0.2)
            self.connect(gate, round(x + l / 2, 3), -0.3)
            self.connect(junction, x + l + 0.06, w / 2)
        for mark in marks:
            margin = well if mark == "nwell" else 0.1
            self.box(mark, left - margin, -margin, right + margin, w + margin)
        self.x = round(right + 1 + 2 * well, 3)
        return [round(x + l / 2, 4) for x in gates]

    def resistor(self, a, b):
        self.box("poly", self.x, 0, self.x + 2, 0.4).box(
            "resistor", self.x + 0.5, 0, self.x + 1.5, 0.4
        )
        self.connect(a, self.x + 0.2, 0.2)
        self.connect(b, self.x + 1.8, 0.2)
        self.x += 3

    def wire(self, labels=""):
        """Draw the tracks. `net=text` gives a net another label than its name."""
        for y, xs in self.tracks.values():
            self.box("m2", min(xs) - 0.02, y - 0.02, max(xs) + 0.02, y + 0.02)
        for net, _, text in (label.partition("=") for label in labels.split()):
            y, xs = self.tracks[net]
            self.label(text or net, xs[0], y)
        return self

    def label(self, text, x, y):
        layer, texttype = self.layers["label"]
        self.cell.add(gdstk.Label(text, (x, y), layer=layer, texttype=texttype))

    def save(self, path, **options):
        return save(path, self.cell, **options)


def save(path, top, precision=1e-9):
    library = gdstk.Library(precision=precision)
    library.add(top, *top.dependencies(True))
    library.write_oas(path) if str(path).endswith(".oas") else library.write_gds(path)
    return path


def placed(cell, name="outer", **transform):
    return gdstk.Cell(name).add(gdstk.Reference(cell, **transform))


def inverter(name="top"):
    sketch = Sketch(name)
    sketch.row("vss a y", sa=0.4, sb=0.7)
    sketch.row("vdd a y", w=2, marks=["nwell"])
    return sketch.wire("a y vdd vss")


INVERTER = f"""* inverter
.subckt top a y vdd vss
XN y a vss vss {NFET} w=1 l=0.15
XP y a vdd vdd {PFET} w=2 l=0.15
.ends
"""
