"""What a simulator and a compact model need: parameter names, units, signs and routes."""

from typing import Literal, NamedTuple

from ..deck.schema import Deck, Device, Route
from ..models.shifts import card_sign
from ..models.table import EFFECTS

Simulator = Literal["ngspice", "xyce", "hspice"]
NATIVE_PARAMETERS = {name: effect.native for name, effect in EFFECTS.items() if effect.native}
FACTORS = ("mulu0", "factuo", "mulid0")


class Profile(NamedTuple):
    deck: Deck
    simulator: Simulator
    apply: Route | None
    scale: float
    """The netlist's unit of W and L, in metres."""

    @property
    def is_bsim4(self) -> bool:
        return self.deck.simulation.family == "bsim4"

    def is_native(self, effect: str, device: Device) -> bool:
        """Tell whether the simulator's own model evaluates an effect, from the geometry that we
        write.

        With no coefficients there is nothing to fold, so the geometry is written. But where a fit
        holds the whole effect of SA and SB, the model cards must not add their own.
        """
        if effect not in NATIVE_PARAMETERS or (effect == "stress" and device.fit_holds_stress):
            return False
        if (model := getattr(device, effect)) and model.assumed:
            return False  # No model card knows an assumed coefficient.
        route = self.apply or getattr(self.deck.simulation, effect)
        return route == "native" or model is None

    @property
    def length_unit(self) -> float:
        """The unit of sa, sb and sd, in metres. ngspice scales them up to BSIM 4.5."""
        return self.length_unit_in(self.deck.simulation.version)

    def length_unit_in(self, version: float) -> float:
        old_bsim = self.is_bsim4 and version < 4.6
        scaled = self.simulator == "hspice" or (self.simulator == "ngspice" and old_bsim)
        return self.scale if scaled else 1.0

    @property
    def mobility(self) -> str | None:
        """The instance parameter that multiplies mobility."""
        if not self.is_bsim4:
            return "factuo"
        return None if self.simulator == "xyce" else "mulu0"

    @property
    def has_current_factor(self) -> bool:
        return self.simulator == "hspice" and self.is_bsim4

    @property
    def loses_native_mobility(self) -> bool:
        """Whether the simulator computes the mobility of stress and wells, and then overwrites it.

        ngspice's BSIM4 does so.
        """
        return self.simulator == "ngspice" and self.is_bsim4

    def delvto_sign(self, device: Device) -> int:
        return card_sign(self.deck, device)


def length_format(unit: float) -> tuple[float, str]:
    """Return the factor from microns to a unit that is given in metres, and the format to print
    with.
    """
    return (1.0, "%.6gu") if unit == 1 else (1e-6 / unit, "%.6g")
