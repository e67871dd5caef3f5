"""Reading back the folder that `structures` wrote."""

import os
from glob import glob

import numpy as np

from ..base.errors import InputError
from ..calibrate.newdeck import device_name
from ..calibrate.sheet import Sheet
from ..deck.schema import Deck
from .module import COLUMNS, ROWS
from .strip import WirePoint
from .structures import LAYOUT, NETLIST, TABLE, TOP, WIRES
from .submission import layout_path


class ChipFolder:
    """The paths of a test chip's files, and the rows of its table."""

    def __init__(self, folder: str, deck: Deck) -> None:
        self.path = folder
        self.layout, self.netlist, self.table, self.wires = (
            os.path.join(folder, name) for name in (LAYOUT, NETLIST, TABLE, WIRES)
        )
        if not os.path.isfile(self.table):
            raise InputError(f"{folder}: holds no {TABLE}; name a folder that 'structures' wrote")
        self.sheet = sheet = Sheet(self.table)
        self.names = [name.lower() for name in sheet.texts("name")]
        self.devices = [
            device_name(deck, name, f"{sheet.place(row)}: ")
            for row, name in enumerate(sheet.texts("device"))
        ]
        self.modules = [name.lower() for name in sheet.texts("module", TOP)]
        l, w = sheet.lengths("l"), sheet.lengths("w")
        sheet.require(np.arange(len(l)), l=l, w=w)
        self.squares = w / l
        self.is_array = "module" in sheet
        tiles = sorted(glob(layout_path("tt_um_*"), root_dir=folder))
        self.is_tile = bool(tiles) and not os.path.exists(self.layout)
        if self.is_tile and len(tiles) > 1:
            raise InputError(f"{folder}: holds both {tiles[0]} and {tiles[1]}; remove the older")
        if self.is_tile:
            self.layout = os.path.join(folder, tiles[0])

    def addresses(self) -> list[tuple[int, int]]:
        """Return each device's row and column."""
        found = list(zip(self.sheet.numbers("row"), self.sheet.numbers("column"), strict=True))
        for at, (row, column) in enumerate(found):
            if row not in range(ROWS) or column not in range(COLUMNS):
                raise InputError(f"{self.sheet.place(at)}: is no address of a module; correct it")
        return [(int(row), int(column)) for row, column in found]

    def wire_points(self) -> dict[str, list[WirePoint]]:
        """Return the points on each module's resistive wires."""
        keys = ("module", "net", "terminal")
        wires = Sheet(self.wires, keys)
        texts = ([text.lower() for text in wires.texts(key)] for key in keys)
        x, width = wires.numbers("x"), wires.numbers(wires.name_of("width"))
        wires.require(np.arange(len(x)), x=x, width=width)
        found: dict[str, list[WirePoint]] = {}
        for module, *point in zip(*texts, x.tolist(), width.tolist(), strict=True):
            found.setdefault(module, []).append(WirePoint(*point))
        if lacking := sorted(set(self.modules) - found.keys()):
            raise InputError(f"{self.wires}: has no wires of {lacking[0]}; draw the folder again")
        return found
