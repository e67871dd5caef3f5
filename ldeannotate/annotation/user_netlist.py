"""The user's netlist in one run: what was read, and the text that it becomes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from ..base.errors import InputError, counted, listing
from ..base.files import display_name
from ..base.log import Log, note, warning
from ..deck.schema import Deck
from ..netlist.cell import Cell, Transistor, with_transistors
from ..netlist.cell_libraries import needed_libraries
from ..netlist.devices import GENERIC_MODELS
from ..netlist.elaborate import Elaborator
from ..netlist.flatten import Flat
from ..netlist.units import GateSizes, Sizes, rescaled, spelled
from ..netlist.writer import Results, Writer
from ..options import Options
from ..spice.document import Definition, Document
from ..spice.edits import LoadLine
from .profile import Profile
from .rewrite import Style


class UserNetlist:
    """A netlist with its libraries, as read once and written as often as needed."""

    def __init__(
        self, document: Document, deck: Deck, options: Options, bench: Document | None = None
    ) -> None:
        """`bench` is the bench with the netlist in it. It may supply parameters and cells."""
        self.document, self.deck, self.options = document, deck, options
        self.libraries = [Document(each, document.graph) for each in options.libraries]
        self.libraries += needed_libraries(document, self.libraries, deck, options.pdk, bench)
        with self.missing_includes_first():
            self.elaborator = Elaborator(
                self.document, self.libraries, deck, options.scale, options.w_per_finger, bench
            )
        self.profile = Profile(
            deck, options.simulator, options.apply, self.elaborator.devices.scale
        )
        self.style = Style(options.fingers, options.rounding)
        self._reading = Log()

    def circuits(self, tops: Sequence[Definition], gates: GateSizes | None = None) -> list[Cell]:
        """Elaborate these subcircuits. Some of them must hold a transistor of the deck.

        This settles the netlist's unit, and so the `profile`: by the layout's gates, if given.
        """
        with self.missing_includes_first():
            cells = [self.elaborator.top(definition) for definition in tops]
            self._require_transistors(cells)
            cards, scale = self.elaborator.transistors(), self.elaborator.devices.scale
            # Any size does for a device that stays unchanged, so it tells nothing of the unit.
            is_unchanged = [*self.deck.unchanged(), False]
            sizes = Sizes([card for card in cards if not is_unchanged[card.device]], scale)
            unit, self._reading = self._unit(sizes, gates)
        self.profile = self.profile._replace(scale=unit)
        if self.options.w_per_finger and (count := sum(card.nf > 1 for card in cards)):
            self._reading += note(
                "w-per-finger",
                f"W is read as one finger's on {counted(count, 'instance line')}; "
                "your models must do so too",
            )
        if gates is None and (count := sum(card.is_empty for card in cards)):
            self._reading += warning(
                "size-zero", f"left unchanged: {counted(count, 'instance line')} of size zero"
            )
        if gates is None and self.has_generic_models:
            cells = self._with_first_devices(cells)
        if unit == scale:
            return cells
        return [with_transistors(cell, partial(rescaled, factor=unit / scale)) for cell in cells]

    def _with_first_devices(self, cells: Sequence[Cell]) -> list[Cell]:
        """With no gate to go by, a bare model is the deck's first device of its polarity."""
        devices, names = self.elaborator.devices, list(self.deck.devices)
        types: list[str] = [device.type for device in self.deck.devices.values()]
        taken = {
            model: types.index(GENERIC_MODELS[model])
            for model in devices.models_used
            if model not in devices.models and GENERIC_MODELS.get(model) in types
        }
        devices.models = devices.models | taken

        def named(card: Transistor) -> Transistor:
            device = taken.get(card.model.lower().lstrip("/"), card.device)
            return card if card.is_empty else card._replace(device=device)

        which = listing(f"{model} as {names[index]}" for model, index in taken.items())
        if taken:
            self._reading += note("bare-models", f"with no layout to go by, took {which}")
        return [with_transistors(cell, named) for cell in cells]

    def _unit(self, sizes: Sizes, gates: GateSizes | None) -> tuple[float, Log]:
        """Our lengths are written in the unit of W and L, so they are right whenever those are."""
        name, units = display_name(self.document.main.path), sizes.better_units(gates)
        if len(units) == 1 and not self.options.scale:
            unit, option = spelled(units[0]), self.document.scale
            why = "agree with the gates" if gates else "are of a real size"
            text = (
                f"W and L {why} only with '.option scale={unit}', so our lengths are in "
                "that unit too; simulate with it"
            )
            text += f" in place of the one at {option.place}" if option else ""
            return units[0], Log() + note("unit-inferred", text, name)
        if not sizes.are_real(sizes.scale):
            raise sizes.refusal(units)
        scales = " or ".join(map(spelled, units))
        text = f"no L agrees with a gate's; with --scale {scales} they do"
        return sizes.scale, Log.of([warning("unit-unclear", text, name)] if units else [])

    @property
    def has_generic_models(self) -> bool:
        """Whether some transistor has a bare model, such as `nfet`, that the deck does not name."""
        devices = self.elaborator.devices
        return bool(devices.models_used.keys() & GENERIC_MODELS.keys() - devices.models.keys())

    @contextmanager
    def missing_includes_first(self) -> Iterator[None]:
        """What is missing in a netlist is most likely in a file that was not found."""
        try:
            yield
        except InputError as error:
            if missing := [text for d in (self.document, *self.libraries) for text in d.missing]:
                raise InputError("\n".join([*missing[:5], str(error)])) from None
            raise

    def flatten(self, circuit: Cell, share_copies: bool = False) -> Flat:
        return Flat(circuit, self.deck, self.options.limits, share_copies)

    def log(self) -> Log:
        documents = [self.document, *self.libraries]
        facts = {"netlist": f"sha256:{self.document.sha256}"}
        if self.libraries:
            facts["library"] = " ".join(f"sha256:{each.sha256}" for each in self.libraries)
        facts["simulator"] = self.options.simulator
        return sum((document.log() for document in documents), Log(facts=facts)) + self._reading

    def text(
        self,
        results: Sequence[Results],
        facts: Mapping[str, str],
        load_line: LoadLine,
        guard: Sequence[str] = (),
    ) -> bytes:
        return Writer(self.document, self.libraries, load_line).write(results, facts, guard)

    def _require_transistors(self, cells: Sequence[Cell]) -> None:
        name = display_name(self.document.main.path)
        if not any(cell.holds_transistors for cell in cells):
            boxes = listing((box for cell in cells for box in self.flatten(cell).black_boxes()), 5)
            remedy = (
                f"give the bodies of {boxes} with --pdk or --library"
                if boxes
                else "check --subckt and --rules"
            )
            raise InputError(f"{name}: the circuit holds no transistor; {remedy}")
        models = self.elaborator.devices.models_used
        is_known = models.keys() & self.elaborator.devices.models.keys()
        if not (is_known or self.has_generic_models):
            raise InputError(
                f"{name}: deck {self.deck.name} has none of its models ({listing(models, 5)}); "
                "check --rules, or add them to a device's 'models' in a deck that extends it"
            )
