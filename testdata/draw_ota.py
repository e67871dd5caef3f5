"""Draw the two layouts of the SKY130 example: `python testdata/draw_ota.py`.

The circuit is a five-transistor operational transconductance amplifier (OTA) with its bias diode.
The layouts differ only in the order of the input pair's fingers. Lengths are in microns.
"""

import datetime
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import gdstk

ORDERS = {"ota.gds": "ABBAABBA", "corrected.gds": "ABBABAAB"}
"""The input pair from left to right. Each letter is two fingers: A of XM1, and B of XM2."""

LAYERS = {
    "nwell": (64, 20), "diff": (65, 20), "tap": (65, 44), "poly": (66, 20), "licon": (66, 44),
    "li1": (67, 20), "mcon": (67, 44), "met1": (68, 20), "via": (68, 44), "met2": (69, 20),
    "met2 pin": (69, 16), "nsdm": (93, 44), "psdm": (94, 20), "npc": (95, 20),
}  # fmt: skip
LABEL_LAYER = (69, 5)
JUNCTION, CUT, VIA, IMPLANT_MARGIN, POLY_OVERHANG = 0.29, 0.17, 0.15, 0.125, 0.13
HALF_WIDTH = 7.4
TRACKS = {
    "vss": 0.0, "bias": 0.6, "tail": 4.0, "left": 4.5, "out": 5.0, "inp": 8.7, "inn": 9.2,
    "load left": 9.9, "load out": 10.4, "load gate": 14.2, "vdd": 14.8,
}  # fmt: skip
"""The height of each horizontal wire on metal 2."""
PINS = ("vdd", "vss", "inp", "inn", "bias", "out")


class Unit(NamedTuple):
    """Two fingers around a shared drain. The fields name the tracks that they are wired to."""

    drain: str
    gate: str


class Drawing:
    def __init__(self) -> None:
        self.cell = gdstk.Cell("ota")
        self.vias: dict[str, list[float]] = defaultdict(list)

    def box(self, layer: str, x0: float, y0: float, x1: float, y1: float) -> None:
        self.cell.add(gdstk.rectangle((x0, y0), (x1, y1), *LAYERS[layer]))

    def centred(self, layer: str, x: float, y: float, width: float, height: float) -> None:
        self.box(layer, x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    def contact(self, x: float, y: float) -> None:
        for cut in ("licon", "mcon"):
            self.centred(cut, x, y, CUT, CUT)

    def wire(self, x: float, y: float, track: str) -> None:
        """Draw metal 1 from a point to a track, and the via between them."""
        low, high = sorted((y, TRACKS[track]))
        self.box("met1", x - 0.13, low - 0.16, x + 0.13, high + 0.16)
        self.centred("via", x, TRACKS[track], VIA, VIA)
        self.vias[track].append(x)

    def junction(self, x: float, bottom: float, width: float, track: str) -> None:
        count = int((width - 0.33) / 0.36) + 1
        heights = [bottom + width / 2 + 0.36 * (k - (count - 1) / 2) for k in range(count)]
        for y in heights:
            self.contact(x, y)
        self.box("li1", x - CUT / 2, bottom, x + CUT / 2, bottom + width)
        self.wire(x, heights[0] if TRACKS[track] > bottom else heights[-1], track)

    def row(
        self, implant: str, bottom: float, l: float, w: float, source: str, units: list[Unit]
    ) -> None:
        """Draw units side by side in one diffusion, centred on x = 0, with shared sources."""
        pitch = l + JUNCTION
        first, length = -pitch * len(units), 2 * pitch * len(units) + JUNCTION
        middle = bottom + w / 2
        self.centred("diff", 0, middle, length, w)
        self.centred(implant, 0, middle, length + 2 * IMPLANT_MARGIN, w + 2 * IMPLANT_MARGIN)
        for k in range(len(units) + 1):
            self.junction(first + 2 * k * pitch, bottom, w, source)
        for k, unit in enumerate(units):
            x = first + (2 * k + 1) * pitch
            self.junction(x, bottom, w, unit.drain)
            head = bottom + w + 0.385 if TRACKS[unit.gate] > bottom else bottom - 0.385
            low, high = min(head, bottom - POLY_OVERHANG), max(head, bottom + w + POLY_OVERHANG)
            for gate in (x - pitch / 2, x + pitch / 2):
                self.box("poly", gate - l / 2, low, gate + l / 2, high)
            self.centred("poly", x, head, pitch + l, 0.33)
            self.centred("npc", x, head, 0.37, 0.37)
            self.centred("li1", x, head, 0.33, 0.33)
            self.contact(x, head)
            self.wire(x, head, unit.gate)

    def tap(self, implant: str, track: str) -> None:
        """Draw a strip of taps under a supply track."""
        y, length = TRACKS[track], 2 * HALF_WIDTH
        self.centred("tap", 0, y, length, 0.41)
        self.centred(implant, 0, y, length + 2 * IMPLANT_MARGIN, 0.41 + 2 * IMPLANT_MARGIN)
        self.centred("li1", 0, y, length, 0.33)
        self.centred("met1", 0, y, length, 0.32)
        for k in range(-19, 20):
            self.contact(0.36 * k, y)
        for x in (-HALF_WIDTH + 0.13, HALF_WIDTH - 0.13):
            self.wire(x, y, track)

    def tracks(self) -> None:
        for track, xs in self.vias.items():
            y = TRACKS[track]
            left = -HALF_WIDTH - 0.2 if track in PINS else min(xs) - 0.16
            self.box("met2", left, y - 0.14, max(xs) + 0.16, y + 0.14)
            if track in PINS:
                self.centred("met2 pin", left + 0.14, y, 0.28, 0.28)
                layer, kind = LABEL_LAYER
                self.cell.add(gdstk.Label(track, (left + 0.14, y), layer=layer, texttype=kind))


def draw(path: Path, order: str) -> None:
    drawing = Drawing()
    inputs = {"A": Unit("left", "inp"), "B": Unit("out", "inn")}
    drawing.row("nsdm", 1.5, 2.0, 2.0, "vss", [Unit("bias", "bias"), Unit("tail", "bias")])
    drawing.row("nsdm", 5.7, 0.5, 2.0, "tail", [inputs[letter] for letter in order])
    load = [Unit("load left", "load gate"), Unit("load out", "load gate")]
    drawing.row("psdm", 11.3, 1.0, 2.0, "vdd", load)
    for x, tracks in ((-7.0, ("left", "load left", "load gate")), (7.0, ("out", "load out"))):
        for track in tracks:
            drawing.wire(x, TRACKS[tracks[0]], track)
    drawing.tap("psdm", "vss")
    drawing.tap("nsdm", "vdd")
    drawing.box("nwell", -HALF_WIDTH - 0.2, 10.0, HALF_WIDTH + 0.2, 15.4)
    drawing.tracks()

    library = gdstk.Library("ota")
    library.add(drawing.cell)
    library.write_gds(path, timestamp=datetime.datetime(2000, 1, 1))


if __name__ == "__main__":
    for name, order in ORDERS.items():
        draw(Path(__file__).parent.parent / "examples" / "sky130" / name, order)
