"""A test chip's files: its layout, its netlist, and the table of devices to fill in."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import ceil
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np

from ..annotation.profile import length_format
from ..base.errors import InputError, counted, listing
from ..base.files import write_files
from ..base.log import Log, note
from ..calibrate.sweeps import WELL
from ..deck.array import AddressableArray
from ..deck.drawing_rules import DrawingRules, in_microns
from ..deck.load import LoadedDeck
from ..deck.schema import Deck
from ..models.well import NAMES
from ..report.table import csv_bytes
from .loose import body_net, draw_loose
from .module import ArrayModule, ArrayTransistor, padded_modules
from .order import StructuresRequest, chosen_sizes
from .padded import draw_padded
from .plan import SweepPoint, plan_sweeps, well_doses
from .submission import INFO, PAGE, layout_path, submission_files
from .tile import TIE_LENGTH, TILE_GROUND, TileLayout
from .tile_order import TileOrder
from .tile_plan import standard_error
from .writer import LayoutWriter, gds_bytes, microns

TOP = "structures"
LAYOUT, NETLIST, TABLE = (f"{TOP}.{ending}" for ending in ("gds", "spice", "csv"))
PADS, WIRES = "pads.csv", "wires.csv"
_PAD_COLUMNS, _WIRE_COLUMNS = "module pad net x y use", "module net terminal x width"
_FILLED_IN = {TABLE: "measurements", INFO: "your changes", PAGE: "your changes"}
"""The files that a user edits, and what they may hold."""
_MODULE_GAP = 20
_LINE_WIDTH = 90
_NO_AUTHOR = "Your name"
_SIGMAS = 3


class DrawnChip(NamedTuple):
    files: dict[str, bytes]
    """By their paths in the folder."""
    summary: str
    log: Log


def write_structures(rules: LoadedDeck, folder: str, request: StructuresRequest) -> str:
    """Write the folder, and return what there is to say."""
    deck = rules.deck
    if deck.drawing is None:
        raise InputError(f"deck {deck.name} has no 'drawing' section to draw from; add one")
    draw = _array if request.array else _loose
    chip = (draw if request.tiny_tapeout is None else _tile)(in_microns(deck), request)
    for name, content in _FILLED_IN.items():
        path = Path(folder, name)
        if name in chip.files and path.is_file() and path.read_bytes() != chip.files[name]:
            raise InputError(
                f"{path}: exists and may hold {content}; move it away or name another folder"
            )
    write_files(
        {os.path.join(folder, name): data for name, data in chip.files.items()}, rules.files
    )
    fits = "'fit wells'" if request.tiny_tapeout else "'fit wells' and 'fit lde'"
    done = (
        f"{chip.summary} Fill in vth, idsat and leakage in {Path(folder, TABLE)}, then run {fits}."
    )
    return "\n".join([done, *chip.log.notes, *(f"warning: {text}" for text in chip.log.warnings)])


def _sweeps(base: DrawingRules[float], request: StructuresRequest) -> tuple[list[SweepPoint], Log]:
    sizes, log = chosen_sizes(base, request)
    structures, left_out = plan_sweeps(base, sizes, request.replicas)
    return structures, log + left_out


def _loose(base: DrawingRules[float], request: StructuresRequest) -> DrawnChip:
    deck, (structures, log) = base.deck, _sweeps(base, request)
    lines = [f".subckt {TOP} {body_net('nmos')} {body_net('pmos')}"]
    lines += [f"+ {each.name}_d {each.name}_g {each.name}_s" for each in structures]
    for name, device, _, l, w, *_ in structures:
        nets = (f"{name}_d", f"{name}_g", f"{name}_s", body_net(deck.devices[device].type))
        lines.append(_instance_line(deck, ArrayTransistor(name, *nets, device, l, w)))
    files = {
        LAYOUT: gds_bytes(TOP, draw_loose(base, structures)),
        NETLIST: _netlist(deck, [*lines, ".ends"]),
        TABLE: csv_bytes(_table(deck, structures, [])),
    }
    return DrawnChip(files, f"Drew {counted(len(structures), 'transistor')}.", log)


def _array_section(deck: Deck) -> AddressableArray:
    if (array := deck.array) is None:
        raise InputError(f"deck {deck.name} has no 'array' section to draw one from; add one")
    for name, kind in ((array.switch, "nmos"), (array.pull_up, "pmos")):
        if name not in deck.devices or deck.devices[name].type != kind:
            raise InputError(f"deck {deck.name}: the array's '{name}' must be one of its {kind}")
    return array


def _array(base: DrawingRules[float], request: StructuresRequest) -> DrawnChip:
    deck, array = base.deck, _array_section(base.deck)
    structures, log = _sweeps(base, request)
    modules, top = padded_modules(deck, array, structures), LayoutWriter(base)
    placed: dict[str, tuple[LayoutWriter, float]] = {}
    pads, wires = [], []
    y, area = 0, 0.0
    for module in modules:
        layout = draw_padded(base, array, module)
        placed[module.name] = layout.writer, y
        ports = zip(module.ports.items(), layout.pads, strict=True)
        for number, ((net, use), (pad_x, pad_y)) in enumerate(ports, 1):
            top.label(f"{module.name}_{net}", array.levels[-1].metal, pad_x, y + pad_y)
            pads.append((module.name, number, net, pad_x, y + pad_y, use))
        wires += [(module.name, *point) for point in layout.points]
        left, low, right, high = layout.writer.bounds()
        y += ceil(high - low) + _MODULE_GAP
        area = max(area, (right - left) * (high - low) / 1e6)
    files = {
        LAYOUT: gds_bytes(TOP, top, placed),
        NETLIST: _netlist(deck, _padded_lines(deck, modules)),
        TABLE: csv_bytes(_table(deck, structures, modules)),
        PADS: csv_bytes(_columns(_PAD_COLUMNS, pads)),
        WIRES: csv_bytes(_columns(_WIRE_COLUMNS, wires)),
    }
    summary = (
        f"Drew {counted(len(structures), 'transistor')} in {counted(len(modules), 'module')} of at "
        f"most {area:.3f} mm², for {listing(dict.fromkeys(each.device for each in modules))}."
    )
    return DrawnChip(files, summary, log)


def _tile(base: DrawingRules[float], request: StructuresRequest) -> DrawnChip:
    deck, name = base.deck, request.tiny_tapeout or ""
    order = TileOrder(base, _array_section(deck), request)
    layout = order.fill()
    module = layout.module
    structures = [site.structure for block in module.blocks for site in block.sites]
    table = _table(deck, structures, [module])
    table["well_edges"] = np.array(
        [each.well_edges if each.sc else 0 for each in structures], float
    )
    pins = [
        (module.name, layout.ports[net], net, *layout.pins[layout.ports[net]].centre, use)
        for net, use in module.ports.items()
    ]
    wires = [(module.name, *point) for point in layout.folded.wire_points()]
    files = {
        layout_path(name): gds_bytes(name, layout.writer),
        NETLIST: _netlist(deck, _tile_lines(deck, name, layout)),
        TABLE: csv_bytes(table),
        PADS: csv_bytes(_columns(_PAD_COLUMNS, pins)),
        WIRES: csv_bytes(_columns(_WIRE_COLUMNS, wires)),
    }
    files |= submission_files(name, request.author or _NO_AUTHOR, layout, structures)
    wells = sum(each.sweep == WELL for each in structures)
    summary = (
        f"Drew {counted(len(structures), 'transistor')} of {module.device} in the tile {name}: "
        f"{wells} for the well sweep and {len(structures) - wells} for SA and SB."
    )
    log = Log() + note("expected-error", _expected_error(standard_error(order.rules, structures)))
    if not request.author:
        log += note("no-author", f"Put your name in {INFO} before you submit, or give --author.")
    return DrawnChip(files, summary, log)


def _expected_error(sigma: float | None) -> str:
    if sigma is None:
        return "The deck has no mismatch for this device, so the fit's error cannot be foretold."
    one, ten = (1e3 * _SIGMAS * sigma / chips**0.5 for chips in (1, 10))
    return (
        f"With the deck's mismatch, 'fit wells' should find KVTH0WE within {one:.2f} mV from one "
        f"chip and {ten:.2f} mV from ten ({_SIGMAS} standard errors)."
    )


def _module_lines(deck: Deck, module: ArrayModule) -> Iterator[str]:
    yield f".subckt {module.name} {' '.join(module.ports)}"
    yield from (_instance_line(deck, each) for each in module.transistors())
    yield ".ends"


def _padded_lines(deck: Deck, modules: Sequence[ArrayModule]) -> Iterator[str]:
    ports = {m.name: " ".join(f"{m.name}_{net}" for net in m.ports) for m in modules}
    yield from (line for module in modules for line in _module_lines(deck, module))
    yield f".subckt {TOP}"
    yield from (f"+ {nets}" for nets in ports.values())
    yield from (f"X{name} {nets} {name}" for name, nets in ports.items())
    yield ".ends"


def _tile_lines(deck: Deck, name: str, layout: TileLayout) -> Iterator[str]:
    module, (factor, form) = layout.module, length_format(deck.netlist.scale)
    width, length = microns(layout.tile.digital_pins.width), TIE_LENGTH
    tie = f"{layout.tile.tie_model} w={form % (width * factor)} l={form % (length * factor)}"
    yield from _module_lines(deck, module)
    # Some releases of netgen lose the line after a very long one.
    yield f".subckt {name}"
    yield from (f"+ {pins}" for pins in wrap(" ".join(layout.pins), _LINE_WIDTH))
    yield f"X{module.name} {' '.join(layout.ports[net] for net in module.ports)} {module.name}"
    for number, pin in enumerate(layout.outputs()):
        yield f"Rtie{number} {pin.name} {TILE_GROUND} {tie}"
    yield ".ends"


def _instance_line(deck: Deck, each: ArrayTransistor) -> str:
    factor, form = length_format(deck.netlist.scale)
    letter = "X" if deck.simulation.forwards or deck.netlist.primitives else "M"
    nets = f"{each.drain} {each.gate} {each.source} {each.body}"
    sizes = f"w={form % (each.w * factor)} l={form % (each.l * factor)}"
    if each.fingers > 1:
        sizes += f" {deck.netlist.multiplier}={each.fingers}"
    return f"{letter}{each.name} {nets} {deck.devices[each.device].models[0]} {sizes}"


def _netlist(deck: Deck, lines: Iterable[str]) -> bytes:
    return "\n".join([f"* Test structures for deck {deck.title}", *lines, ""]).encode()


def _columns(names: str, rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    return {
        name: np.array(column, object if isinstance(column[0], str) else float)
        for name, column in zip(names.split(), zip(*rows, strict=True), strict=True)
    }


def _table(
    deck: Deck, structures: Sequence[SweepPoint], modules: Sequence[ArrayModule]
) -> dict[str, Any]:
    """Return the columns of the table to fill in. With modules, it has each device's address."""
    columns = _columns("name device sweep l w", [each[:5] for each in structures])
    columns |= {
        key: np.array([s.distances[key] for s in structures]) for key in structures[0].distances
    }
    columns |= dict.fromkeys(("vth", "idsat", "leakage"), np.full(len(structures), np.nan))
    columns["sc"] = np.array([each.sc for each in structures], float)
    columns |= zip(NAMES, well_doses(deck, structures), strict=True)
    addresses: Mapping[str, tuple[str, int, int]] = {
        site.transistor.name: (module.name, row, column)
        for module in modules
        for row, block in enumerate(module.blocks)
        for column, site in enumerate(block.sites)
    }
    if addresses:
        columns |= _columns("module row column", [addresses[each.name] for each in structures])
    return columns
