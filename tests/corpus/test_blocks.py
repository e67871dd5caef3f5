"""A real memory, whose cells differ between layout and netlist, by blocks and flat."""

import ldeannotate
from ldeannotate.blocks import search
from tests.support import spice

SRAM = "RM_IHPSG13_1P_256x8_c3_bm_bist"


def test_every_transistor_gets_the_values_of_the_flat_match(corpus, monkeypatch):
    def annotated(by_blocks):
        files = (corpus / "sg13g2/sram" / f"{SRAM}.{ending}" for ending in ("gds", "cdl"))
        result = ldeannotate.annotate(*files, "sg13g2", options=ldeannotate.Options(jobs=1))
        assert result._outcome.matched[0].match.by_blocks == by_blocks
        return spice.values(result.netlist, SRAM)

    ours = annotated(True)
    monkeypatch.setattr(search, "FEWEST_SAVED", 10**9)
    assert ours == annotated(False) and sum("sa" in each for each in ours.values()) == 16_740
