"""Reading each device's thresholds and currents from a table, without the dead devices."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError, counted, listing
from ..base.log import Log, note, warning
from ..base.units import MICRON
from ..deck.schema import Deck, Device
from ..models.well import NAMES, one_edge
from .readings import CRITERION, DeviceReadings, medians, numbered
from .sheet import Sheet
from .sweeps import FEWEST_POINTS, REFERENCE

_THRESHOLDS = ("vth", "vth_sat", "vth_lin", "vth_gm")
_PLACES = ("lot", "wafer", "chip", "die", "die_x", "die_y", "site")
_CONDITIONS = ("vdd", "temp", "temperature")
_LABELS = ("device", "name", "sweep", "ok", "sc", "well_edges", "module", "row", "column", "steps")
_MARK = re.compile(REFERENCE, re.IGNORECASE)
_NO = re.compile(r"0+([.,]0*)?|no?|false|fail(ed)?|bad", re.IGNORECASE)
_FAILED = re.compile(
    r"fail(ed)?|dead|open|short|err(or)?|ovf|overflow|#.+!|[+-]?(inf(inity)?|[\d.,]+e\+?0?[2-9]\d)",
    re.IGNORECASE,
)
"""What testers and spreadsheets write for a measurement that failed, such as 9.91e37."""
_DEAD = (0.4, np.log(4))
"""For Vth and ln Idsat, a distance from the median of the size that no layout explains."""
_NO_CURRENT = 1e-30
_CLEARLY_ON = 0.15
_MOST_VOLTS = 10
_WIDEST_SWING = 20
_LEAST_IN_NM = 30
"""A column of lengths with none below this cannot be in microns."""


def read_devices(
    sheet: Sheet, deck: Deck, only: Sequence[str], vth_column: str | None
) -> tuple[list[DeviceReadings], Log]:
    """Return the measured rows that are neither flagged nor dead, minus each die's own offset."""
    vth_name, log = _threshold_column(sheet, vth_column)
    values, values_log = _values(sheet, vth_name)
    columns, geometry_log = _geometry(sheet, deck)
    log += values_log + geometry_log + _unused(sheet, [vth_name, "idsat", "leakage", *columns])
    names, found = sheet.devices(deck, only), []
    for name, rows in sheet.by_device(deck, np.fmax(*values), only):
        _check_lengths(sheet, deck, columns, rows)
        marked = _marked(deck, columns, sheet.matches("sweep", _MARK) & (names == name))
        own_columns = {key: column[rows] for key, column in columns.items()}
        own = DeviceReadings(name, rows, own_columns, values[:, rows], deck.pairs(), marked)
        own.values[0] = _rising(sheet, own, deck.devices[name])
        dead = {int(rows[at]): reason for at, reason in _dead(own)}
        log += sheet.left_out(dead, "dead-device")
        own = own.take(~np.isin(rows, list(dead)))
        if len(own.rows):
            log += _mixed_conditions(sheet, own)
            found.append(_without_offsets(own, _labels(sheet, _PLACES + _CONDITIONS, own.rows)))
    return found, log


def _threshold_column(sheet: Sheet, wanted: str | None) -> tuple[str, Log]:
    """Return the name of the column of thresholds, which is empty if the table has none."""
    if wanted:
        return sheet.name_of(wanted), Log()
    if name := next((name for name in _THRESHOLDS if name in sheet), ""):
        text = f"Took Vth from the column {name}; --vth-column names another"
        return name, Log() if name == "vth" else Log.of([note("vth-column", text)])
    if sheet.resembles("vth"):
        return "vth", Log()
    text = "The table has no column vth, so mobility explains all; --vth-column names another"
    return "", Log.of([note("no-vth-column", text)])


