"""The equations of each built-in effect, applied to measured gates of one device.

The table of effects names these functions. Each returns one `Shift` for each part of its effect.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.units import MICRON
from ..deck.effects import NonMonotonic, Sige, Stress, WellProximity
from ..deck.rounding import Rounding
from ..deck.schema import Deck, Device
from . import nonmonotonic
from .cases import SOURCE_A, SOURCE_UNKNOWN, Cases, Shift, combined
from .onstate import response
from .rounding import PrintedGates
from .sige import sige
from .stress import stress
from .well import NAMES, well_proximity

_KELVIN = 273.15


class DeviceGates(NamedTuple):
    """The gates of one device on which an effect is evaluated."""

    deck: Deck
    device: Device
    cases: Cases
    earlier: list[Shift]
    """What the effects that stand earlier in the table do to these gates."""

    def shift(self, dvth: Floats | float = 0.0, mobility: Floats | float = 1.0) -> Shift:
        """Return a change of |Vth| in volts and a factor on mobility as a `Shift`."""
        one = np.ones(len(self.cases.row))
        return Shift(dvth * one, mobility * one, one)


def card_sign(deck: Deck, device: Device) -> int:
    """Return the sign that turns a threshold term of the compact model into a change of |Vth|.

    BSIM4 adds its terms, and delvto, to the signed VTH0. PSP adds them to |Vth|.
    """
    return device.sign if deck.simulation.family == "bsim4" else 1


def printed_gates(device: Device, cases: Cases) -> PrintedGates:
    """Return the gates as printed. With no netlist to name the source, both sides count half."""
    channels = cases["channel"] if "channel" in cases.table else np.full(len(cases.row), None)
    source_a = np.where(cases.source == SOURCE_UNKNOWN, 0.5, cases.source == SOURCE_A)
    return PrintedGates(device, channels, cases.metres("w"), cases.metres("l"), source_a)


def of_stress(model: Stress, gates: DeviceGates) -> Shift:
    cases, simulation = gates.cases, gates.deck.simulation
    heat = (simulation.temperature + _KELVIN) / (simulation.tnom + _KELVIN) - 1
    sa, sb, l = map(cases.metres, ("sa", "sb", "l"))
    dvth0, mobility = stress(model, sa, sb, l, cases.w * MICRON, cases.bin_w * MICRON, heat)
    return gates.shift(card_sign(gates.deck, gates.device) * dvth0, mobility)


def of_wells(model: WellProximity, gates: DeviceGates) -> Shift:
    cases = gates.cases
    sca, scb, scc = (cases[name] for name in NAMES)
    dvth0, mobility = well_proximity(
        model, sca, scb, scc, cases.metres("l"), cases.bin_w * MICRON, cases.w * MICRON
    )
    return gates.shift(card_sign(gates.deck, gates.device) * dvth0, mobility)


def of_sige(model: Sige, gates: DeviceGates) -> Shift:
    """Evaluate it with the drawn width, as the compact model has no part in this effect."""
    return gates.shift(*sige(model, *map(gates.cases.metres, ("sa", "sb", "l", "w"))))


def of_nonmonotonic(model: NonMonotonic, gates: DeviceGates) -> dict[str, Shift]:
    """Evaluate each pair of distances.

    Its mobility factor gives the fitted change of current, on top of all that came before.
    """
    cases, parts = gates.cases, dict[str, Shift]()
    l, w = cases.metres("l"), cases.metres("w")
    on = response(gates.device, l, w)
    for name, pair in model.pairs.items():
        first, second = gates.deck.pairs()[name]
        dvth, didsat = nonmonotonic.changes(pair, cases[first], cases[second], l, w)
        before = combined([*gates.earlier, *parts.values()], len(l))
        wanted, shift = (1 + didsat) * on.current(before.dvth, before.mobility), before.dvth + dvth
        mobility = on.mobility_for(shift, wanted) / before.mobility
        parts[name] = Shift(dvth, mobility, wanted / on.current(shift, before.mobility))
    return parts


def of_rounding(model: Rounding, gates: DeviceGates) -> Shift:
    before = combined(gates.earlier, len(gates.cases.row))
    return Shift(*printed_gates(gates.device, gates.cases).equivalent_card(*before[:2]))
