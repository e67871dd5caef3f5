"""Choosing the device and the sizes of a tile, and filling it. Lengths are in microns."""

import re
from collections.abc import Callable, Sequence
from math import floor

import numpy as np

from ..base.errors import InputError, counted, listing
from ..calibrate.newdeck import device_name
from ..deck.array import AddressableArray
from ..deck.drawing_rules import DrawingRules
from .device_rules import DeviceRules
from .module import TILE_ROW_PADS, tile_module
from .order import SizeLimit, StructuresRequest, gate_sizes, length_refusal, size_refusal
from .plan import GateSize
from .tile import TileLayout
from .tile_plan import (
    DIFFUSION_SWEEP_LENGTH,
    WELL_SWEEP_LENGTH,
    WIDTH_STEP,
    best_width,
    plan_tile,
    well_blocks,
)
from .writer import microns

_NAME = re.compile(r"tt_um_[A-Za-z0-9_]+")
_SWITCH_AND_WIRES = 120.0
"""Ohms inside the tile: about 60 in a force switch, and up to 60 in the wires to it."""


class TileOrder:
    """It checks a request for a tile. `fill` draws it with as many blocks as fit."""

    def __init__(
        self, base: DrawingRules[float], array: AddressableArray, request: StructuresRequest
    ) -> None:
        if array.tile is None:
            raise InputError(
                f"deck {base.deck.name} has no 'tile' in its 'array' section, so it cannot draw "
                "for Tiny Tapeout; give a deck that has one, or leave out --tiny-tapeout"
            )
        if not _NAME.fullmatch(request.tiny_tapeout or ""):
            raise InputError(
                f"--tiny-tapeout '{request.tiny_tapeout}' is no name for a project; it must start "
                "with tt_um_ and go on with letters, digits and underscores"
            )
        if request.replicas > 1:
            raise InputError("a tile is filled with as many replicas as fit; leave out --replicas")
        self.base, self.array, self.tile = base, array, array.tile
        self.rules = rules = DeviceRules(base, self._device(request.devices))
        lengths, widths, least = request.lengths, request.widths, base.least_length(rules.device)
        self.well_sizes = self._sizes(
            lengths or [WELL_SWEEP_LENGTH], widths, lambda l: best_width(rules, l)
        )
        self.diffusion_sizes = self._sizes(
            lengths or [max(DIFFUSION_SWEEP_LENGTH, least)], widths, lambda _: base.width
        )
        for size in dict.fromkeys(self.diffusion_sizes + self.well_sizes):
            if refusal := length_refusal(rules, size) or size_refusal(
                rules, size, self._widest(size)
            ):
                raise InputError(refusal)

    def _sizes(
        self, lengths: Sequence[float], widths: Sequence[float], usual: Callable[[float], float]
    ) -> list[GateSize]:
        """Without `widths`, each length gets its `usual` one, or less if the pins need that."""
        device = self.rules.device
        if widths:
            return gate_sizes(device, lengths, widths)
        chosen = ((l, min(usual(l), self._pin_limit(l).value)) for l in sorted(set(lengths)))
        return [GateSize(device, l, w) for l, w in chosen]

    def _device(self, given: Sequence[str]) -> str:
        known = self.tile.currents
        names = list(dict.fromkeys(device_name(self.base.deck, name) for name in given or known))
        if given and len(names) > 1:
            raise InputError("a tile holds one kind of device; give one --device")
        if names[0] not in known:
            raise InputError(
                f"a tile cannot measure {names[0]} through switches at {self.tile.vapwr:g} V; "
                f"give one of {listing(known, len(known))} as --device"
            )
        return names[0]

    def _pin_limit(self, l: float) -> SizeLimit:
        """Return the greatest W whose Idsat keeps the pins within the rails."""
        tile, overshoot = self.tile, self.array.overshoot
        lengths, currents = list(map(microns, tile.lengths)), tile.currents[self.rules.device]
        per_micron = 1e-6 * np.exp(np.interp(np.log(l), np.log(lengths), np.log(currents)))
        most = min(overshoot / (tile.path_resistance + _SWITCH_AND_WIRES), tile.most_current)
        reason = (
            f"at L = {l:g} µm draws over {most * 1e3:.2g} mA, which takes a pin more than "
            f"{overshoot:g} V below ground through the tile's {tile.path_resistance:g} Ω"
        )
        return SizeLimit(round(floor(most / per_micron / WIDTH_STEP) * WIDTH_STEP, 6), reason)

    def _widest(self, size: GateSize) -> SizeLimit:
        """Return a limit that is exact if the size is beyond it."""
        limit = self._pin_limit(size.l)
        tried = min(max(self.rules.snapped(size.w), self.rules.least_width), limit.value)
        if tried <= self.base.width or self._fits(size._replace(w=tried)):
            return limit
        low, high = round(self.base.width / WIDTH_STEP), floor(tried / WIDTH_STEP) + 1
        while high - low > 1:
            middle = (low + high) // 2
            if self._fits(size._replace(w=round(middle * WIDTH_STEP, 6))):
                low = middle
            else:
                high = middle
        reason = f"at L = {size.l:g} µm makes a block of devices too long for the tile"
        return SizeLimit(round(low * WIDTH_STEP, 6), reason)

    def _fits(self, size: GateSize) -> bool:
        """Return whether a tile can be filled with this size alone."""
        return self._filled([size], [size]) is not None

    def _filled(
        self, well_sizes: Sequence[GateSize], diffusion_sizes: Sequence[GateSize]
    ) -> TileLayout | None:
        """Return the tile with the most blocks, or None if one of a well size does not fit."""
        count = 2 ** len(TILE_ROW_PADS)
        while well_blocks(count) >= len(well_sizes):
            blocks = plan_tile(self.rules, well_sizes, diffusion_sizes, count)
            layout = TileLayout(
                self.base, self.array, tile_module(self.base.deck, self.array, blocks)
            )
            if layout.folded.blocks == count:
                return layout
            # The blocks of SA and SB come last and are lower, so more may fit than did here.
            count = min(count - 1, layout.folded.blocks + 2)
        return None

    def fill(self) -> TileLayout:
        if layout := self._filled(self.well_sizes, self.diffusion_sizes):
            return layout.draw()
        most = len(self.well_sizes) - 1
        while most > 1 and not self._filled(self.well_sizes[:most], self.diffusion_sizes):
            most -= 1
        raise InputError(
            f"{counted(len(self.well_sizes), 'size')} do not fit a tile, which has room for "
            f"{most} of them; give fewer of --length and --width"
        )
