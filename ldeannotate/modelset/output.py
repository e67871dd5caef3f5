"""What an annotated netlist needs so that our values reach the simulator's models.

The readers of model libraries are imported only for a run that has one.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..annotation import advice
from ..annotation.profile import Profile
from ..annotation.rewrite import Rewrite
from ..base.errors import InputError, listing
from ..base.files import StrPath
from ..base.log import Finding, Log, note, warning
from ..deck.load import shipped_names
from ..deck.pdk import find_files
from ..models.table import EFFECTS
from ..spice import marks
from ..spice.edits import MovedLoads, folder_of
from ..spice.files import Load
from .models import ModelSet

if TYPE_CHECKING:
    from ..simulate.patch import PatchedCopy


class ModelLinks(NamedTuple):
    """The patched copies that an annotated netlist is bound to, and what there is to say."""

    copies: "Sequence[PatchedCopy]" = ()
    log: Log = Log()
    redirected: Mapping[Load, str] = {}
    """The netlist's lines that are to load a file of a copy."""

    @property
    def files(self) -> dict[str, bytes]:
        """The files of the copies that must be written together with the netlist."""
        return {path: data for copy in self.copies for path, data in copy.outdated.items()}

    @property
    def guard(self) -> list[str]:
        return marks.guard(copy.stamp for copy in self.copies)

    def load_lines(self, output: StrPath | None) -> MovedLoads:
        return MovedLoads(folder_of(output), self.redirected)

    def added_to(self, log: Log) -> Log:
        """Return the run's log with this one added, and without what the copies make untrue.

        An earlier output may load the copy that is now renewed; that makes it no input.
        """
        ours = {os.path.realpath(path) for copy in self.copies for path in copy.own}
        inputs = tuple(path for path in log.inputs if os.path.realpath(path) not in ours)
        places = {load.place for load in self.redirected}
        log = log.without(lambda each: each.code == "include-missing" and each.place in places)
        return replace(log, inputs=inputs) + self.log


def link_models(
    models: ModelSet, rewrites: Sequence[Rewrite], beside: StrPath | None
) -> ModelLinks:
    """Plan the patched copies, by default in a folder beside `beside`. Nothing is written."""
    options, netlist = models.options, models.project.netlist
    has_copy = any(marks.MARKER in k + v for k, v in netlist.root.local_parameters.items())
    log = check_models(models, rewrites, options.patched_models or has_copy)
    if not models.libraries:
        return ModelLinks(log=log)
    from .agreement import against_the_libraries
    from .patching import about_bypasses, about_copies, library_lines, plan_copies

    names = _devices_in_use(models, rewrites)
    if options.patched_models:
        return ModelLinks(log=log + Log.of(against_the_libraries(models, names)))
    in_use = {library.path for name in names if (library := models.library_of(name))}
    planned = plan_copies(models, beside)
    copies = {library: copy for library, copy in planned.items() if library.path in in_use}
    lines = list(library_lines(netlist.main, copies.values()))
    called = _called_wrappers(models, rewrites)
    log += about_copies(copies, lines, models, beside)
    log += Log.of(about_bypasses(copies.values(), netlist, lines, called))
    if not copies:
        log += Log.of(against_the_libraries(models, names))
    redirected = {line.include.load: line.target for line in lines}
    return ModelLinks(list(copies.values()), log, redirected)


def check_models(models: ModelSet, rewrites: Sequence[Rewrite], is_patched: bool) -> Log:
    """Say where the coefficients are from, and what would part the simulation from the report.

    `is_patched` tells that the simulator's wrappers forward our parameters, with or without a
    library in the set.
    """
    names, circuit = _devices_in_use(models, rewrites), models.project.circuit
    log = advice.about_simulator(rewrites, is_patched or bool(models.libraries))
    if not (models.libraries or circuit.main.includes or circuit.main.has_models):
        return log
    from .agreement import about_commands, about_instances, against_the_deck

    if not models.libraries:
        return Log.of(against_the_deck(models.deck, circuit, names)) + log
    _check_units(models, rewrites[0].profile, names)
    transistors = (each for rewrite in rewrites for each in rewrite.flat.transistors)
    findings = [
        *_about_the_other_library(models),
        *about_instances(models, transistors),
        *about_commands(models, names),
    ]
    return _about_cards(models, names) + Log.of(findings) + log


