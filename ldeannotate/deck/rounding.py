"""The deck sections on how gates print, and on what that does to their currents."""

from collections.abc import Iterator
from itertools import pairwise

from ..base.settings import Problem, Section, setting
from .effects import Effect


class PrintingCorner(Section):
    """One lithography corner. A radius or bias that it lacks is the nominal one; contour layers are
    its own.
    """

    diffusion: str | None = setting("The layer of printed diffusion contours", None)
    poly: str | None = setting("The layer of printed poly contours", None)
    diffusion_radius: float | None = setting("Corner radius of diffusion", None, unit="m", least=0)
    poly_radius: float | None = setting("Corner radius of poly", None, unit="m", least=0)
    diffusion_bias: float | None = setting("Printed minus drawn width of diffusion", None, unit="m")
    poly_bias: float | None = setting("Printed minus drawn width of poly", None, unit="m")


class Printing(Section):
    diffusion: str | None = setting("The layer of printed diffusion contours", None)
    poly: str | None = setting("The layer of printed poly contours", None)
    diffusion_radius: float = setting(
        "Corner radius of diffusion that has no contour", 0.0, unit="m", least=0
    )
    poly_radius: float = setting(
        "Corner radius of poly that has no contour", 0.0, unit="m", least=0
    )
    diffusion_bias: float = setting(
        "Printed minus drawn width of diffusion that has no contour", 0.0, unit="m"
    )
    poly_bias: float = setting(
        "Printed minus drawn width of poly that has no contour", 0.0, unit="m"
    )
    corners: dict[str, PrintingCorner] = setting(
        "Other conditions, such as defocus, that --printing-corner selects by name", {}
    )

    @property
    def changes_drawing(self) -> bool:
        return any((self.diffusion_radius, self.poly_radius, self.diffusion_bias, self.poly_bias))

    def corner_layers(self) -> Iterator[tuple[tuple[str, ...], str]]:
        for name, corner in self.corners.items():
            for key in ("diffusion", "poly"):
                if layer := getattr(corner, key):
                    yield ("corners", name, key), layer

    def at(self, corner: PrintingCorner) -> "Printing":
        given = {key: value for key, value in vars(corner).items() if value is not None}
        return self.replace(diffusion=None, poly=None).replace(**given)


class SimulatedSize(Section):
    w: float = setting("Finger width", unit="m", above=0)
    l: float = setting("Gate length", unit="m", above=0)
    ion: tuple[float, ...] = setting("On-current per width at each shift", unit="A/m", above=0)
    ioff: tuple[float, ...] = setting("Off-current per width at each shift", unit="A/m", above=0)
    gains: tuple[float, ...] = setting("∂ln I/∂ln µ of Ion, and of Ioff", least=0)


class Simulated(Section):
    shifts: tuple[float, ...] = setting("Changes of |Vth|, in rising order", unit="V")
    sizes: tuple[SimulatedSize, ...] = setting("Every combination of some widths and lengths")
    ignores_m: bool = setting("Whether m on an instance line does nothing in ngspice", False)

    def problems(self) -> Iterator[Problem]:
        if len(self.shifts) < 2 or any(a >= b for a, b in pairwise(self.shifts)):
            yield ("shifts",), "shifts must hold two or more rising values"
        given = {(size.l, size.w) for size in self.sizes}
        lengths, widths = {l for l, _ in given}, {w for _, w in given}
        if len(lengths) < 2 or not len(self.sizes) == len(given) == len(lengths) * len(widths):
            yield ("sizes",), "sizes must hold two or more lengths, each at every width once"
        for index, size in enumerate(self.sizes):
            if not len(size.ion) == len(size.ioff) == len(self.shifts) or len(size.gains) != 2:
                yield ("sizes", index), "a size needs an ion and an ioff by shift, and two gains"


class Rounding(Effect):
    lengths: tuple[float, ...] = setting("Gate lengths, in rising order", (), unit="m", above=0)
    ion: tuple[float, ...] = setting("On-current per width at each length", (), unit="A/m", above=0)
    ioff: tuple[float, ...] = setting(
        "Off-current per width at each length", (), unit="A/m", above=0
    )
    swing: float = setting("Subthreshold swing", 0.0, unit="V/decade", least=0)
    leakage_gain: float = setting("∂ln Ioff/∂ln µ", 1.0, above=0)
    overlap: float = setting("Drawn minus effective gate length", 0.0, unit="m", least=0)
    charge: float = setting("Charge sharing, Qd − Qs", 0.0, unit="V·m")
    edge: float = setting("Reach w of the narrow-width effect", 0.0, unit="m", least=0)
    ka: float = setting("Narrow-width coefficient Ka", 0.0, unit="V/m²")
    kb: float = setting("Narrow-width coefficient Kb", 0.0, unit="V/m")
    slant_on: float = setting("Share of a slanted slice's extra length that Ion sees", 1.0)
    slant_off: float = setting("Share of a slanted slice's extra length that Ioff sees", 1.0)
    source_weight: float = setting("Ion × e^(this × (Ws − Wd)/(Ws + Wd)) on each slice", 0.0)
    simulated: Simulated | None = setting(
        "The model cards' currents, in place of lengths, ion, ioff, swing and leakage_gain", None
    )

    def problems(self) -> Iterator[Problem]:
        if self.simulated:
            if self.lengths or self.ion or self.ioff or self.swing:
                yield (
                    ("simulated",),
                    "simulated takes the place of lengths, ion, ioff and swing; set it or them "
                    "to null",
                )
            return
        if not 2 <= len(self.lengths) == len(self.ion) == len(self.ioff):
            yield ("lengths",), "lengths, ion and ioff must hold equally many values, two or more"
        if any(a >= b for a, b in pairwise(self.lengths)):
            yield ("lengths",), "lengths must rise"
        if not self.swing:
            yield ("swing",), "swing must be given, in V/decade"
