"""The one set of models that a command works with.

The readers of model libraries are imported only for a run that has one, to keep start-up short.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ..annotation.printing import at_printing_corner
from ..base.errors import InputError, listing
from ..base.files import StrPath
from ..base.log import Log, warning
from ..deck.pdk import choose_deck
from ..deck.schema import Deck, Device
from ..models.assumptions import assuming
from ..options import Options
from ..spice.document import Document
from .project import SpiceProject

if TYPE_CHECKING:
    from ..simulate.curves import CurveTracer
    from ..simulate.library import ModelLibrary
    from ..simulate.onstate import Size


@dataclass(frozen=True)
class ModelSet:
    """The deck, the user's SPICE files, and the libraries whose coefficients the deck holds."""

    deck: Deck
    options: Options
    project: SpiceProject
    log: Log
    libraries: "Sequence[ModelLibrary]" = ()
    remarks: Mapping[str, Log] = field(default_factory=dict)
    """For each device whose model cards were read: what to say if the circuit uses it."""
    unread: Mapping[str, str] = field(default_factory=dict)
    """For each other device of the libraries: why its model cards gave no coefficients."""
    card_effects: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each device: the effects whose coefficients are those of its model cards."""
    measured: tuple[str, ...] = ()
    """The devices whose gm/Id and mobility gain were measured on the model cards."""

    @staticmethod
    def of_deck(
        rules: StrPath | None,
        options: Options,
        netlist: StrPath | None = None,
        output: StrPath | None = None,
    ) -> "ModelSet":
        """Return the deck as it holds for the chosen simulator. No SPICE file is read yet."""
        deck, files, sha256, log = choose_deck(rules, options.pdk, options.limits)
        given = deck.simulation
        simulation = given.replace(
            forwards=given.forwards_in.get(options.simulator, given.forwards),
            # Xyce picks a bin by the instance's whole W, whatever NF is.
            bin_width="total" if options.simulator == "xyce" else given.bin_width,
            own_bins=given.own_bins and options.simulator == "ngspice",
        )
        log += Log(tuple(files), {"deck": f"{deck.title} sha256:{sha256}"})
        if corner := options.printing_corner:
            deck = at_printing_corner(deck, corner)
            log += Log(facts={"printing": corner.lower()})
        if options.taps_by_contact:
            deck = deck.replace(stack=deck.stack.replace(taps_by_contact=True))
            log += Log(facts={"taps": "by contact"})
        deck = deck.replace(simulation=simulation)
        return ModelSet(deck, options, SpiceProject(netlist, deck, options, output), log)

    def with_model_cards(
        self, circuit: Document | None = None, refitting: bool = False
    ) -> "ModelSet":
        """Return the set with the coefficients of --models, of the bench, or of the PDK.

        With none of these, nothing changes. `circuit` is what the simulator is started on, if that
        is not the bench or the netlist. A caller that is `refitting` the SA/SB effect gets the
        model cards' stress even where the deck's fit holds all of it.
        """
        options = self.options
        if not (options.models or options.pdk or options.bench):
            return self
        from .choice import choose_libraries
        from .from_cards import card_coefficients

        circuit = circuit or self.project.circuit
        log = self.log + _about_includes(circuit) if options.bench else self.log
        try:
            if not (libraries := choose_libraries(circuit, self.deck, options)):
                return replace(self, log=log)
            deck, remarks, unread, effects = card_coefficients(
                self.deck, libraries, options, refitting
            )
        except InputError as error:
            if options.models or options.section:
                raise
            text = f"the model cards are not used, and the deck's coefficients stand in: {error}"
            return replace(self, log=log + warning("models-unread", text))
        copied = [each for each in libraries if not each.is_own]
        log += Log(tuple(path for library in copied for path in library.paths))
        if copied:
            log += Log(facts={"models": " ".join(f"{e.title} sha256:{e.sha256}" for e in copied)})
        log += Log.of(_about_includes(libraries[0].document).findings)
        return ModelSet(deck, options, self.project, log, libraries, remarks, unread, effects)

    def with_assumptions(self) -> "ModelSet":
        """Return the set with --assume applied to the effects that still lack coefficients."""
        return replace(self, deck=assuming(self.deck, self.options.assume))

    def library_of(self, device: str) -> "ModelLibrary | None":
        return next((each for each in self.libraries if device in each.models), None)

    def require_library(self, purpose: str, flags: str = "--models or --pdk") -> None:
        """Raise an error if there is no model library. `purpose` names what needs one."""
        if not self.libraries:
            lacking = f"{purpose} needs a model library; give {flags}"
            raise InputError("\n".join([lacking, *self.log.warnings]))

    def libraries_of(self, devices: Iterable[str]) -> "dict[ModelLibrary, list[str]]":
        """Return these devices by their libraries. Each of them must have one."""
        names = list(devices)
        if lacking := [name for name in names if not self.library_of(name)]:
            paths = listing(library.path for library in self.libraries)
            raise InputError(
                f"{paths}: has no model of {listing(lacking)}; check --models and --section"
            )
        found = {each: [name for name in names if name in each.models] for each in self.libraries}
        return {library: own for library, own in found.items() if own}

    def supply(self, device: str, given: float | None = None) -> float:
        """Return the voltage of a device's on state: the `given` one, or else the deck's."""
        if not (vdd := given or self.deck.devices[device].vdd):
            raise InputError(
                f"deck {self.deck.name} has no supply voltage for {device}; give --vdd"
            )
        return vdd

    def tracer(self, device: str, includes: Sequence[str] = ()) -> "CurveTracer":
        """Return what simulates a device, and the others of its library, on a slim copy."""
        from ..simulate.curves import CurveTracer
        from ..simulate.runner import Ngspice

        (library,) = self.libraries_of([device])
        return CurveTracer(library, Ngspice(self.options.ngspice), includes)

    def tracer_of_given_library(self, includes: Sequence[str]) -> "CurveTracer":
        """Return what simulates the library of --models, with the deck's coefficients untouched."""
        from .choice import choose_libraries

        libraries = choose_libraries(self.project.circuit, self.deck, self.options)
        return replace(self, libraries=libraries).tracer(next(iter(libraries[0].models)), includes)

    def with_on_state(
        self,
        wanted: "Mapping[str, Collection[Size]]",
        vdd: float | None = None,
        includes: Sequence[str] = (),
    ) -> "ModelSet":
        """Return the set with gm/Id and the mobility gain of these devices measured in ngspice.

        `wanted` holds each device's sizes (L, W) in metres that matter most.
        """
        from ..simulate.onstate import measure_on_state

        devices = dict(self.deck.devices)
        for names in self.libraries_of(wanted).values():
            sizes = {name: wanted[name] for name in names}
            for name, table in measure_on_state(
                self.tracer(names[0], includes), sizes, vdd
            ).items():
                devices[name] = devices[name].replace(
                    on_state=table, gm_id=None, mobility_gain=None, vdd=vdd or devices[name].vdd
                )
        return replace(self, deck=self.deck.replace(devices=devices), measured=tuple(wanted))

    def with_on_state_of_fits(self, devices: Iterable[str] | None = None) -> "ModelSet":
        """Measure the on state of the devices whose fitted effects need it, unless the deck has."""
        if not self.libraries or self.options.simulator != "ngspice":
            return self
        from ..simulate.onstate import is_measured_from

        wanted, remarks = {}, dict(self.remarks)
        for name in remarks if devices is None else (each for each in devices if each in remarks):
            device, library = self.deck.devices[name], self.library_of(name)
            if not (library and _needs_on_state(device)):
                continue
            if not device.vdd:
                text = (
                    f"gm/Id and the mobility gain of {name} are the deck's; set its vdd, and they "
                    "are measured on the model cards"
                )
                remarks[name] += warning("on-state-not-measured", text)
            elif not is_measured_from(device, library):
                pairs = device.nonmonotonic.pairs.values() if device.nonmonotonic else ()
                wanted[name] = {(size.l, size.w) for pair in pairs for size in pair.sizes}
        models = replace(self, remarks=remarks)
        return models.with_on_state(wanted) if wanted else models

    def write_patched_copies(self) -> Log:
        """Write a whole patched copy of each library, if --patched-dir asks for one."""
        from .patching import plan_copies

        copies = plan_copies(self, None).values() if self.options.patched_dir else ()
        for copy in copies:
            copy.write()
        return sum((copy.log for copy in copies), Log())


def load_models(
    rules: StrPath | None,
    options: Options,
    netlist: StrPath | None = None,
    output: StrPath | None = None,
) -> ModelSet:
    """Return the deck with the coefficients of the user's model cards, where a flag names any."""
    models = ModelSet.of_deck(rules, options, netlist, output).with_model_cards()
    for flag in ("section", "patched_dir"):
        if getattr(options, flag):
            models.require_library(f"--{flag.replace('_', '-')}")
    return models.with_on_state_of_fits().with_assumptions()


def _about_includes(document: Document) -> Log:
    """Return the files of a bench or of a library, and how its load lines were followed."""
    return document.log().without(lambda finding: not finding.code.startswith("include-"))


def _needs_on_state(device: Device) -> bool:
    """Tell whether an effect of the device is converted with its gm/Id and mobility gain.

    Random variation is, unless it has a gm/Id of its own or the device has no mobility gain.
    """
    varies = device.variability and not device.variability.gm_id
    has_gain = device.on_state or device.mobility_gain
    return bool(device.nonmonotonic or device.rounding or (varies and has_gain))