def _devices_in_use(models: ModelSet, rewrites: Sequence[Rewrite]) -> list[str]:
    used = {name for r in rewrites for name, _, _ in r.effects.cases.by_device(models.deck)}
    return [name for name in models.deck.devices if name in used]


def _called_wrappers(models: ModelSet, rewrites: Sequence[Rewrite]) -> list[str]:
    """Return the models on the circuit's X lines, for the devices that the libraries have."""
    is_known = [bool(models.library_of(name)) for name in models.deck.devices] + [False]
    lines = (each for rewrite in rewrites for each in rewrite.flat.transistors)
    return sorted({e.model.lower() for e in lines if e.is_wrapped and is_known[e.device]})


def _check_units(models: ModelSet, profile: Profile, names: Sequence[str]) -> None:
    """One unit of SA and SB serves a whole netlist, and ngspice's goes by each model's version."""
    for name in names:
        device, library = models.deck.devices[name], models.library_of(name)
        if not (library and name in models.remarks and device.stress):
            continue
        version = library.models[name].version
        is_other = version and profile.length_unit_in(version) != profile.length_unit
        if is_other and profile.is_native("stress", device):
            raise InputError(
                f"{library.path}: {name} is of BSIM {version:g} and other devices are of "
                f"{models.deck.simulation.version:g}, for which ngspice reads sa and sb in "
                "different units; give --apply folded"
            )


def _about_cards(models: ModelSet, names: Sequence[str]) -> Log:
    paths = listing(library.path for library in models.libraries)
    lacking = [name for name in names if not models.library_of(name)]
    unread = [models.unread[name] for name in names if name in models.unread]
    if models.options.models and unread:
        raise InputError(unread[0])
    if models.options.models and lacking and lacking == names:
        raise InputError(
            f"{paths}: defines none of the circuit's devices ({listing(names, 5)}); check --models "
            "and --section"
        )
    where = " and ".join(library.description for library in models.libraries)
    given = {effect for name in names for effect in models.card_effects.get(name, ())}
    titles = " and ".join(EFFECTS[effect].title for effect in EFFECTS if effect in given)
    text = f"the {titles} coefficients are from the model cards in {where}"
    if not given:
        text = f"the model cards in {where} have no coefficients for layout effects"
    log = Log.of([note("model-cards", text)] if names else [])
    log += Log.of(
        warning("models-unread", f"{e}. The deck's coefficients stand in") for e in unread
    )
    if lacking:
        text = (
            f"{paths} lacks {listing(lacking)}, so their coefficients are the deck's and their "
            "wrappers are not patched; give their library as a further --models"
        )
        log += warning("device-not-in-library", text)
    return sum((models.remarks.get(name, Log()) for name in names), log)


def _about_the_other_library(models: ModelSet) -> Iterator[Finding]:
    """Say which of a PDK's two libraries was taken, if nothing told which one the user has."""
    deck, options = models.deck, models.options
    is_loaded = any(reading.load for each in models.libraries for reading in each.readings)
    if is_loaded or options.models or not (options.pdk and deck.pdk):
        return
    taken, titles = os.path.relpath(models.libraries[0].path, options.pdk), deck.pdk.titles
    others = [path for path in titles if path != taken and find_files(options.pdk, [path])]
    if taken not in titles or not others:
        return
    choices = " or ".join(f"the {titles[path]} one, {path}" for path in others)
    remedy = "give --bench with your bench"
    if taken == deck.pdk.models[0]:
        remedy += "".join(f", or --rules {name}" for name in deck.simulation.others)
    text = (
        "this PDK has two model libraries, and no .lib line says which one you simulate with. "
        f"Took the {titles[taken]} one, {taken}. For {choices}, {remedy}"
    )
    # A deck that is a variant of the PDK's own was chosen for its library.
    yield (note if deck.extends and deck.name in shipped_names() else warning)(
        "library-assumed", text
    )
