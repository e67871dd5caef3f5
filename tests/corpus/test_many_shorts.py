"""Hundreds of shorts between neighbouring nets, in a memory made of like cells."""

import re

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ldeannotate import Options
from ldeannotate.jobs.annotate import annotate
from ldeannotate.match.diagnose import Diagnosis
from ldeannotate.match.flat import match_flat
from ldeannotate.match.readings import NetlistReading

SHORTS = 300


def shorted(layout, rng):
    """For each net of the layout, the one that it has become."""
    terminals, size = layout.nets.terminals[:3], layout.nets.size
    centres = layout.centres(np.arange(layout.size)).T
    gates = rng.choice(layout.size, 4 * SHORTS)
    near = KDTree(centres).query(centres[gates], 12)[1][:, -1]
    a, b = (terminals[rng.integers(3, size=len(gates)), each] for each in (gates, near))
    is_signal = np.bincount(terminals.ravel()) < 1000
    a, b = np.stack([a, b])[:, is_signal[a] & is_signal[b] & (a != b)][:, :SHORTS]
    return connected_components(coo_array((np.ones(SHORTS), (a, b)), (size, size)))[1].astype(int)


def test_each_reason_is_true_or_called_a_guess(corpus):
    folder, cells = corpus / "sky130/RAM128", corpus / "sky130/hd_cells/cells.spice"
    files = folder / "RAM128.gds.gz", folder / "layout.spice"
    (design,) = annotate(*files, "sky130", Options(libraries=[cells], jobs=1)).outcome.matched
    flat, nets = design.match.flat, design.layout.nets
    joined = shorted(design.layout, np.random.default_rng(0))
    labels = [(text, int(joined[net])) for text, net in nets.labels]
    nets = nets._replace(terminals=joined[nets.terminals], taps=joined[nets.taps], labels=labels)

    task = design.match.task
    sound = match_flat(task, NetlistReading())
    found = match_flat(task._replace(layout=task.layout._replace(nets=nets)), NetlistReading())
    reasons = set(Diagnosis(found, design.hierarchy).reasons(flat))
    pieces = np.flatnonzero(np.bincount(joined)[joined] > 1)
    became = {flat.net_name(sound.counterpart[net]): joined[net] for net in pieces}
    sure = [re.search("shorts '(.*)' to '(.*)'", each) for each in reasons if "guess" not in each]
    assert len(sure) >= 0.9 * SHORTS
    assert all(each and became[each[1]] == became[each[2]] for each in sure)
    assert found.missing <= 8 * SHORTS
