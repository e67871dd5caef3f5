"""The wiring of a strip: cuts, upright wires and level tracks. Lengths are in microns.

Every terminal has an x of its own, and an upright wire from there to its net's track on the next
metal. So no two wires can meet, and nets need only be given tracks that do not overlap.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..deck.array import AddressableArray, Level
from .writer import EPSILON, LayoutWriter, microns


class _Terminal(NamedTuple):
    x: float
    low: float
    high: float
    """The least that its upright wire covers."""
    width: float


class WiringChannel:
    def __init__(self, writer: LayoutWriter, array: AddressableArray) -> None:
        self.writer, self.array = writer, array
        split = [level.metal for level in array.levels].index(array.wire) + 1
        self.below, (self.via, *self.above) = array.levels[:split], array.levels[split:]
        self.width = max(landing(self.below[-1]), landing(self.via))
        """The width of a plain wire, which holds a via with no wider piece."""
        self.space = microns(array.wire_space)
        self.pitch = self.width + self.space
        self._terminals: dict[str, list[_Terminal]] = {}
        self.top = 0.0
        """Where the tracks end, once they are drawn."""

    def join(self, net: str, x: float, low: float, high: float, width: float = 0.0) -> None:
        """Add an upright wire that covers this range of y and reaches the net's track."""
        self._terminals.setdefault(net, []).append(_Terminal(x, low, high, width or self.width))

    def contact(self, net: str, x: float, y: float) -> None:
        """Draw one contact, and join it to the net's track."""
        self.contacts(x, y, x, y)
        self.join(net, x, y - self.width / 2, y + self.width / 2)

    def contacts(self, x0: float, y0: float, x1: float, y1: float) -> None:
        """Draw a line of contacts along x or along y, and all cuts up to the wires' metal."""
        xs = [x0] if x0 == x1 else cut_places(self.writer, x0, x1, self.below)
        ys = [y0] if y0 == y1 else cut_places(self.writer, y0, y1, self.below)
        for level in self.below:
            draw_cuts(self.writer, level, xs, ys)
        for level in self.below[:-1]:
            across, along = microns(level.size) / 2, landing(level) / 2
            dx, dy = (across, along) if x0 == x1 else (along, across)
            self.writer.box(level.metal, xs[0] - dx, ys[0] - dy, xs[-1] + dx, ys[-1] + dy)

    def spans(self, reached: Mapping[str, Sequence[float]]) -> dict[str, tuple[float, float]]:
        """Return the range of x of each net's track, which also covers the `reached` places."""
        spans = {}
        for net, terminals in self._terminals.items():
            ends = [each.x + side * each.width / 2 for each in terminals for side in (-1, 1)]
            ends += reached.get(net, ())
            spans[net] = min(ends), max(ends)
        return spans

    def route(
        self,
        bottom: float,
        widths: Mapping[str, float],
        reached: Mapping[str, Sequence[float]],
        lowest: Collection[str],
    ) -> dict[str, tuple[float, float]]:
        """Draw the tracks from `bottom` up, and return each one's range of y.

        The nets in `lowest` come first, so that their wires are short, and then the wide ones.
        """
        groups: dict[tuple[bool, float], dict[str, tuple[float, float]]] = {}
        for net, span in self.spans(reached).items():
            groups.setdefault((net in lowest, widths.get(net, self.width)), {})[net] = span
        ranges, y = {}, bottom
        for (_, width), spans in sorted(groups.items(), key=lambda item: item[0], reverse=True):
            for track in _tracks(spans, self.space):
                for net in track:
                    self._track(net, *spans[net], y, y + width)
                    ranges[net] = y, y + width
                y += width + self.space
        self.top = y - self.space
        return ranges

    def _track(self, net: str, left: float, right: float, low: float, high: float) -> None:
        writer = self.writer
        writer.box(self.via.metal, left, low, right, high)
        for x, start, end, width in self._terminals[net]:
            x0, x1 = x - width / 2, x + width / 2
            writer.box(self.array.wire, x0, min(start, low), x1, max(end, high))
            fill_with_cuts(writer, self.via, x0, low, x1, high)


def landing(level: Level) -> float:
    """Return the side of the metal that one cut needs."""
    return microns(level.size + 2 * level.enclosure)


def cut_places(
    writer: LayoutWriter, low: float, high: float, levels: Sequence[Level]
) -> list[float]:
    """Return the centres of as many stacked cuts as fit in a range, and of one at least."""
    pitch = microns(max(level.size + level.space for level in levels))
    count = max(int((high - low - max(map(landing, levels))) / pitch + EPSILON), 0)
    first = writer.snapped((low + high - count * pitch) / 2)
    return [first + k * pitch for k in range(count + 1)]


def draw_cuts(writer: LayoutWriter, level: Level, xs: Sequence[float], ys: Sequence[float]) -> None:
    side = microns(level.size)
    for x in xs:
        for y in ys:
            writer.square(level.cut, x, y, side)


def fill_with_cuts(
    writer: LayoutWriter, level: Level, x0: float, y0: float, x1: float, y1: float
) -> None:
    """Draw as many cuts as fit where two metals cross."""
    xs, ys = cut_places(writer, x0, x1, [level]), cut_places(writer, y0, y1, [level])
    draw_cuts(writer, level, xs, ys)


def _tracks(spans: Mapping[str, tuple[float, float]], space: float) -> Iterator[list[str]]:
    """Yield the nets of each track by the left-edge method, which fills one track at a time.

    >>> list(_tracks({"a": (0, 4), "b": (3, 6), "c": (5, 9)}, space=1))
    [['a', 'c'], ['b']]
    """
    waiting = sorted(spans, key=lambda net: spans[net])
    while waiting:
        track = waiting[:1]
        for net in waiting[1:]:
            if spans[net][0] >= spans[track[-1]][1] + space - EPSILON:
                track.append(net)
        waiting = [net for net in waiting if net not in track]
        yield track
