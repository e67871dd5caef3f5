"""The deck sections that hold each effect's coefficients."""

from collections.abc import Iterator

from ..base.settings import Problem, Section, setting, unknown

PAIRS = {
    "sa": ("sa", "sb"),
    "stil": ("stil1", "stil2"),
    "stiv": ("stiv1", "stiv2"),
    "ca": ("ca", "cb"),
}
"""The pairs of distances that every deck has, by the name that a model gives them."""
_BIN_LIMITS = ("lmin", "lmax", "wmin", "wmax")


class Effect(Section):
    """The coefficients of one layout-dependent effect."""

    source: str = setting("Where the coefficients come from", keep_case=True)
    assumed: bool = setting(
        "Whether the coefficients are assumed and not known. Every output then says so", False
    )


class Binned(Effect):
    """Coefficients of a compact model, some of which change from bin to bin."""

    bins: tuple[dict[str, float], ...] = setting(
        "Ranges lmin, lmax, wmin and wmax in metres, each with the coefficients that differ "
        "there. A size on a border belongs to the first bin that holds it",
        (),
    )

    @classmethod
    def coefficients(cls) -> list[str]:
        return [name for name in cls.settings if name not in Binned.settings]

    def problems(self) -> Iterator[Problem]:
        for index, values in enumerate(self.bins):
            for key, value in values.items():
                where = ("bins", index, key)
                yield from unknown(where, "key", key, [*_BIN_LIMITS, *self.coefficients()])
                if key in ("saref", "sbref") and not 0 < value < 1e-2:
                    yield where, f"{key} must be a positive length in metres, such as 1.04u"
                if key in ("lmin", "wmin") and value >= 1e-2:
                    yield where, f"{key} is in metres; did you mean {value:g}u?"


class Stress(Binned):
    saref: float = setting(
        "SA of the device that the model card describes", 1e-6, unit="m", above=0
    )
    sbref: float = setting(
        "SB of the device that the model card describes", 1e-6, unit="m", above=0
    )
    ku0: float = setting("Mobility coefficient", 0.0, unit="m")
    lku0: float = setting("Length dependence of ku0", 0.0)
    wku0: float = setting("Width dependence of ku0", 0.0)
    pku0: float = setting("Area dependence of ku0", 0.0)
    tku0: float = setting("Temperature dependence of ku0", 0.0)
    llodku0: float = setting("Length exponent for ku0", 0.0)
    wlodku0: float = setting("Width exponent for ku0", 0.0)
    kvth0: float = setting("Coefficient of BSIM4's signed VTH0, or of PSP's |Vth|", 0.0, unit="V·m")
    lkvth0: float = setting("Length dependence of kvth0", 0.0)
    wkvth0: float = setting("Width dependence of kvth0", 0.0)
    pkvth0: float = setting("Area dependence of kvth0", 0.0)
    llodvth: float = setting("Length exponent for kvth0", 0.0)
    wlodvth: float = setting("Width exponent for kvth0", 0.0)
    wlod: float = setting("Width offset of the stress model", 0.0, unit="m")
    xl: float = setting("Length offset", 0.0, unit="m")
    xw: float = setting("Width offset", 0.0, unit="m")
    kvsat: float = setting("Saturation velocity coefficient; native only", 0.0)
    stk2: float = setting("K2 coefficient; native only", 0.0)
    steta0: float = setting("ETA0 coefficient; native only", 0.0)


class WellProximity(Binned):
    kvth0we: float = setting("Coefficient of BSIM4's signed VTH0, or of PSP's |Vth|", 0.0, unit="V")
    ku0we: float = setting("Mobility coefficient", 0.0)
    lkvth0we: float = setting("Added to kvth0we, over the effective L in µm", 0.0, unit="V")
    wkvth0we: float = setting("Added to kvth0we, over the effective W", 0.0, unit="V")
    pkvth0we: float = setting("Added to kvth0we, over the effective area", 0.0, unit="V")
    lku0we: float = setting("Added to ku0we, over the effective L in µm", 0.0)
    wku0we: float = setting("Added to ku0we, over the effective W", 0.0)
    pku0we: float = setting("Added to ku0we, over the effective area", 0.0)
    dl: float = setting("The effective L minus the drawn one, for those terms", 0.0, unit="m")
    dw: float = setting("The effective W minus the drawn one", 0.0, unit="m")
    k2we: float = setting("K2 coefficient; native only", 0.0)
    web: float = setting("Weight of SCB", 0.0)
    wec: float = setting("Weight of SCC", 0.0)
    swept_sca: float | None = setting(
        "The greatest SCA in the data of a fit; a gate beyond it draws a warning", None, above=0
    )

    @classmethod
    def coefficients(cls) -> list[str]:
        return [name for name in super().coefficients() if name != "swept_sca"]


