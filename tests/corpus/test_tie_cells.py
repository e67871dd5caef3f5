"""A real digital block with tie cells, under the cell library's old and present netlists."""

import ldeannotate


def test_links_of_half_a_micron_give_each_cell_the_same_gates_as_plain_shorts(corpus):
    folder = corpus / "sky130/digital_pll"

    def gates(library):
        options = ldeannotate.Options(libraries=[corpus / library], jobs=1)
        files = folder / "digital_pll.gds.gz", folder / "layout.spice"
        result = ldeannotate.annotate(*files, "sky130", options=options)
        assert not result.unmatched
        return [
            name.rpartition("/")[0] for name in result.gates()["instance"] if "FILL" not in name
        ]

    present = "pdks/sky130A/libs.ref/sky130_fd_sc_hd/spice/sky130_fd_sc_hd.spice"
    assert "res_generic_po w=0.48 l=0.5" in (corpus / present).read_text()
    assert list(filter(None, gates(present))) == list(
        filter(None, gates("sky130/hd_cells/cells.spice"))
    )
