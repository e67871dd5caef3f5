"""The stage that settles what is known of the process: the deck, and the user's model cards."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..annotation.printing import at_printing_corner
from ..base.errors import InputError
from ..base.files import StrPath
from ..base.log import Log
from ..deck.pdk import choose_deck
from ..deck.schema import Deck
from ..options import Options

if TYPE_CHECKING:
    from ..simulate.library import ModelLibrary


class Process(NamedTuple):
    deck: Deck
    log: Log
    libraries: "tuple[ModelLibrary, ...]" = ()
    """The model libraries whose coefficients `deck` holds."""
    remarks: Mapping[str, Log] = {}
    """By device: what to say of its cards, if the circuit uses it."""
    unread: Mapping[str, str] = {}
    """By device: why its cards gave no coefficients."""
    measured: tuple[str, ...] = ()
    """The devices whose gm/Id and mobility gain are from the cards."""

    def library_of(self, device: str) -> "ModelLibrary | None":
        return next((each for each in self.libraries if device in each.models), None)


def load_process(
    rules: StrPath | None, options: Options, netlist: StrPath | None = None
) -> Process:
    """The deck, with the coefficients of --models or of the PDK's cards where there are any.

    The `.lib` lines of `netlist` choose the section, and among a PDK's libraries.
    """
    process = deck_alone(rules, options)
    if options.models or options.pdk:
        from .model_cards import with_given_cards, with_on_state_of_fits

        process = with_on_state_of_fits(with_given_cards(process, options, netlist), options)
    for flag in ("section", "patched_dir"):
        if getattr(options, flag) and not process.libraries:
            raise InputError(f"--{flag.replace('_', '-')} needs a model library; give --models")
    return process


def deck_alone(rules: StrPath | None, options: Options) -> Process:
    """The deck as it holds for the chosen simulator."""
    deck, files, sha256 = choose_deck(rules, options.pdk, options.limits)
    given = deck.simulation
    simulation = given.replace(
        forwards=given.forwards_in.get(options.simulator, given.forwards),
        # Xyce picks a bin by the card's whole W, whatever NF is.
        bin_width="total" if options.simulator == "xyce" else given.bin_width,
        own_bins=given.own_bins and options.simulator == "ngspice",
    )
    log = Log(tuple(files), {"deck": f"{deck.title} sha256:{sha256}"})
    if corner := options.printing_corner:
        deck = at_printing_corner(deck, corner)
        log += Log(facts={"printing": corner.lower()})
    if options.taps_by_contact:
        deck = deck.replace(stack=deck.stack.replace(taps_by_contact=True))
        log += Log(facts={"taps": "by contact"})
    return Process(deck.replace(simulation=simulation), log)