def _values(sheet: Sheet, vth_name: str) -> tuple[Floats, Log]:
    """Return Vth and ln Idsat, which are NaN on the rows that are flagged or failed."""
    is_flagged, failures = sheet.matches("ok", _NO), {}
    for name in filter(None, ("swing", "leakage", "idsat", vth_name)):
        for row in np.flatnonzero(sheet.matches(name, _FAILED) & ~is_flagged).tolist():
            failures[row] = f"its {name} is '{sheet.texts(name)[row]}'"
    skip = is_flagged | np.isin(np.arange(len(is_flagged)), list(failures))
    vth = sheet.numbers(vth_name, skip=skip) if vth_name else np.full(len(skip), np.nan)
    may_lack = vth_name and not sheet.resembles("idsat")
    idsat = sheet.numbers("idsat", np.nan if may_lack else None, skip)
    current = np.abs(idsat) - np.abs(sheet.numbers("leakage", 0.0, skip))
    values = np.stack([vth, np.log(np.maximum(current, _NO_CURRENT))])
    log = sheet.left_out(failures, "dead-device")
    is_empty = np.isnan(values).all(axis=0) & ~skip
    for why, rows in (("marked not ok", is_flagged), ("with no measurement", is_empty)):
        if lines := [str(sheet.lines[row]) for row in np.flatnonzero(rows)]:
            text = f"Skipped {counted(len(lines), 'row')} {why}: line {listing(lines)}"
            log += note("rows-skipped", text)
    return values, log


def _geometry(sheet: Sheet, deck: Deck) -> tuple[dict[str, Floats], Log]:
    columns = {name: sheet.lengths(name) for name in "lw"}
    log = Log()
    for first, second in deck.pairs().values():
        columns |= {side: sheet.lengths(side, np.nan) for side in (first, second)}
        for given, lacking in ((first, second), (second, first)):
            if given in sheet and lacking not in sheet:
                columns[lacking] = columns[given]
                text = f"Took {lacking} to equal {given}, as the table has no such column"
                log += note("one-side-given", text)
    columns |= {name: sheet.numbers(name, 0.0) for name in NAMES}
    if "sc" in sheet and not columns["sca"].any():
        sc, reach = sheet.lengths("sc", np.nan), deck.geometry.smax / MICRON
        sheet.require(np.flatnonzero(~np.isnan(sc)), sc=sc, w=columns["w"])
        doses = one_edge(sc, columns["w"], deck.geometry.scref / MICRON)
        edges = np.where(sc <= reach, sheet.numbers("well_edges", 1.0), 0.0)
        columns |= zip(NAMES, np.where(edges > 0, edges * doses, 0.0), strict=True)
        text = "Took sc as the distance from one end of the gate to one straight well edge"
        if "well_edges" in sheet:
            text += ", and well_edges as the number of such edges"
        log += note("one-well-edge", text)
    for name in ("vdd", "swing"):
        columns[name] = sheet.numbers(name, np.nan, sheet.matches(name, _FAILED))
    if len(steep := np.flatnonzero(np.abs(columns["swing"]) > _WIDEST_SWING)):
        raise InputError(
            f"{sheet.place(steep[0])}: swing is in V/decade; if it is in mV, head the column "
            "'swing (mV)'"
        )
    return columns, log


def _unused(sheet: Sheet, used: Sequence[str]) -> Log:
    """A column that varies may be a misnamed one, or tell apart rows that count as replicas."""
    known = {*used, *_LABELS, *_PLACES, *_CONDITIONS}
    names = [name for name in sheet if name not in known and len(set(sheet.texts(name))) > 1]
    text = f"Columns that are not used: {listing(names)}"
    return Log.of([note("unused-columns", text)]) if names else Log()


def _check_lengths(sheet: Sheet, deck: Deck, columns: Mapping[str, Floats], rows: Ints) -> None:
    for name in ("l", "w", *(side for sides in deck.pairs().values() for side in sides)):
        given = rows if name in ("l", "w") else rows[~np.isnan(columns[name][rows])]
        sheet.require(given, **{name: columns[name]})
        # Wide gates are nothing strange, and nor is a distance that is far and not swept.
        values = np.unique(columns[name][given])
        is_telling = name == "l" or (name != "w" and len(values) >= FEWEST_POINTS)
        if is_telling and values[0] >= _LEAST_IN_NM:
            raise InputError(
                f"{sheet.place(given[0])}: {name} is {columns[name][given[0]]:g} µm; if it is in "
                f"nm, head the column '{name} (nm)'"
            )


