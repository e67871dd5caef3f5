"""The nets inside one tile, and the places where they may go on into the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Ints, classify, compact, components, least
from ..deck.layers import gds_layer
from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.boxes import Box
from ..geometry.shapes import NO_SHAPES, Shapes
from .gates import Gates
from .junctions import conducting_junctions
from .labels import Label
from .window import Window

_SUBSTRATE = 0
_NO_PAIRS = np.empty((2, 0), np.int64)


class Exposed(NamedTuple):
    """One layer's shapes, and the net of each."""

    shapes: Shapes
    nets: Ints
    are_cuts: bool


class TileNets(NamedTuple):
    """Net numbers are the tile's own. Net 0 is the substrate."""

    size: int
    terminals: Ints
    """Rows gate, side a, side b and body, for every gate that touches the tile."""
    labels: Ints
    """The net under each label, or -1."""
    resistors: Ints
    """(2, n): a resistor's body, and a net at its end. A link's body is that net itself."""
    taps: Ints
    """(2, n): a well or the substrate, and a net that contacts it."""
    ports: Ints
    """Rows kind, line, start, stop and net. Ports of one kind that overlap on a line are one net.

    Lines of even kinds are vertical.
    """
    exposed: Exposed | None


class _Graph:
    """A graph whose nodes are the shapes of each layer, and whose edges are what joins them."""

    def __init__(self) -> None:
        self.layers: dict[str, tuple[Shapes, Ints]] = {}
        self.size = 1
        self.edges: list[Ints] = [_NO_PAIRS]

    def add(self, name: str, layer: Shapes, piece: Ints | None = None) -> None:
        if piece is None:
            self.edges.append(np.stack(shapes.connections(layer)) + self.size)
        self.layers[name] = layer, self.size + (np.arange(layer.size) if piece is None else piece)
        self.size += layer.size

    def under(self, probes: Shapes, name: str) -> tuple[Ints, Ints]:
        """Return pairs of a probe and the node of a shape that it overlaps."""
        layer, nodes = self.layers[name]
        probe, shape = shapes.overlapping(probes, layer)
        return probe, nodes[shape]

    def touching(self, probes: Shapes, name: str) -> tuple[Ints, Ints]:
        layer, nodes = self.layers[name]
        probe, shape = bx.overlaps(bx.grown(probes.boxes, 1), layer.boxes)
        if probes.polygons is not None or layer.polygons is not None:
            a, b = probes.take(probe).geometries(), layer.take(shape).geometries()
            near = shapes.geos().dwithin(a, b, shapes.TOLERANCE)
            probe, shape = probe[near], shape[near]
        return probe, nodes[shape]

    def bridge(self, cuts: Shapes, names: Sequence[str]) -> Ints:
        """Join whatever each cut overlaps. Returns one such node for each cut, or -1."""
        hub = np.full(cuts.size, -1)
        layers, nodes = zip(*(self.layers[name] for name in names), strict=True)
        cut, shape = shapes.overlapping(cuts, shapes.concatenate(layers))
        node = np.concatenate(nodes)[shape]
        hub[cut] = node
        apart = hub[cut] != node
        self.edges.append(np.stack([hub[cut[apart]], node[apart]]))
        return hub


def tile_nets(
    gates: Gates, near: Window, core: Box, labels: Sequence[Label], expose: str | None = None
) -> TileNets:
    """`near` holds the gates whole; wiring is read only as far as the tile's own border."""
    deck, graph = near.deck, _Graph()
    diffusion, poly, drift = deck.geometry.diffusion, deck.geometry.poly, deck.geometry.drift
    window = Window(near.hierarchy, deck, bx.grown_box(core, 1), near)
    junctions, sides = conducting_junctions(gates, near)
    graph.add(diffusion, junctions.shapes, junctions.piece)
    graph.add(poly, near.unmarked(poly))
    for name in deck.conductors()[2:]:
        graph.add(name, (near if name == drift else window).layer(name))
    hubs = {via: graph.bridge(window.layer(via), ends) for via, ends in deck.stack.vias.items()}

    resistors = _resistors(graph, window, near)

    terminals = np.full((4, gates.count), _SUBSTRATE)
    probes = gates.region.shapes.take(least(gates.region.piece))
    gate, node = graph.under(probes, poly)
    terminals[0, gate] = node
    # A gate with a junction on one side only is a capacitor, with that junction for both
    # terminals, unless a drift region leads to its drain.
    terminals[1:3] = 1 + np.where(sides < 0, sides[::-1], sides)
    if drift in graph.layers and graph.layers[drift][0].size:
        shape, node = graph.touching(gates.region.shapes, drift)
        for row, junction in enumerate(sides, 1):
            lacking = junction[gates.region.piece[shape]] < 0
            terminals[row, gates.region.piece[shape[lacking]]] = node[lacking]
    for name in deck.stack.bodies:
        graph.add(f"{name} body", near.layer(name))
        gate, node = graph.under(probes, f"{name} body")
        terminals[3, gate] = node
    contact = deck.geometry.contact
    taps = _taps(graph, window, hubs[contact]) if contact in hubs else _NO_PAIRS

    shown, nodes = graph.layers.get(expose or "", (NO_SHAPES, NO_INTS))
    if expose in hubs:
        # A cut with no metal above it is a net of its own.
        shown, nodes = window.layer(expose), hubs[expose]
        nodes = np.where(nodes < 0, graph.size + np.arange(shown.size), nodes)
        graph.size += shown.size

    net = components(graph.size, *np.hstack(graph.edges))
    ports = _ports(graph, core)
    label_nodes = _label_nodes(graph, window, labels)
    groups = [terminals, label_nodes, resistors, taps, ports[4], nodes]
    numbers, kept = compact(net[np.concatenate([[_SUBSTRATE], *map(np.ravel, groups)])], graph.size)
    parts = np.split(numbers[1:], np.cumsum([group.size for group in groups])[:-1])
    ports[4] = parts[4]
    return TileNets(
        len(kept),
        parts[0].reshape(4, -1),
        np.where(label_nodes < 0, -1, parts[1]),
        distinct_pairs(parts[2].reshape(2, -1)),
        distinct_pairs(parts[3].reshape(2, -1)),
        ports,
        Exposed(shown, parts[5], expose in hubs) if expose else None,
    )


