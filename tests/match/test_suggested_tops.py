"""A netlist with the top's name keeps the top, and a suggested --top or --subckt works."""

import re
import shlex
from pathlib import Path

import gdstk
import pytest

from ldeannotate.match import budget
from tests.netlist.test_tops import holding, subcircuit, switch
from tests.support import spice
from tests.support.drawing import NFET, Sketch

WRAPPED = subcircuit("sw") + ".subckt chip d g s\nX1 d g s sw\n.ends\n"


def loose(name, w=3):
    sketch = Sketch(name)
    sketch.row("p q r", w=w)
    return sketch.wire().cell


@pytest.fixture
def annotate(run):
    def on(text, *tops, code):
        """Every choice of flags that the run suggests is tried too, and must work."""
        library = gdstk.Library()
        library.add(*{cell for top in tops for cell in (top, *top.dependencies(True))})
        library.write_gds("t.gds")
        Path("in.spice").write_text(text)
        command = "annotate", "t.gds", "in.spice", "--rules", "sky130", "-j", "1"
        result = run(*command, code=code)
        flags = re.findall(r"--(?:top|subckt) (?!chooses|or\b)\w+(?: --subckt \w+)?", result.stderr)
        for each in flags:
            run(*command, *shlex.split(each))
        return result, flags

    return on


def test_a_wrapper_with_the_tops_name_is_annotated_among_loose_cells(annotate):
    chip = holding(gdstk.Cell("chip"), switch("sw", 0.29), loose("a"), loose("b", 4))
    chip.add(gdstk.rectangle((-3, 29), (-1, 32), 64, 20))
    result, _ = annotate(WRAPPED, chip, code=0)
    values = spice.values(result.stdout, "chip")["x1/xn"]
    assert values["sa"] == 0.29 and values["sca"] > 0, "the well is the chip's, not the block's"
    assert "1 of 3 gates in chip" in result.stderr
    assert "2 gates with no transistor in the netlist" in result.stderr
    assert "so the top was kept" in result.stderr


@pytest.mark.parametrize("twin", ["placed again", "loose"])
def test_it_is_refused_where_a_transistor_has_two_places(annotate, twin):
    block = switch("sw", 0.29)
    chip = holding(gdstk.Cell("chip"), block, block if twin == "placed again" else loose("a", 1))
    _, flags = annotate(WRAPPED, chip, code=2)
    assert "--top sw --subckt chip" in flags and "--top chip" in flags


def test_a_cell_that_fits_better_but_has_faults_is_not_suggested(annotate):
    more = f"XM p q r s {NFET} w=0.5 l=0.15\n"
    chip = holding(switch("chip", 2), switch("sw", 0.29))
    result, flags = annotate(subcircuit("chip", more), chip, code=3)
    assert not flags and "some transistors find no gate there either" in result.stderr


BENCH = subcircuit("sw") + ".subckt pad a\nR1 a 0 1k\n.ends\n"
BENCH += f"X1 d g 0 sw\nX2 d pad\nXL d d vdd 0 {NFET} w=9 l=1\n"


def test_only_the_block_that_matches_is_suggested_for_a_bench(annotate):
    _, flags = annotate(
        BENCH, holding(gdstk.Cell("top"), switch("sw", 0.29), gdstk.Cell("pad")), code=3
    )
    assert flags == ["--subckt sw"]


def test_no_block_is_suggested_that_would_fail_too(annotate):
    _, flags = annotate(
        BENCH.replace("w=1", "w=2"), holding(gdstk.Cell("top"), switch("sw", 0.29)), code=3
    )
    assert not flags


def test_of_several_top_cells_the_one_that_matches_is_suggested(annotate):
    logo = gdstk.Cell("logo").add(gdstk.rectangle((0, 0), (1, 1), 68, 20))
    result, flags = annotate(subcircuit("mine"), logo, loose("a"), switch("b", 0.29), code=2)
    assert "several top cells (a, b, logo)" in result.stderr and flags == ["--top b"]


def test_of_several_subcircuits_the_one_that_matches_is_suggested(annotate):
    text = subcircuit("old").replace("w=1", "w=2") + subcircuit("new")
    result, flags = annotate(text, switch("b", 0.29), code=2)
    assert flags == ["--subckt new"] and "--each-cell" not in result.stderr


def test_where_no_choice_matches_none_is_suggested(annotate):
    result, flags = annotate(subcircuit("mine"), loose("a"), loose("b", 4), code=2)
    assert not flags and "none matches in full" in result.stderr


def test_a_search_that_the_budget_cuts_short_says_so(annotate, monkeypatch):
    monkeypatch.setattr(budget, "_LEAST_EFFORT", 0)
    monkeypatch.setattr(budget, "_EFFORT_PER_GATE", 0)
    result, _ = annotate(subcircuit("mine"), holding(switch("chip", 2), switch("sw", 0.29)), code=0)
    assert "not all cells under it were tried" in result.stderr
