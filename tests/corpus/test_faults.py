"""One fault in the PLL costs only the transistors at that place."""

import gzip
import re
import runpy
from pathlib import Path

import gdstk
import numpy as np
import pytest

import ldeannotate


@pytest.fixture(scope="module")
def pll(corpus, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("pll"), corpus / "sky130/digital_pll"
    (folder / "whole.gds").write_bytes(
        gzip.decompress((source / "digital_pll.gds.gz").read_bytes())
    )
    options = ldeannotate.Options(
        libraries=[corpus / "sky130/hd_cells/cells.spice"], allow_unmatched=True
    )

    def annotate(layout="whole.gds", text=None):
        (folder / "t.spice").write_text(text or (source / "layout.spice").read_text())
        result = ldeannotate.annotate(
            folder / layout, folder / "t.spice", "sky130", options=options
        )
        gates = result.gates()
        return result, {
            row for row in zip(gates["instance"], gates["x"], gates["y"], strict=True) if row[0]
        }

    return folder, (source / "layout.spice").read_text(), annotate, annotate()[1]


def nets_of_transistors(layout):
    baseline = runpy.run_path(Path(__file__).parents[2] / "benchmarks/baseline.py")
    engine = baseline["extract"]("sky130", str(layout), str(layout.with_suffix(".cir")))
    engine.netlist().flatten()
    return sum(net.terminal_count() > 0 for net in engine.netlist().top_circuit().each_net())


def places(result):
    texts = [each.reason for each in result.unmatched] + result.warnings
    return {
        (float(x), float(y))
        for text in texts
        for x, y in re.findall(r"\(([\d.]+), ([\d.]+)\)", text)
    }


@pytest.mark.parametrize(
    "kind",
    [
        "dfrtp_2",
        "decap_4",
        "decap_3",
        "clkinv_1",
        "clkinv_8",
        "einvp_2",
        "einvn_8",
        "buf_2",
        "nand2_2",
        "clkbuf_1",
    ],
)
def test_deleting_one_card(pll, kind):
    _, text, annotate, before = pll
    card = next(
        m
        for m in re.finditer(r"(?m)^(X\S+).*(\n\+.*)*\n", text)
        if m[0].endswith(f"_fd_sc_hd__{kind}\n")
    )
    result, after = annotate(text=text.replace(card[0], ""))
    print(f"\n{kind}: {len(before & after) / len(before):.2%}")
    assert len(before & after) >= 0.99 * len(before)
    own = {(round(x, 4), round(y, 4)) for name, x, y in before if name.startswith(card[1] + "/")}
    # Decaps are all in parallel, so nothing says which one has gone.
    assert own & places(result) or (
        "decap" in kind and "8 gates with no transistor" in result.warnings[0]
    )


@pytest.mark.parametrize("seed", range(12))
def test_cutting_one_wire(pll, seed):
    folder, _, annotate, before = pll
    library = gdstk.read_gds(folder / "whole.gds")
    (top,) = library.top_level()
    wires = [
        p
        for p in top.polygons
        if (p.layer, p.datatype) == (69, 20)
        and 0.14 * 3 < p.area() < 0.14 * 30
        and np.ptp(p.points[:, 0]) < 0.15
    ]
    wire = wires[np.random.default_rng(seed).integers(len(wires))]
    (x0, y0), (x1, y1) = wire.bounding_box()
    knife = gdstk.rectangle((x0 - 0.1, (y0 + y1) / 2), (x1 + 0.1, (y0 + y1) / 2 + 0.1))
    metal = [each for each in top.polygons if (each.layer, each.datatype) == (69, 20)]
    for each in (each for each in metal if gdstk.boolean(each, knife, "and")):
        top.remove(each).add(*gdstk.boolean(each, knife, "not", layer=69, datatype=20))
    library.write_gds(folder / "cut.gds")
    result, after = annotate("cut.gds")
    print(f"\n{len(before & after) / len(before):.2%}", {each.reason for each in result.unmatched})
    assert len(before & after) >= 0.99 * len(before) and after <= before
    # A cut may part only a pin or an antenna diode from its net; KLayout says which kind it is.
    parts_transistors = nets_of_transistors(folder / "cut.gds") > nets_of_transistors(
        folder / "whole.gds"
    )
    assert bool(result.unmatched) == parts_transistors
    assert all("is open in the layout: a piece at (" in each.reason for each in result.unmatched)
