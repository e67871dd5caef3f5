"""What a process deck holds. Lengths are in metres."""

import math
from collections.abc import Iterable, Iterator
from typing import Literal, get_args

from ..base.settings import Problem, Section, setting, unknown
from .array import AddressableArray
from .columns import DeclaredColumn, column_problems
from .drawing import Drawing
from .effects import PAIRS, Effect, NonMonotonic, OnState, Sige, Stress, WellProximity
from .layers import drawn_layers, gds_layer, operands, parse_formula, taken_whole
from .rounding import Printing, Rounding
from .variation import PelgromMismatch, Variability, Variation

Route = Literal["native", "folded"]
_EffectClass = type[Effect]


class Geometry(Section):
    diffusion: str = setting("The layer of transistor diffusion")
    poly: str = setting("The gate layer")
    contact: str = setting("The layer of contacts to source and drain")
    well: str = setting("The layer whose outline is the well edge")
    taps: str | None = setting("Active area that is not on the diffusion layer", None)
    resistor: str | None = setting("Marker that makes poly or diffusion a resistor", None)
    ballast: bool = setting("Whether that marker is source or drain beside a gate", False)
    link: str | None = setting("Marker of poly that netlists call a resistor, but is wire", None)
    drift: str | None = setting("The conductor between a gate and its extended drain", None)
    capacitor: str | None = setting("Marker of gates that are no transistors", None)
    inner_wells: tuple[str, ...] = setting("Wells whose outline counts for the gates in them", ())
    sti_search: float = setting(
        "The largest STIL and STIV that is searched for", 5e-6, unit="m", above=0
    )
    smax: float = setting("Well edges further than this are ignored", 5e-6, unit="m", above=0)
    scref: float = setting("Reference distance of SCA, SCB and SCC", 1e-6, unit="m", above=0)
    corners: bool = setting("Whether well corners count", True)


class Stack(Section):
    vias: dict[str, tuple[str, ...]] = setting("Each cut layer and the conductors that it joins")
    labels: dict[str, tuple[str, ...]] = setting("Each conductor's text layers, such as 68/5", {})
    bodies: dict[str, str] = setting("Each kind of well and the taps that contact it", {})
    substrate_tap: str | None = setting("The taps that contact the substrate", None)
    taps_by_contact: bool = setting(
        "Whether only contacts join a tap to the source or drain that it abuts", False
    )


class NetlistRules(Section):
    scale: float = setting("Unit of W and L where the netlist sets no scale", 1.0, above=0)
    fingers: tuple[str, ...] = setting("Names of the finger count; W is the total", ("nf",))
    multiplier: str = setting("Name of the multiplier", "m")
    repeats: tuple[str, ...] = setting("Names that repeat the multiplier", ())
    shorts: tuple[str, ...] = setting("Patterns of resistor models that are wire", ())
    resistors: tuple[str, ...] = setting("Patterns of subcircuits that are resistors", ())
    coils: tuple[str, ...] = setting(
        "Patterns of inductors; a third or later last pin is the substrate", ()
    )
    coil_markers: tuple[str, ...] = setting("Layers that mark a coil, such as 27/0", ())
    primitives: tuple[str, ...] = setting("Patterns of other devices that are no transistors", ())
    wire: float = setting("A resistor up to this value is always wire", 10.0, unit="Ω", least=0)
    supplies: tuple[str, ...] = setting(
        "Patterns of supply nets", ("0", "*vdd*", "*vss*", "*gnd*", "*vcc*", "*vpwr*")
    )
    missing_pins: dict[str, tuple[str, ...]] = setting(
        "For a library pin that a stub lacks, the stub's pins that may stand in", {}
    )


