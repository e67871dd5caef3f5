"""The stage that sees to it that our values reach the simulator's models.

The readers of model libraries are imported only for a run that has one.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..annotation import advice
from ..annotation.profile import Profile
from ..annotation.rewrite import Rewrite
from ..base.errors import InputError, listing
from ..base.files import STANDARD_STREAM, StrPath, decode
from ..base.log import Log
from ..options import Options
from ..spice.document import Document
from ..spice.marks import MARKER
from .process import Process

if TYPE_CHECKING:
    from ..simulate.patch import PatchedCopy


class Delivery(NamedTuple):
    """The patched copies that an annotated netlist is bound to, and what there is to say."""

    copies: "Sequence[PatchedCopy]" = ()
    log: Log = Log()
    mended: tuple[str, ...] = ()
    """The netlist's warnings of a missing file, where the output loads a copy in its place."""

    @property
    def files(self) -> dict[str, bytes]:
        """To be written together with the netlist."""
        return {path: data for copy in self.copies for path, data in copy.outdated.items()}

    def bound(self, netlist: bytes, output: StrPath | None) -> bytes:
        """The netlist with its model lines pointed at the copies, and guarded against others."""
        if not self.copies:
            return netlist
        from ..simulate.loading import bound

        data = decode(netlist, "the annotated netlist")
        return data.encode(bound(data.text, os.fspath(output or STANDARD_STREAM), self.copies))

    def added_to(self, log: Log) -> Log:
        """An earlier output may load the copy that is now renewed; that makes it no input."""
        ours = {os.path.realpath(path) for copy in self.copies for path in copy.own}
        inputs = tuple(path for path in log.inputs if os.path.realpath(path) not in ours)
        log = log.without(lambda finding: finding.message in self.mended)
        return replace(log, inputs=inputs) + self.log


def deliver(
    process: Process,
    netlist: Document,
    rewrites: Sequence[Rewrite],
    options: Options,
    beside: StrPath | None,
) -> Delivery:
    """Nothing is written yet. By default the copies go into a folder beside the file `beside`."""
    used = {name for r in rewrites for name, _, _ in r.effects.cases.by_device(process.deck)}
    names = [name for name in process.deck.devices if name in used]
    is_patched = options.patched_models or bool(process.libraries) or _needs_a_copy(netlist)
    log = advice.about_simulator(rewrites, is_patched)
    if not (process.libraries or netlist.main.includes):
        return Delivery(log=log)
    from .binding import about_copies, mended_lines, plan_copies
    from .other_models import other_aliases, other_cards, other_models

    if not process.libraries:
        return Delivery(log=other_models(process.deck, netlist, names) + log)
    _check_units(process, rewrites[0].profile, names)
    log = other_aliases(process, rewrites) + log
    log = _about_cards(process, names, bool(options.models)) + log
    if options.patched_models:
        return Delivery(log=log + other_cards(process, netlist, names))
    in_use = {library.path for name in names if (library := process.library_of(name))}
    planned = plan_copies(process.libraries, options, beside)
    copies = {library: copy for library, copy in planned.items() if library.path in in_use}
    log += about_copies(copies, netlist, _called_wrappers(process, rewrites), beside)
    if not copies:
        log += other_cards(process, netlist, names)
    return Delivery(list(copies.values()), log, mended_lines(list(copies.values()), netlist))


def _needs_a_copy(netlist: Document) -> bool:
    """Whether it loads a patched copy, or keeps the guard of an earlier run."""
    return any(MARKER in name + value for name, value in netlist.root.local_parameters.items())


def _called_wrappers(process: Process, rewrites: Sequence[Rewrite]) -> list[str]:
    """The models on the circuit's X cards, for the devices that the libraries have."""
    is_known = [bool(process.library_of(name)) for name in process.deck.devices] + [False]
    cards = (card for rewrite in rewrites for card in rewrite.flat.transistors)
    return sorted({c.model.lower() for c in cards if c.is_wrapped and is_known[c.device]})


def _check_units(process: Process, profile: Profile, names: Sequence[str]) -> None:
    """One unit of SA and SB serves a whole netlist, and ngspice's goes by each card's version."""
    for name in names:
        device, library = process.deck.devices[name], process.library_of(name)
        if not (library and name in process.remarks and device.stress):
            continue
        version = library.models[name].version
        is_other = version and profile.length_unit_in(version) != profile.length_unit
        if is_other and profile.is_native("stress", device):
            raise InputError(
                f"{library.path}: {name} is of BSIM {version:g} and other devices are of "
                f"{process.deck.simulation.version:g}, for which ngspice reads sa and sb in "
                "different units; give --apply folded"
            )


def _about_cards(process: Process, names: Sequence[str], is_named: bool) -> Log:
    paths = listing(library.path for library in process.libraries)
    lacking = [name for name in names if not process.library_of(name)]
    unread = [process.unread[name] for name in names if name in process.unread]
    if is_named and unread:
        raise InputError(unread[0])
    if is_named and lacking and lacking == names:
        raise InputError(
            f"{paths}: defines none of the circuit's devices ({listing(names, 5)}); check --models "
            "and --section"
        )
    sections = (f"{e.path}{f', section {e.section}' * bool(e.section)}" for e in process.libraries)
    log = Log(notes=(f"coefficients are from the cards in {' and '.join(sections)}",))
    log += Log(warnings=tuple(f"{text}. The deck's coefficients stand in" for text in unread))
    if lacking:
        warning = (
            f"{paths} lacks {listing(lacking)}, so their coefficients are the deck's and their "
            "wrappers are not patched; give their library as a further --models"
        )
        log += Log(warnings=(warning,))
    return sum((process.remarks.get(name, Log()) for name in names), log)
