"""The user's netlist in one run: what was read, and the text that it becomes."""

import os
from collections.abc import Sequence

from .annotation import advice
from .annotation.profile import Profile
from .annotation.rewrite import Rewrite, Style
from .deck.load import LoadedDeck
from .errors import InputError, listing
from .files import STANDARD_STREAM, StrPath, display_name
from .netlist.cell import Cell
from .netlist.document import Document
from .netlist.elaborate import Elaborator
from .netlist.flatten import Flat
from .netlist.writer import Results, Writer
from .options import Options
from .outcome import Outcome


class Netlist:
    """A netlist with its libraries, as read once and written as often as needed."""

    def __init__(self, path: StrPath, rules: LoadedDeck, options: Options) -> None:
        self.deck, self.options = rules.deck, options
        self.document = Document(path, options.limits)
        self.libraries = [Document(each, options.limits) for each in options.libraries]
        self.elaborator = Elaborator(self.document, self.libraries, self.deck, options.scale)
        self.profile = Profile(
            self.deck, options.simulator, options.apply, self.elaborator.devices.scale
        )
        self.style = Style(options.fingers, options.rounding)
        self.rewrites: list[Rewrite] = []

    def describe(self, outcome: Outcome) -> None:
        documents = [self.document, *self.libraries]
        outcome.inputs += [path for document in documents for path in document.files]
        outcome.warnings += [text for document in documents for text in document.warnings]
        outcome.warnings += advice.simulator_warnings(self.rewrites, self.options.patched_models)
        outcome.facts["netlist"] = f"sha256:{self.document.sha256}"
        if self.libraries:
            outcome.facts["library"] = " ".join(f"sha256:{each.sha256}" for each in self.libraries)
        outcome.facts["simulator"] = self.options.simulator

    def require_transistors(self, cells: Sequence[Cell]) -> None:
        name = display_name(self.document.main.path)
        if not any(cell.holds_transistors for cell in cells):
            flats = [Flat(cell, self.deck, self.options.limits) for cell in cells]
            boxes = listing((box for flat in flats for box in flat.black_boxes()), 5)
            remedy = (
                f"give the bodies of {boxes} with --library"
                if boxes
                else "check --subckt and --rules"
            )
            raise InputError(
                "\n".join(
                    [f"{name}: the circuit holds no transistor; {remedy}", *self.document.warnings]
                )
            )
        models = self.elaborator.devices.models_used
        if not models.keys() & self.elaborator.devices.models.keys():
            raise InputError(
                f"{name}: deck {self.deck.name} has none of its models ({listing(models, 5)}); "
                "check --rules, or add them to a device's 'models' in a deck that extends it"
            )

    def text(
        self, results: Sequence[Results], facts: dict[str, str], output: StrPath | None
    ) -> bytes:
        folder = os.path.dirname(output) if output and output != STANDARD_STREAM else ""
        return Writer(self.document, self.libraries, folder).write(results, facts)
