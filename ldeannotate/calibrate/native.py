"""Correcting measured devices for what the model cards do in ngspice beyond a deck's equations."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..annotation.profile import Profile
from ..base.arrays import Bools, Floats
from ..base.units import MICRON
from ..deck.schema import Deck
from ..models.stress import stress
from ..models.table import only_with
from ..simulate.curves import BiasedTransistor, CurveTracer
from .readings import CRITERION, DeviceReadings, predicted

_STEP = 0.03


def minus_native_stress(
    devices: Sequence[DeviceReadings], deck: Deck, tracer: CurveTracer
) -> list[DeviceReadings]:
    """Subtract from the readings the part of the simulated stress that a deck's equations lack.

    Given SA and SB, BSIM4 also changes the saturation velocity. A curve fitted to that
    change would make it count twice.
    """
    profile = Profile(deck, "ngspice", None, tracer.library.scale)
    rows = [_native_rows(each, profile) for each in devices]
    transistors = [
        list(_transistors(each.take(own), profile, tracer))
        for each, own in zip(devices, rows, strict=True)
    ]
    distinct = list(dict.fromkeys(transistor for own in transistors for transistor in own))
    if not distinct:
        return list(devices)
    current = dict(zip(distinct, tracer.on_currents(distinct, patched=True), strict=True))
    found = []
    for each, own, own_transistors in zip(devices, rows, transistors, strict=True):
        plain, stressed = np.reshape(
            [current[transistor] for transistor in own_transistors], (-1, 2)
        ).T
        values = each.values.copy()
        values[1, own] -= np.log(stressed / plain) - _folded(each, deck)[own]
        found.append(each._replace(values=values))
    return found


def with_vth_gains(
    devices: Sequence[DeviceReadings], deck: Deck, tracer: CurveTracer
) -> list[DeviceReadings]:
    """Where Vth was read at a fixed current, add a column of how far delvto moves that reading."""
    profile, found = Profile(deck, "ngspice", None, tracer.library.scale), []
    for each in devices:
        device = deck.devices[each.device]
        if device.vdd and not np.isnan(each.columns["swing"]).all():
            _, first, size = np.unique(each.alike(), return_index=True, return_inverse=True)
            l, w = (each.columns[key][first] * MICRON for key in "lw")
            step = _STEP * profile.delvto_sign(device)
            transistors = [
                BiasedTransistor(
                    each.device, f"{tracer.size(*sizes)} delvto={delvto:g}", device.vdd
                )
                for sizes in zip(w, l, strict=True)
                for delvto in (-step, step)
            ]
            gate, curves = tracer.curves(transistors, -device.vdd / 2, device.vdd, patched=True)
            logs = np.maximum.accumulate(np.log(np.maximum(curves, 1e-30)), axis=1)
            targets = np.log(CRITERION * w / l).repeat(2)
            vth = np.array([np.interp(*pair, gate) for pair in zip(targets, logs, strict=True)])
            gain = np.where(vth[1::2] > vth[::2], (vth[1::2] - vth[::2]) / (2 * _STEP), 1.0)
            each = each._replace(columns={**each.columns, "vth_gain": gain[size]})
        found.append(each)
    return found


def _native_rows(readings: DeviceReadings, profile: Profile) -> Bools:
    device = profile.deck.devices[readings.device]
    is_native = bool(device.stress) and profile.is_bsim4 and profile.is_native("stress", device)
    return ~np.isnan(readings.columns["sa"] + readings.columns["sb"]) & is_native


def _transistors(
    readings: DeviceReadings, profile: Profile, tracer: CurveTracer
) -> Iterator[BiasedTransistor]:
    """Yield for each row the plain transistor and the one that `annotate` would write."""
    device, unit = profile.deck.devices[readings.device], profile.length_unit
    if device.stress and device.vdd:
        l, w, sa, sb = (readings.columns[key] * MICRON for key in ("l", "w", "sa", "sb"))
        for k, mobility in enumerate(stress(device.stress, sa, sb, l, w, w)[1]):
            plain = tracer.size(w[k], l[k])
            stressed = f"{plain} sa={sa[k] / unit:.6g} sb={sb[k] / unit:.6g} mulu0={mobility:.9g}"
            yield from (
                BiasedTransistor(readings.device, each, device.vdd) for each in (plain, stressed)
            )


def _folded(readings: DeviceReadings, deck: Deck) -> Floats:
    name = readings.device
    alone = only_with(deck.devices[name], "stress")
    return predicted(deck.replace(devices={name: alone}), name, readings.columns)[1]
