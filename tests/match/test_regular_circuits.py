"""Circuits of many like cells, with no labels and in a shuffled order."""

import numpy as np
import pytest

import ldeannotate
from tests.support.circuits import gates_by_instance, netlist
from tests.support.drawing import NFET, PFET, Sketch


def differential_ring(name, stages):
    """Each transistor is (model, drain, gate, source)."""
    nets = [f"{name}{k}" for k in range(2 * stages)]
    for k, net in enumerate(nets):
        yield NFET, net, nets[k - 1], f"{name}tail{k % stages}"
        yield PFET, net, "load", "vdd"
    yield from ((NFET, f"{name}tail{k}", "bias", "vss") for k in range(stages))


def chain(name, stages):
    nets = ["in", *(f"{name}{k}" for k in range(stages))]
    for k in range(stages):
        yield from ((NFET, nets[k + 1], nets[k], "vss"), (PFET, nets[k + 1], nets[k], "vdd"))


def annotated(folder, transistors, seed, without=None):
    """The result, and where each card was drawn."""
    rng, sketch, places = np.random.default_rng(seed), Sketch(), {}
    for k in rng.permutation(len(transistors)):
        model, *nets = transistors[k]
        places[f"X{k}"] = sketch.row(" ".join(nets), marks=["nwell"] * (model == PFET))
    cards = [
        [f"X{k}", *transistors[k][1:], "b", transistors[k][0], "w=1 l=0.15"]
        for k in rng.permutation(len(transistors))
        if k != without
    ]
    (folder / "t.spice").write_text(netlist(cards))
    layout = sketch.wire().save(folder / "t.gds")
    return ldeannotate.annotate(layout, folder / "t.spice", "sky130"), places


@pytest.mark.parametrize("seed", range(12))
def test_differential_rings_match_in_full(tmp_path, seed):
    """Their tails look as if they could be paired in any order, and cannot."""
    rings = [*differential_ring("a", 3 + seed % 3), *differential_ring("b", 2 + seed // 3)]
    result, _ = annotated(tmp_path, rings, seed)
    assert result.exit_code == 0 and "" not in gates_by_instance(result)


@pytest.mark.parametrize("missing", range(20))
def test_a_card_missing_from_a_chain_moves_no_other(tmp_path, missing):
    result, places = annotated(tmp_path, [*chain("a", 2), *chain("b", 8)], missing, missing)
    places[""] = places.pop(f"X{missing}")
    assert gates_by_instance(result) == places
