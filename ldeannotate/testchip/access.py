"""How a tester reaches an array: through probes on its pads, or through the pins of a tile."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError, listing
from ..deck.schema import Deck
from .benches import MosInstance, TesterBench, Wiring, block_bench, split_logic
from .folder import ChipFolder
from .module import (
    COLUMN_PADS,
    FORCED_CURRENT,
    INPUT_SUPPLY,
    ROW_PADS,
    SUPPLY,
    TILE_ROW_PADS,
    shifter_input,
)
from .tester import Tester

_PROBE_OHMS = 5.0
Circuits = Mapping[str, Sequence[MosInstance]]
"""The transistors of each subcircuit."""


def device_in_row(chip: ChipFolder, circuits: Circuits, row: int) -> MosInstance:
    """Return the transistor that a row of the chip's table names."""
    name, elements = chip.names[row], circuits.get(chip.modules[row], ())
    if not (found := next((each for each in elements if each.name == name), None)):
        raise InputError(f"{chip.sheet.place(row)}: {chip.netlist} has no {name}; correct the row")
    return found


class ArrayAccess:
    """The supplies, the path's resistance and the pins' limits of one array."""

    def __init__(
        self, chip: ChipFolder, deck: Deck, vdda: float | None, path_resistance: float | None
    ) -> None:
        """`vdda` and `path_resistance` replace the deck's."""
        if not (chip.is_array and deck.array and (deck.array.tile or not chip.is_tile)):
            raise InputError(
                f"{chip.path}: holds no array of deck {deck.name}; draw one with 'structures "
                "--array', or give --compensation direct"
            )
        self.chip, self.array = chip, deck.array
        self.tile = tile = deck.array.tile if chip.is_tile else None
        self.vdda = vdda or (tile.vapwr if tile else deck.array.vdda)
        usual = tile.path_resistance if tile else _PROBE_OHMS
        self.path_resistance = usual if path_resistance is None else path_resistance
        self.rails = -inf, inf
        """The range of a pin's voltage. A bare pad under a probe has no diodes, and so no limit."""
        if tile or path_resistance is not None:
            self.rails = -deck.array.overshoot, self.vdda + deck.array.overshoot

    def benches(
        self, rows: Sequence[int], circuits: Circuits, tester: Tester
    ) -> Iterator[tuple[list[int], TesterBench]]:
        """Yield each block's rows of the table and its bench. Identical decoders run once."""
        chip = self.chip
        addresses, points = chip.addresses(), chip.wire_points()
        decoded: dict[object, dict[str, Floats]] = {}
        for own in _grouped(rows, chip.modules):
            module, own = chip.modules[own[0]], sorted(own, key=lambda row: addresses[row])
            names = {row: device_in_row(chip, circuits, row).name for row in own}
            logic, analog = split_logic(circuits[module])
            codes = np.array([addresses[row] for row in own]).T
            if (key := (codes.tobytes(), *(element.nets for element in logic))) not in decoded:
                decoded[key] = tester.decode(logic, self._address_levels(codes), self._supplies())
            wiring = Wiring(points[module], self.array.sheet_resistance, self.path_resistance)
            for at in _grouped(range(len(own)), codes[0].tolist()):
                block = [own[k] for k in at]
                selects = {net: levels[at] for net, levels in decoded[key].items()}
                yield block, block_bench(analog, selects, [names[row] for row in block], wiring)

    def _supplies(self) -> dict[str, float]:
        return {SUPPLY: self.vdda} | ({INPUT_SUPPLY: self.tile.vdpwr} if self.tile else {})

    def _address_levels(self, codes: Floats) -> dict[str, Floats]:
        """Return the voltage on each address input, from rows of row and column numbers."""
        pads = (TILE_ROW_PADS if self.tile else ROW_PADS), COLUMN_PADS
        bits = {
            pad: code.astype(int) >> bit & 1
            for own, code in zip(pads, codes, strict=True)
            for bit, pad in enumerate(own)
        }
        if self.tile:
            return {shifter_input(pad): self.tile.vdpwr * bit for pad, bit in bits.items()}
        return {pad: self.vdda * bit for pad, bit in bits.items()}

    def check_pins(self, rows: Sequence[int], voltages: Floats, currents: Floats) -> None:
        """Refuse readings for which a force pin left the rails, or carried too much current."""
        low, high = self.rails
        names = np.array(self.chip.names)[list(rows)]
        beyond = np.maximum(low - voltages, voltages - high)
        if beyond.max() > 0:
            pin, worst = np.unravel_index(beyond.argmax(), beyond.shape)
            ohms = self.path_resistance - beyond[pin, worst] / abs(currents[worst])
            remedy = "draw narrower gates, or give a lower --vdd"
            if ohms >= 1:
                remedy = f"a path of at most {ohms // 1:.0f} Ω would do; or {remedy}"
            raise InputError(
                f"{self.chip.path}: the Idsat of {listing(names[beyond.max(axis=0) > 0], 5)} "
                f"cannot be read through {self.path_resistance:g} Ω. For {names[worst]}, the pin "
                f"{FORCED_CURRENT[pin]} would be at {voltages[pin, worst]:.2f} V, and a diode "
                f"conducts beyond the rails ({low:g} V to {high:g} V); {remedy}"
            )
        if self.tile and (too_much := currents > self.tile.most_current).any():
            raise InputError(
                f"{self.chip.path}: the Idsat of {listing(names[too_much], 5)} is more than the "
                f"{self.tile.most_current * 1e3:g} mA that a pin carries; draw narrower gates"
            )


def _grouped(rows: Sequence[int], keys: Sequence[object]) -> list[list[int]]:
    groups: dict[object, list[int]] = {}
    for row in rows:
        groups.setdefault(keys[row], []).append(row)
    return list(groups.values())
