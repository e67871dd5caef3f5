"""The deck sections on random variation."""

from collections.abc import Iterator

from ..base.settings import Problem, Section, setting


class Sensitivity(Section):
    l: float = setting("Gate length", unit="m", above=0)
    gm_id: float = setting("−∂ln Id/∂|Vth|", unit="1/V", above=0)
    mobility_gain: float = setting("∂ln Id/∂ln µ", above=0)


class Sensitivities(Section):
    gm_id: float = setting("The gm/Id that they were measured at", unit="1/V", above=0)
    vds: float = setting("Their drain voltage; 0 stands for the supply", unit="V", least=0)
    lengths: tuple[Sensitivity, ...] = setting("One or more gate lengths")

    def problems(self) -> Iterator[Problem]:
        if not self.lengths:
            yield ("lengths",), "lengths must hold one or more"


class Variability(Section):
    source: str = setting("Where the coefficients come from", keep_case=True)
    c1: float = setting("Dopant term C1 of one transistor", unit="V²·m²", least=0)
    c2: float = setting("Edge roughness term C2", 0.0, unit="V²/m²", least=0)
    decay: float = setting(
        "Length l′ over which the roughness term decays", 1e-8, unit="m", above=0
    )
    wc: float = setting("Correlation length of the roughness", 2e-8, unit="m", above=0)
    sigma_l: float = setting("Standard deviation of a slice's length", 0.0, unit="m", least=0)
    fitted_lengths: tuple[float, ...] = setting(
        "Least and greatest gate length of the fit; the roughness term is clamped below them",
        (),
        unit="m",
        above=0,
    )
    a_beta: float = setting("σβ/β × √(W·L)", 0.0, unit="m", least=0)
    a_dibl: float = setting("σ of the DIBL coefficient × √(W·L)", 0.0, unit="m", least=0)
    a_n: float = setting("σn/n × √(W·L); counts in weak inversion", 0.0, unit="m", least=0)
    vds: float = setting("Drain voltage at which σId/Id is reported", 0.0, unit="V", least=0)
    overdrive: float = setting(
        "Vgs − Vth at which σId/Id is reported; negative in weak inversion", 0.2, unit="V"
    )
    gm_id: float | None = setting(
        "gm/Id at which σId/Id is reported, if not the device's", None, unit="1/V", above=0
    )
    by_length: Sensitivities | None = setting(
        "How the current of the model cards responds. It counts only at its own gm_id and vds", None
    )
    process_vth: float = setting("σ of |Vth| from die to die", 0.0, unit="V", least=0)
    process_beta: float = setting("σβ/β from die to die", 0.0, least=0)


class MismatchBin(Section):
    l: tuple[float, ...] = setting(
        "The gate length at which the bin starts, and that at which it ends", unit="m", above=0
    )
    w: tuple[float, ...] = setting(
        "The finger width at which the bin starts, and that at which it ends", unit="m", above=0
    )
    a_vth: tuple[float, ...] = setting(
        "One coefficient, or those of the corners: short and narrow, short and wide, long and "
        "narrow, long and wide",
        unit="V·m",
        least=0,
    )

    def problems(self) -> Iterator[Problem]:
        for key, ends in (("l", self.l), ("w", self.w)):
            if len(ends) != 2 or ends[0] >= ends[1]:
                yield (key,), f"{key} must hold two lengths, the smaller first"
        if len(self.a_vth) not in (1, 4):
            yield ("a_vth",), "a_vth must hold one coefficient or four"


class PelgromMismatch(Section):
    """A PDK's own model of random mismatch, in which each σ is a coefficient over √area."""

    source: str = setting("Where the coefficients come from", keep_case=True)
    a_vth: float = setting("σVth × √area. 3.5n is 3.5 mV·µm", unit="V·m", least=0)
    a_mobility: float = setting("σµ/µ × √area. 5n is 0.5%·µm", 0.0, unit="m", least=0)
    of_pair: bool = setting(
        "Whether a_vth and a_mobility describe a pair's difference, and so are divided by √2", False
    )
    dl: float = setting("What is added to L in the area", 0.0, unit="m")
    dw: float = setting("What is added to an instance line's whole W in the area", 0.0, unit="m")
    copies: str | None = setting(
        "The wrapper's parameter that multiplies the area, if that is not the multiplier", None
    )
    bins: tuple[MismatchBin, ...] = setting(
        "Sizes with another a_vth. The first bin that holds a size counts", ()
    )
    by_length: tuple[float, ...] = setting("a_vth is multiplied by a + b/L, with L in µm", (1, 0))
    by_width: tuple[float, ...] = setting(
        "a_vth is multiplied by a + b/W, with the whole W", (1, 0)
    )
    by_area: tuple[float, ...] = setting("a_vth is multiplied by a + b/(W·L)", (1, 0))
    omits: str = setting("What the PDK's model varies and this one does not", "", keep_case=True)

    def problems(self) -> Iterator[Problem]:
        if max([self.a_vth, *(value for each in self.bins for value in each.a_vth)]) > 1e-6:
            yield ("a_vth",), "a_vth is in V·m; write 3.5 mV·µm as 3.5n"
        for key in ("by_length", "by_width", "by_area"):
            if len(getattr(self, key)) != 2:
                yield (key,), f"{key} must hold two numbers, a and b"


class Variation(Section):
    np_correlation: float = setting(
        "Correlation of the NMOS with the PMOS process shifts, of |Vth| and of β alike", 0.0
    )

    def problems(self) -> Iterator[Problem]:
        if abs(self.np_correlation) > 1:
            yield ("np_correlation",), "np_correlation must lie from -1 to 1"
