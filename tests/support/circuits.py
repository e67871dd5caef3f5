"""Random circuits, drawn and netlisted together, so that each card's gates are known."""

from .drawing import NFET, PFET, Sketch


def random_circuit(rng, size=14, labels=""):
    """The sketch, the cards as [name, d, g, s, b, model, sizes], and each card's gate positions.

    The first rows chain the nets together, which leaves the circuit no symmetry.
    """
    sketch, cards, places = Sketch(), [], {}
    nets = [f"n{k}" for k in range(size // 2 + 2)]
    used = set()
    while len(cards) < size:
        at = len(cards)
        source, gate, drain = (
            nets[at : at + 3] if at + 3 <= len(nets) else rng.choice(nets, 3, replace=False)
        )
        is_p, nf = at % 3 == 1, int(rng.integers(1, 4))
        if (key := (gate, frozenset((source, drain)))) in used:
            continue
        used.add(key)
        w = 0.5 if at == 0 else 1.0
        row = " ".join([source, *(f"{gate} {(drain, source)[k % 2]}" for k in range(nf))])
        sa, sb, well = rng.integers(3, 12, 3) / 10
        places[f"X{at}"] = sketch.row(row, w=w, sa=sa, sb=sb, marks=["nwell"] * is_p, well=well)
        cards.append(
            [
                f"X{at}",
                drain,
                gate,
                source,
                "b",
                PFET if is_p else NFET,
                f"w={w * nf} l=0.15 nf={nf}",
            ]
        )
    return sketch.wire(labels), cards, places


def netlist(cards):
    return "\n".join([".subckt top b", *map(" ".join, cards), ".ends", ""])


def gates_by_instance(result):
    gates, found = result.gates(), {}
    for name, x in zip(gates["instance"], gates["x"], strict=True):
        found.setdefault(name, []).append(round(x, 4))
    return found