class Simulation(Section):
    family: Literal["bsim4", "psp"] = setting("The compact model", "bsim4")
    version: float = setting("Its version", 4.8, above=0)
    forwards: tuple[str, ...] = setting("Our parameters that the PDK's wrappers pass on", ())
    forwards_in: dict[str, tuple[str, ...]] = setting(
        "The parameters that are passed on, for each simulator whose wrappers differ", {}
    )
    others: dict[str, tuple[str, ...]] = setting(
        "The decks of the PDK's other model libraries, each with patterns of that library's path",
        {},
    )
    bin_width: Literal["finger", "total"] = setting("The width that selects a bin", "finger")
    own_bins: bool = setting(
        "Whether each wrapper holds its own model cards, which ngspice picks in single precision",
        False,
    )
    temperature: float = setting("Temperature at which stress is evaluated", 27.0, unit="°C")
    tnom: float = setting("Nominal temperature of the model cards", 27.0, unit="°C", above=-273)
    nominal: dict[str, float] = setting(
        "Parameters that `models probe` sets, to stop Monte Carlo", {}
    )
    stress: Route = setting("How stress reaches the simulator", "native")
    well_proximity: Route = setting("How well proximity reaches the simulator", "native")


class Pdk(Section):
    """Where an installed PDK keeps its files. Patterns have the shell's `*`, `?` and `[]`."""

    signs: tuple[str, ...] = setting(
        "Patterns of paths that identify this PDK. Each starts with the folder's own name",
        (),
        keep_case=True,
    )
    libraries: tuple[str, ...] = setting(
        "Patterns of its cell libraries; the first to define a cell is used", (), keep_case=True
    )
    models: tuple[str, ...] = setting("Patterns of its model libraries", (), keep_case=True)
    titles: dict[str, str] = setting(
        "What designers call each model library, where the PDK has alternatives", {}
    )


class Device(Section):
    type: Literal["nmos", "pmos"] = setting("Polarity")
    models: tuple[str, ...] = setting("Its model name, then its aliases")
    inside: tuple[str, ...] = setting("Layers that cover its gate", ())
    outside: tuple[str, ...] = setting("Layers that do not cover its gate", ())
    implants: tuple[str, ...] = setting("Further layers that are drawn over its diffusion", ())
    well: str | None = setting("Its well layer, if not the deck's", None)
    layouts: tuple[str, ...] = setting("Patterns of its further names, as fixed layouts have", ())
    unchanged: bool = setting("Whether its instance lines stay as they are", False)
    by_nets: bool = setting("Whether any gate on its nets will do, as it does if unchanged", False)
    vdd: float | None = setting("Vgs and Vds of its on state", None, unit="V", above=0)
    on_state: OnState | None = setting("gm/Id and mobility gain by size", None)
    gm_id: float | None = setting(
        "One gm/Id for all sizes, in place of on_state", None, unit="1/V", above=0
    )
    mobility_gain: float | None = setting(
        "One ∂ln Id/∂ln µ for all sizes, in place of on_state", None, above=0
    )
    vth_gain: float = setting(
        "How far a Vth at a fixed current moves per volt of delvto", 1.0, above=0
    )
    stress: Stress | None = setting("Stress: the length of diffusion (LOD) effect", None)
    well_proximity: WellProximity | None = setting("The well proximity effect (WPE)", None)
    nonmonotonic: NonMonotonic | None = setting("Non-monotonic effects of pairs of distances", None)
    sige: Sige | None = setting("Strain relaxation in a SiGe channel", None)
    rounding: Rounding | None = setting("Diffusion and poly rounding", None)
    variability: Variability | None = setting("Random variation", None)
    mismatch: PelgromMismatch | None = setting(
        "The PDK's own model of random mismatch. It counts where there is no variability", None
    )

    @classmethod
    def allow_section(cls, name: str, kind: _EffectClass, text: str) -> None:
        """Let a device have the section of an effect, if this class does not declare it."""
        cls.settings.setdefault(name, setting(text, None)._replace(kind=kind | None))

    @classmethod
    def effect_names(cls) -> list[str]:
        """Return the keys of the sections that hold an effect's coefficients."""
        kinds = ((key, kind) for key, each in cls.settings.items() for kind in get_args(each.kind))
        return [key for key, kind in kinds if isinstance(kind, type) and issubclass(kind, Effect)]

    @property
    def sign(self) -> int:
        """The factor that turns a change of BSIM4's signed VTH0 into one of |Vth|, and back."""
        return 1 if self.type == "nmos" else -1

    def assumed(self) -> list[str]:
        """Return the sources of those of its coefficients that are assumed."""
        models = (each for each in vars(self).values() if isinstance(each, Effect))
        return [model.source for model in models if model.assumed]

    @property
    def fit_holds_stress(self) -> bool:
        """Whether its SA/SB effect was fitted with no stress model, and so is all the stress."""
        return not self.stress and bool(self.nonmonotonic and "sa" in self.nonmonotonic.pairs)

    def problems(self) -> Iterator[Problem]:
        if not self.models:
            yield ("models",), "models must name at least one model"
        if self.unchanged and any(vars(self)[key] for key in (*self.effect_names(), "variability")):
            yield ("unchanged",), "a device with coefficients needs 'unchanged: false'"
        for effect in ("nonmonotonic", "rounding"):
            if getattr(self, effect) and not (self.on_state or (self.gm_id and self.mobility_gain)):
                yield (effect,), f"{effect} needs the device's gm_id and mobility_gain, or on_state"
        if self.variability and not (self.variability.gm_id or self.gm_id or self.on_state):
            yield ("variability",), "variability needs a gm_id, its own or the device's"
        if self.rounding and (self.gm_id or 0) * self.rounding.swing >= math.log(10):
            yield ("rounding", "swing"), "swing must be below 2.3/gm_id; it is in V/decade"


