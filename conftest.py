"""What the examples in the matcher's docstrings use; `ldeannotate.match` describes them."""

import pytest

from ldeannotate import Options
from ldeannotate.annotation.user_netlist import UserNetlist
from ldeannotate.deck.load import load_deck
from ldeannotate.extract.run import no_progress
from ldeannotate.layout.file import LayoutFile
from ldeannotate.match.circuit import Circuits
from ldeannotate.match.readings import NetlistReading, wiring
from ldeannotate.match.solve import Start
from ldeannotate.spice.document import Document
from ldeannotate.spice.graph import FileGraph
from ldeannotate.stages.extraction import measure_cells
from tests.support.drawing import NFET, Sketch


@pytest.fixture(scope="session", autouse=True)
def matcher_examples(doctest_namespace, tmp_path_factory):
    def circuits(layout, netlist=None, labels=""):
        folder, sketch = tmp_path_factory.mktemp("example"), Sketch()
        for transistor in layout.split(","):
            sketch.row(transistor)
        cards = (netlist or layout).split(",")
        lines = [f"X{k} {nets} bulk {NFET} w=1 l=0.15" for k, nets in enumerate(cards)]
        (folder / "t.spice").write_text("\n".join([".subckt top", *lines, ".ends", ""]))

        deck, options = load_deck("sky130").deck, Options(jobs=1)
        file = LayoutFile(sketch.wire(labels).save(folder / "t.gds"), options.limits, None)
        (design,), _ = measure_cells(file, ["top"], deck, options, no_progress, with_nets=True)
        spice = UserNetlist(Document(folder / "t.spice", FileGraph()), deck, options)
        (top,) = spice.circuits([spice.document.root.find("top")])
        both, reading = Circuits(design.layout, spice.flatten(top), deck), NetlistReading()
        start = Start.of(both, reading, wiring(both, reading))
        nets = start.matcher(both)
        nets.pair(*start.seeds)
        return nets

    def matched(nets):
        known = nets.known[nets.first_net :].nonzero()[0]
        return " ".join(sorted(map(nets.reduced.circuits.flat.net_name, known)))

    doctest_namespace.update(circuits=circuits, matched=matched)