class OnStateSize(Section):
    l: float = setting("Gate length", unit="m", above=0)
    w: float = setting("Finger width", unit="m", above=0)
    gm_id: float = setting("−∂ln Id/∂|Vth| in the on state", unit="1/V", above=0)
    mobility_gain: float = setting("∂ln Id/∂ln µ in the on state", above=0)
    curvature: tuple[float, ...] = setting(
        "The second derivatives of ln Id: by |Vth| twice, by both, and by ln µ twice", (0, 0, 0)
    )

    def problems(self) -> Iterator[Problem]:
        if len(self.curvature) != 3:
            yield ("curvature",), "curvature must hold three numbers"


class OnState(Section):
    source: str = setting("Where these values come from", keep_case=True)
    sizes: tuple[OnStateSize, ...] = setting("Sizes between these are interpolated")

    def problems(self) -> Iterator[Problem]:
        if not 0 < len({(size.l, size.w) for size in self.sizes}) == len(self.sizes):
            yield ("sizes",), "sizes must hold one size or more, each of them once"


class Curve(Section):
    a: float = setting("Steepness of the onset", unit="1/µm", above=0)
    b: float = setting("Offset of the onset", unit="µm", least=0)
    c: float = setting("Offset of the decay", unit="µm", least=0)
    d: float = setting("Size: V·µm for the threshold, µm for the relative current")
    beta: float = setting("Extra share when one side is zero", 0.0)
    n: float = setting("Shape of the asymmetry", 1.0, above=0.5)


class FittedSize(Section):
    l: float = setting("Gate length of the fit", unit="m", above=0)
    w: float = setting("Finger width of the fit", unit="m", above=0)
    vth: Curve | None = setting("Change of |Vth|", None)
    idsat: Curve | None = setting("Relative change of Idsat, as measured", None)
    swept: tuple[float, ...] = setting(
        "The least and greatest distance in the data; beyond them the change is clamped",
        (),
        unit="m",
        above=0,
    )

    def problems(self) -> Iterator[Problem]:
        if self.swept and (len(self.swept) != 2 or self.swept[0] > self.swept[1]):
            yield ("swept",), "swept must hold two lengths, the smaller first"


class Pair(Section):
    reference: tuple[float, ...] = setting(
        "The two distances on the device that the model card describes", unit="m", above=0
    )
    sizes: tuple[FittedSize, ...] = setting("A fit for each measured length and width")

    def problems(self) -> Iterator[Problem]:
        if len(self.reference) != 2:
            yield ("reference",), "reference must hold two lengths"
        if not 0 < len(self.sizes) == len({(size.l, size.w) for size in self.sizes}):
            yield ("sizes",), "sizes must hold at least one length and width, and none twice"


class NonMonotonic(Effect):
    pairs: dict[str, Pair] = setting("Fits for any of sa, stil, stiv, ca and declared distances")


class Sige(Effect):
    saref: float = setting("SA of the device that the model card describes", unit="m", above=0)
    sbref: float = setting("SB of the device that the model card describes", unit="m", above=0)
    r: float = setting("Mobility change at full relaxation", 0.0, above=-1)
    k: float = setting("Change of |Vth| at full relaxation", 0.0, unit="V")
    kw: float = setting("Width dependence of k", 0.0, unit="1/µm", least=0)
    relaxation: float = setting("Relaxation length λ", 1e-7, unit="m", above=0)
    alpha: float = setting("Exponent α that joins the two sides", 3.0, above=0)
    swept: tuple[float, ...] = setting(
        "Least and greatest SA or SB of the fit; others are clamped to them", (), unit="m", above=0
    )
