"""Leaving out cuts changes no net."""

import gdstk
import pytest

from ldeannotate.base.limits import Limits
from ldeannotate.deck.load import load_deck
from ldeannotate.extract.run import Effort, extract, read_hierarchies
from ldeannotate.extract.workers import Job
from ldeannotate.layout.file import LayoutFile
from ldeannotate.layout.wiring import WiringLayers
from tests.support.drawing import save

MET3, VIA3, MET4, CAPM = (70, 20), (70, 44), (71, 20), (89, 44)


def pad(placed, *upper):
    """110 × 110 cuts on a square of metal 3, under these shapes of metal 4."""
    cell = gdstk.Cell("pad").add(gdstk.rectangle((0, 0), (56, 56), *MET3), *upper)
    cut = gdstk.Cell("cut").add(gdstk.rectangle((0, 0), (0.2, 0.2), *VIA3))
    cell.add(gdstk.Reference(cut, (0.5, 0.5), columns=110, rows=110, spacing=(0.5, 0.5)))
    return cell if placed else cell.flatten()


def nets(folder, top, **points):
    """Which of these points on metal 4 are joined to metal 3, and how many shapes were traced."""
    top.add(gdstk.Label("below", (0.1, 0.1), layer=70, texttype=5))
    top.add(*(gdstk.Label(name, at, layer=71, texttype=5) for name, at in points.items()))
    deck, file = load_deck("sky130", Limits())[0], LayoutFile(save(folder / "t.gds", top), Limits())
    (hierarchy,) = read_hierarchies(file, [top.name], deck, Limits())
    found = dict(extract(Job([hierarchy], deck, True), Effort(1))[0].nets.labels)
    joined = {name for name in points if found[name] == found["below"]}
    return joined, hierarchy.weight[hierarchy.top]


@pytest.mark.parametrize("placed", [True, False])
def test_each_plate_keeps_a_cut_and_so_does_a_wire_from_outside(tmp_path, placed):
    left = gdstk.rectangle((0, 0), (27.9, 56), *MET4)
    right = gdstk.Polygon([(28.3, 0), (56, 0), (56, 53), (53, 56), (28.3, 56)], *MET4)
    top = gdstk.Cell("top").add(gdstk.Reference(pad(placed, left, right), rows=2, spacing=(0, 99)))
    top.add(gdstk.rectangle((55.05, 55.05), (60, 55.15), *MET4))  # In the corner that is cut off.
    top.add(gdstk.rectangle((55.5, 55.5), (60, 55.6), *MET4))  # Beside the last cut.
    joined, shapes = nets(tmp_path, top, left=(1, 1), right=(50, 1), on=(59, 55.1), off=(59, 55.55))
    assert joined == {"left", "right", "on"} and shapes < 400


def test_cuts_stay_where_a_capacitor_may_hide_some(tmp_path):
    top = gdstk.Cell("top").add(
        gdstk.Reference(pad(True, gdstk.rectangle((0, 0), (56, 56), *MET4)))
    )
    top.add(gdstk.rectangle((0, 0), (56, 30), *CAPM), gdstk.rectangle((0, 31), (56, 56), *CAPM))
    assert nets(tmp_path, top, above=(1, 1))[0] == {"above"}


def test_a_via_that_depends_on_a_whole_plate_is_read_beyond_a_tile():
    deck = load_deck("gf180mcu", Limits())[0]
    via2, via3, plate = (38, 0), (40, 0), (75, 0)
    assert not WiringLayers(deck, {via2, via3}).far
    assert WiringLayers(deck, {via2, via3, plate}).far == {via2, via3, plate}
