"""Every transistor gets the values that it gets when the layout is flattened first.

`LDEANNOTATE_SEEDS=1000 pytest tests/blocks/test_random_hierarchies.py` tries more chips.
"""

import os

import numpy as np
import pytest

import ldeannotate
from tests.support import spice
from tests.support.drawing import save
from tests.support.hierarchies import both_ways, random_chip, small_macros


def by_blocks(result):
    return result._outcome.matched[0].match.by_blocks


def sources(result):
    pairs = result._outcome.matched[0].match.pairs
    return dict(zip(pairs.gate.tolist(), pairs.source_is_b.tolist(), strict=True))


def test_the_same_gates_values_and_faults_as_on_the_flat_path(tmp_path):
    ways = set()
    for seed in range(int(os.environ.get("LDEANNOTATE_SEEDS", 12))):
        ours, flat = both_ways(tmp_path, random_chip(np.random.default_rng(seed)))
        if isinstance(flat, str):
            assert ours == flat, seed
            continue
        np.testing.assert_equal(ours.gates(), flat.gates(), f"seed {seed}")
        assert sources(ours) == sources(flat), seed
        assert ours.unmatched == flat.unmatched, seed
        assert spice.values(ours.netlist) == spice.values(flat.netlist), seed
        ways.add((by_blocks(ours), bool(ours.unmatched)))
    assert {(True, False), (True, True)} <= ways


@pytest.mark.parametrize("seed", [0, 1])
def test_tiles_jobs_and_annotating_again_change_no_byte(tmp_path, seed):
    top = random_chip(np.random.default_rng(seed))
    layout, netlist = save(tmp_path / "t.gds", top.cell), tmp_path / "t.spice"
    netlist.write_text(top.netlist())

    def annotated(**options):
        chosen = ldeannotate.Options(allow_unmatched=True, **options)
        with small_macros():
            result = ldeannotate.annotate(
                layout, netlist, "sky130", reports=[tmp_path / "r.csv"], options=chosen
            )
        assert by_blocks(result)
        return result.netlist, (tmp_path / "r.csv").read_bytes()

    first = annotated(jobs=1)
    assert annotated(jobs=2, tile_size=11) == first
    netlist.write_bytes(first[0])
    assert annotated(jobs=1) == first
