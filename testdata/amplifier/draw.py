"""Draw amp.gds: `python draw.py [LEFT_WELL_SPACE]`, the space in microns."""

import datetime
import sys
from pathlib import Path

import gdstk

ACTIVE, POLY, NWELL, CONTACT, METAL1, VIA1, METAL2, TAP = range(1, 9)
END, GAP, CUT, WIRE = 0.14, 0.16, 0.06, 0.08
TOO_NEAR = 0.2
TRACKS = {
    "vss": -0.5, "bias": 0.95, "tail": 1.15, "inp": 1.35, "inn": 1.55,
    "left": 3.9, "out": 4.1, "vdd": 5.6,
}  # fmt: skip


def draw(path: Path, left_well_space: float = TOO_NEAR) -> None:
    cell = gdstk.Cell("amp")
    taps: dict[str, list[float]] = {net: [] for net in TRACKS}

    def box(layer, x0, y0, x1, y1):
        cell.add(gdstk.rectangle((x0, y0), (x1, y1), layer))

    def square(layer, x, y, size):
        box(layer, x - size / 2, y - size / 2, x + size / 2, y + size / 2)

    def connect(net, x, y):
        """A contact, and metal 1 from it to the net's track on metal 2."""
        low, high = sorted((y, TRACKS[net]))
        square(CONTACT, x, y, CUT)
        box(METAL1, x - WIRE / 2, low - WIRE / 2, x + WIRE / 2, high + WIRE / 2)
        square(VIA1, x, TRACKS[net], CUT)
        taps[net].append(x)

    def transistor(x, y, w, l, drain, gate, source):
        """Two fingers around a shared drain. The gates are led out towards their track."""
        right = x + 2 * END + GAP + 2 * l
        box(ACTIVE, x, y, right, y + w)
        for net, at in ((source, x + END / 2), (drain, (x + right) / 2), (source, right - END / 2)):
            connect(net, at, y + w / 2)
        head = y + w + 0.16 if TRACKS[gate] > y else y - 0.16
        for left in (x + END, right - END - l):
            box(POLY, left, min(y - 0.08, head - 0.06), left + l, max(y + w + 0.08, head + 0.06))
            connect(gate, left + l / 2, head)

    transistor(0.0, 0.0, 0.6, 0.3, "bias", "bias", "vss")
    transistor(1.5, 0.0, 0.6, 0.3, "tail", "bias", "vss")
    transistor(3.6, 0.0, 0.6, 0.15, "left", "inp", "tail")
    transistor(4.8, 0.0, 0.6, 0.15, "out", "inn", "tail")
    transistor(0.0, 4.5, 0.8, 0.15, "left", "left", "vdd")
    transistor(1.2, 4.5, 0.8, 0.15, "out", "left", "vdd")
    box(NWELL, -left_well_space, 3.7, 3.6, 6.2)
    for net, width in (("vss", 5.6), ("vdd", 1.95)):
        box(TAP, 0, TRACKS[net] - 0.08, width, TRACKS[net] + 0.08)
        connect(net, 1.0, TRACKS[net])
    for net, xs in taps.items():
        y = TRACKS[net]
        box(METAL2, min(xs) - WIRE, y - WIRE / 2, max(xs) + WIRE, y + WIRE / 2)
        if net not in ("left", "tail"):
            cell.add(gdstk.Label(net, (xs[0], y), layer=METAL2, texttype=1))

    library = gdstk.Library("amp")
    library.add(cell)
    library.write_gds(path, timestamp=datetime.datetime(2000, 1, 1))


if __name__ == "__main__":
    draw(Path(__file__).with_name("amp.gds"), *map(float, sys.argv[1:]))