class Deck(Section):
    """The description of one process. `load_deck` makes one."""

    version: Literal[1] = setting("Format version")
    extends: str | None = setting("The shipped deck or file to start from", None, keep_case=True)
    name: str = setting("Name for headers and reports; by default the file's", "", keep_case=True)
    description: str = setting("One line about the process", "", keep_case=True)
    illustrative: bool = setting("Whether the coefficients are invented", False)
    layers: dict[str, str] = setting(
        "Each layer, as layer/datatype or as other layers joined by `and`, `or` and `not`"
    )
    geometry: Geometry = setting("The layers that are measured, and how far")
    columns: dict[str, DeclaredColumn] = setting(
        "Further measurements, by their names in reports", {}
    )
    printing: Printing = setting("Where printed contours come from", Printing())
    stack: Stack = setting("The conductors and vias from which nets are traced")
    netlist: NetlistRules = setting("How this process's netlists name things", NetlistRules())
    simulation: Simulation = setting("What the simulator does with our values", Simulation())
    variation: Variation = setting("How the devices' process shifts go together", Variation())
    drawing: Drawing | None = setting("Default geometry and design rules", None)
    array: AddressableArray | None = setting("What `structures --array` draws from", None)
    pdk: Pdk | None = setting("What --pdk finds in an installed PDK", None)
    devices: dict[str, Device] = setting(
        "The kinds of transistor. A gate that fits several is the one with most conditions"
    )

    def problems(self) -> Iterator[Problem]:
        are_sound = True
        for name, text in self.layers.items():
            try:
                for part in operands(parse_formula(text)):
                    if isinstance(part, str):
                        yield from unknown(("layers", name), "layer", part, self.layers)
                drawn_layers(name, self.layers)
            except ValueError as error:
                yield ("layers", name), f"layer '{name}' {error}"
                are_sound = False
        for path, name in self.layer_uses():
            yield from unknown(path, "layer", name, self.layers)
            if are_sound and name not in self.stack.vias and taken_whole([name], self.layers):
                yield path, f"'{name}' is derived with 'avoiding', which only a via may be"
        for path, name in self.printing.corner_layers():
            yield from unknown(("printing", *path), "layer", name, self.layers)
        for name, texts in self.stack.labels.items():
            where = ("stack", "labels", name)
            yield from unknown(where, "conductor", name, self.conductors())
            for text in texts:
                if gds_layer(text) is None:
                    yield where, f"'{text}' must be layer/datatype, such as 68/5"
        for text in self.netlist.coil_markers:
            if gds_layer(text) is None:
                yield ("netlist", "coil_markers"), f"'{text}' must be layer/datatype, such as 27/0"
        if self.array:
            yield from self.array.misfits(self.layers)
        # A deck may remove a layer that it inherits, and leave that layer's rules unused.
        if self.drawing and not self.extends:
            yield from self.drawing.unknown_layers(self.layers)
        yield from column_problems(self.columns, Device.effect_names())
        for name, device in self.devices.items():
            for pair in device.nonmonotonic.pairs if device.nonmonotonic else ():
                at = ("devices", name, "nonmonotonic", "pairs", pair)
                yield from unknown(at, "pair", pair, self.pairs())
        if not self.devices:
            yield ("devices",), "devices must hold at least one transistor"
        owners: dict[str, str] = {}
        for name, device in self.devices.items():
            for model in device.models:
                if owners.setdefault(model, name) != name:
                    yield ("devices", name, "models"), f"'{model}' also names {owners[model]}"

    def layer_uses(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """Yield every layer name that extraction reads, with the setting that gives it."""
        single = [("geometry", key) for key in ("diffusion", "poly", "contact", "well", "taps")]
        single += [("geometry", key) for key in ("resistor", "link", "drift", "capacitor")]
        single += [("stack", "substrate_tap")]
        for section, key in [*single, ("printing", "diffusion"), ("printing", "poly")]:
            if name := getattr(getattr(self, section), key):
                yield (section, key), name
        yield from ((("geometry", "inner_wells"), name) for name in self.geometry.inner_wells)
        yield from ((("columns", key, "layer"), each.layer) for key, each in self.columns.items())
        for via, joined in self.stack.vias.items():
            yield from ((("stack", "vias", via), name) for name in (via, *joined))
        for body, tap in self.stack.bodies.items():
            yield from ((("stack", "bodies", body), name) for name in (body, tap))
        for key, device in self.devices.items():
            names = (*device.inside, *device.outside, device.well)
            yield from ((("devices", key), name) for name in names if name)

    def cover_names(self) -> set[str]:
        """Return the names of the implants and markers that fixes draw on or keep away from."""
        names = {name for device in self.devices.values() for name in device.implants}
        if self.drawing:
            names.update(self.drawing.covers, *self.drawing.tap_implants.values())
        return names & self.layers.keys()

    def pairs(self) -> dict[str, tuple[str, ...]]:
        """Return the columns of each pair of distances, by the name that a model gives the pair."""
        distances = (each for each in self.columns.items() if each[1].kind == "distance")
        return {**PAIRS, **{name: column.names(name) for name, column in distances}}

    def column_names(self) -> list[str]:
        """Return the names that the declared columns add to a table of gates."""
        return [each for name, column in self.columns.items() for each in column.names(name)]

    def measuring(self, quantities: Iterable[str]) -> "Deck":
        """Return the deck with only those declared columns that these quantities or a
        model need.
        """
        fitted = (each.nonmonotonic for each in self.devices.values())
        wanted = {*quantities, *(name for each in fitted if each for name in each.pairs)}
        kept = {k: each for k, each in self.columns.items() if wanted & {k, *each.names(k)}}
        return self.replace(columns=kept)

    def conductors(self) -> list[str]:
        joined = (name for names in self.stack.vias.values() for name in names)
        return list(dict.fromkeys([self.geometry.diffusion, self.geometry.poly, *joined]))

    def device_of_model(self) -> dict[str, int]:
        devices = enumerate(self.devices.values())
        return {model: index for index, device in devices for model in device.models}

    def unchanged(self) -> list[bool]:
        return [device.unchanged for device in self.devices.values()]

    def drawn_as(self) -> list[int]:
        """Return for each device the first device that looks the same in a layout."""
        looks = [(d.type, set(d.inside), set(d.outside), d.well) for d in self.devices.values()]
        return [looks.index(look) for look in looks]

    @property
    def title(self) -> str:
        """The name, with a remark if any coefficients are invented or assumed."""
        remarks = ["illustrative"] if self.illustrative else []
        if sources := self.assumed():
            remarks.append(f"assumed: {'; '.join(sources)}")
        return f"{self.name} ({', '.join(remarks)})" if remarks else self.name

    def assumed(self) -> list[str]:
        """Return the sources of the coefficients that are assumed."""
        return list(dict.fromkeys(text for d in self.devices.values() for text in d.assumed()))