def _marked(
    deck: Deck, columns: Mapping[str, Floats], is_reference: Bools
) -> dict[str, set[tuple[float, ...]]]:
    found = {}
    for pair, sides in deck.pairs().items():
        table = np.stack([columns[side] for side in sides], axis=1)
        found[pair] = set(map(tuple, table[is_reference & (table > 0).all(axis=1)].tolist()))
    return found


def _rising(sheet: Sheet, readings: DeviceReadings, device: Device) -> Floats:
    """Return Vth with the sign of an NMOS. That of a PMOS may be signed or a magnitude."""
    vth = readings.values[0]
    known = np.where(_is_open(readings), np.nan, vth)
    if np.isnan(known).all():
        return vth
    if (typical := np.nanmedian(np.abs(known))) > _MOST_VOLTS:
        raise InputError(
            f"{sheet.place(readings.rows[np.argmax(np.abs(known) > _MOST_VOLTS)])}: vth is about "
            f"{typical:g} V; if it is in mV, head the column 'vth (mV)'"
        )
    if device.sign > 0:
        return vth
    if np.nanmin(np.abs(known)) > _CLEARLY_ON:
        return np.abs(vth)
    return -vth if np.nanmedian(known) < 0 else vth


def _is_open(readings: DeviceReadings) -> Bools:
    """Return the devices that do not reach even the current that defines a threshold."""
    return readings.values[1] < np.log(CRITERION * readings.columns["w"] / readings.columns["l"])


def _dead(readings: DeviceReadings) -> Iterator[tuple[int, str]]:
    """Yield the index of each open or shorted device, and what is wrong with it.

    Open ones are left out of the medians, since they may be the greater part of a size.
    """
    is_open = _is_open(readings)
    working = np.where(is_open, np.nan, readings.values)
    vth, idsat = (row - medians(row, readings.alike()) for row in working)
    for at in np.flatnonzero(np.abs(vth) > _DEAD[0]).tolist():
        yield at, f"its Vth is {vth[at]:+.3g} V from that of the others of its size"
    for at in np.flatnonzero(np.abs(idsat) > _DEAD[1]).tolist():
        yield at, f"its Idsat is {np.exp(idsat[at]):.2g} times that of the others of its size"
    for at in np.flatnonzero(is_open).tolist():
        yield at, f"it is open: its Idsat, minus leakage, is under {CRITERION * 1e9:g} nA·W/L"


def _labels(sheet: Sheet, names: Sequence[str], rows: Ints) -> Ints:
    """Number these rows, so that rows with the same text in these columns share a number."""
    texts = (np.array(sheet.texts(name, ""))[rows] for name in names)
    return numbered(*(np.unique(column, return_inverse=True)[1] for column in texts))


def _mixed_conditions(sheet: Sheet, readings: DeviceReadings) -> Log:
    log = Log()
    for name in _CONDITIONS:
        if _labels(sheet, [name], readings.rows).any():
            text = (
                f"the rows of {readings.device} differ in {name}; each value gets its own level, "
                "but all share one curve"
            )
            log += warning("mixed-conditions", text)
    return log


def _without_offsets(readings: DeviceReadings, die: Ints) -> DeviceReadings:
    """Each die shifts all devices of a size. Only structures that dies share can tell how far."""
    if die.max():
        structure, group = readings.structures(), numbered(readings.alike(), die)
        shared = np.bincount(structure)[structure] > 1
        for row in readings.values:
            for _ in range(3):
                above = np.where(shared, row - medians(row, structure), np.nan)
                row -= np.nan_to_num(medians(above, group))
    return readings