def distinct_pairs(pairs: Ints) -> Ints:
    return pairs[:, classify(pairs[0] * (pairs.max(initial=0) + 1) + pairs[1])[1]]


def _resistors(graph: _Graph, window: Window, near: Window) -> Ints:
    """Pair each resistor's body with the conductors at its ends, and each link with itself."""
    geometry, pairs = window.deck.geometry, [_NO_PAIRS]
    for name in (geometry.diffusion, geometry.poly) if geometry.resistor else ():
        body = shapes.intersection(window.layer(name), near.resistors[0])
        graph.add(f"{name} resistor", body)
        index, node = graph.touching(body, name)
        pairs.append(np.stack([graph.layers[f"{name} resistor"][1][index], node]))
    if (links := window.layer(geometry.link)).size:
        _, node = graph.under(links, geometry.poly)
        pairs.append(np.stack([node, node]))
    return np.hstack(pairs)


def _taps(graph: _Graph, window: Window, contact_nodes: Ints) -> Ints:
    """Return pairs of a body and a conductor, from the contacts that stand on a tap."""
    stack, boxes = window.deck.stack, window.layer(window.deck.geometry.contact).boxes
    points = (boxes[:2] + boxes[2:]) // 2
    on_tap = {
        tap: np.flatnonzero(window.covers(tap, points) & (contact_nodes >= 0))
        for tap in {stack.substrate_tap, *stack.bodies.values()}
    }
    body = np.full(len(contact_nodes), -1)
    body[on_tap[stack.substrate_tap]] = _SUBSTRATE
    for name, tap in stack.bodies.items():
        wells, nodes = graph.layers[f"{name} body"]
        contact, shape = shapes.containing(points[:, on_tap[tap]], wells)
        body[on_tap[tap][contact]] = nodes[shape]
    return np.stack([body, contact_nodes])[:, body >= 0]


def _label_nodes(graph: _Graph, window: Window, labels: Sequence[Label]) -> Ints:
    nodes = np.full(len(labels), -1)
    for name, texts in window.deck.stack.labels.items() if labels else ():
        layers = set(map(gds_layer, texts))
        if own := [index for index, label in enumerate(labels) if label.layer in layers]:
            points = np.array([labels[index][2:] * 2 for index in own]).T
            label, node = graph.touching(Shapes(points), name)
            nodes[np.array(own)[label]] = node
    return nodes


def _ports(graph: _Graph, core: Box) -> Ints:
    """Return every stretch of the tile's border that a conductor touches."""
    ports = [np.empty((5, 0), np.int64)]
    for number, (layer, nodes) in enumerate(graph.layers.values()):
        outer = np.flatnonzero(~bx.within(layer.boxes, core))
        for side in range(4) if len(outer) else ():
            line, axis = core[side], side % 2
            edge = list(core)
            edge[axis] = edge[axis + 2] = line
            boxes = bx.common(layer.boxes[:, outer], np.array(edge)[:, None])
            on = (boxes[axis] == boxes[axis + 2]) & (boxes[1 - axis] < boxes[3 - axis])
            index, boxes = outer[on], boxes[:, on]
            if (crossing := layer.take(index)).polygons is not None:
                geos = shapes.geos()
                cut = geos.intersection(
                    crossing.geometries(), geos.LineString([edge[:2], edge[2:]])
                )
                parts, part = geos.get_parts(cut, return_index=True)
                long = geos.length(parts) > shapes.TOLERANCE
                index, boxes = index[part[long]], shapes.edge_boxes(geos.bounds(parts[long]).T)
            kind = np.full(len(index), 2 * number + axis)
            ports.append(
                np.stack([kind, kind * 0 + line, boxes[1 - axis], boxes[3 - axis], nodes[index]])
            )
    return np.hstack(ports)
