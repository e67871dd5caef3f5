"""Every design and netlist of the corpus."""

import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from tests.support import spice

HD = "sky130/hd_cells/cells.spice"
OURS = {"sa", "sb", "sd", "sca", "scb", "scc", "mulu0"}
SRAM = "sg13g2/sram/RM_IHPSG13_1P_"
# Netlist: gates, layout cell where it must be named, library.
DESIGNS = {
    **{f"sky130/adc_comp_latch/{name}.spice": (84, None, None) for name in ("schematic", "layout")},
    **{
        f"sky130/rc_osc_500k/{name}.spice": (51, None, None)
        for name in ("schematic", "layout", "rcx")
    },
    **{
        f"sky130/cw_bandgap/{name}.spice": (317, "bandgap", None)
        for name in ("schematic", "layout", "pex")
    },
    "sky130/cw_bandgap/main_layout.spice": (1855, None, None),
    **{
        f"sky130/adc_array_12bit/{name}.spice": (6086, None, None)
        for name in ("schematic", "pex_c")
    },
    "sky130/simple_por/schematic.spice": (98, None, "sky130/simple_por/hvl_cells.spice"),
    **{f"sky130/tt08_bias_gen/{name}.spice": (432, None, None) for name in ("schematic", "layout")},
    "sky130/digital_pll/layout.spice": (4755, None, HD),
    "sky130/RAM128/layout.spice": (157_126, None, HD),
    **{f"gf180mcu/simple_por/{name}.spice": (44, None, None) for name in ("schematic", "layout")},
    **{
        f"sg13g2/inverter_top/{name}": (176, None, None)
        for name in (
            "schematic.spice schematic.cdl layout.spice klayout_extracted.cir rcx.spice "
            "klayout_pex.spice"
        ).split()
    },
    **{
        f"sg13g2/two_stage_ota/{name}": (35, None, None)
        for name in ("schematic.cdl", "klayout_extracted.cir")
    },
    f"{SRAM}256x8_c3_bm_bist.cdl": (18_283, None, None),
    f"{SRAM}1024x32_c2_bm_bist.cdl": (215_853, None, None),
}
# Unmatched transistors and gates with no transistor. docs/results.md traces each to the files.
DIFFERENCES = {
    **{f"sky130/cw_bandgap/{name}.spice": (2, 2) for name in ("layout", "pex", "main_layout")},
    "sky130/digital_pll/layout.spice": (0, 6),
}


def layout_of(netlist):
    return (
        netlist.with_suffix(".gds")
        if "sram" in netlist.parts
        else next(netlist.parent.glob("*.gds*"))
    )


def same_circuit(before, after, tops, library=None, folder="."):
    before, after = spice.subcircuits(before, folder), spice.subcircuits(after)
    library = library and spice.subcircuits(library.read_text())
    for top in tops:
        old, new = (spice.flatten(known, top, library) for known in (before, after))
        assert old.keys() == new.keys()
        for path, (words, parameters) in old.items():
            assert new[path][0] == words
            assert all(
                new[path][1].get(k) == parameters.get(k)
                for k in (new[path][1].keys() | parameters.keys()) - OURS
            )
        yield from (path for path, (_, parameters) in new.items() if "sca" in parameters)


@pytest.mark.parametrize("name", DESIGNS)
def test_design(run, corpus, name):
    (gates, top, library), netlist = DESIGNS[name], corpus / name
    flags = ["--rules", name.split("/")[0], "--allow-unmatched", *(["--top", top] if top else [])]
    flags += ["--library", corpus / library] if library else []
    said = run("annotate", layout_of(netlist), netlist, "-o", "out.spice", *flags).stderr
    counts = re.match(
        r"Matched (\d+) of (\d+) transistors to (\d+) of (\d+) gates in (\S+)",
        said.replace(",", ""),
    )
    matched, transistors, used, found = map(int, counts.groups()[:4])
    assert (found, transistors - matched, found - used) == (gates, *DIFFERENCES.get(name, (0, 0)))
    assert "labels" not in said

    before, after = netlist.read_text(), Path("out.spice").read_text()
    subcircuit = re.search(rf"(?mi)^\.subckt ({counts[5]}(_pex|_ext)?) ", before)
    annotated = list(
        same_circuit(
            before, after, [subcircuit[1] if subcircuit else ""], library and corpus / library
        )
    )
    assert len(annotated) == matched
    run("annotate", layout_of(netlist), "out.spice", "-o", "again.spice", *flags)
    assert Path("again.spice").read_text() == after


@pytest.mark.parametrize(
    ("name", "failing"),
    [
        (HD, {"sky130_fd_sc_hd__macro_sparecell"}),
        pytest.param(
            "sky130/hd_cells/cells.cdl",
            {"sky130_fd_sc_hd__macro_sparecell"},
            marks=pytest.mark.slow,
        ),
        ("gf180mcu/cells/cells.cdl", set()),
        ("sg13g2/cells/cells.spice", set()),
        ("sg13g2/cells/cells.cdl", set()),
    ],
)
def test_each_cell(run, corpus, name, failing):
    netlist, flags = (
        corpus / name,
        ["--rules", name.split("/")[0], "--each-cell", "--allow-unmatched"],
    )
    run("annotate", layout_of(netlist), netlist, "-o", "out.spice", "--report", "r.json", *flags)
    report = json.loads(Path("r.json").read_text())
    cells = {row[0] for row in report["gates"]["rows"]}
    assert (
        {each["cell"] for each in report["unmatched"]}
        == failing
        == {row[0] for row in report["gates"]["rows"] if not row[1]}
    )
    assert not any("labels" in warning for warning in report["warnings"])
    after = Path("out.spice").read_text()
    assert len(list(same_circuit(netlist.read_text(), after, cells))) == report["counts"][
        "transistors"
    ] - len(report["unmatched"])
    run("annotate", layout_of(netlist), "out.spice", "-o", "again.spice", *flags)
    assert Path("again.spice").read_text() == after


@pytest.mark.parametrize(
    "design",
    [
        "sky130/adc_comp_latch",
        "sky130/rc_osc_500k",
        "sky130/digital_pll",
        "gf180mcu/simple_por",
        "sg13g2/inverter_top",
    ],
)
def test_measurements_agree_with_the_independent_ones(run, corpus, design):
    expected = corpus / design / "expected_gates.csv"
    found = {
        (row["x"], row["y"]): row
        for row in spice.table(
            run("measure", layout_of(expected), "--rules", design.split("/")[0]).stdout
        )
    }
    for row in spice.table(expected.read_text()):
        ours, theirs = (
            [each[key] if each[key] != "" else -1 for key in row]
            for each in (found[row["x"], row["y"]], row)
        )
        assert ours == pytest.approx(theirs, rel=1e-4, abs=0)


def test_sa_and_sb_agree_with_calibre(run, corpus):
    from klayout import db

    layout, source = db.Layout(), corpus / "sky130/hd_cells"
    layout.read(str(source / "cells.gds.gz"))
    files = sorted(path for path in (source / "calibre").iterdir() if path.name.count(".") == 1)
    compared = 0
    for path in files:
        arguments = source / "cells.gds.gz", path, "--rules", "sky130", "--top", path.stem
        text = (
            run("annotate", *arguments, "--report", "r.csv", "-o", "out.spice").stdout
            or Path("out.spice").read_text()
        )
        assert list(same_circuit(path.read_text(), text, [path.stem], folder=path.parent))
        assert text.count(".include") == 2 and "Inlined" not in text
        assert run("annotate", arguments[0], "out.spice", *arguments[2:]).stdout == text
        shapes = [
            db.Region(layout.cell(path.stem).begin_shapes_rec(layout.layer(65, kind)))
            for kind in (20, 44)
        ]
        plain = [
            polygon.bbox()
            for polygon in (shapes[0] + shapes[1]).merged().each()
            if polygon.is_box()
        ]
        rows = {row["instance"].lower(): row for row in spice.table(Path("r.csv").read_text())}
        calibre, ours = (
            spice.flatten(spice.subcircuits(path.read_text(), path.parent), path.stem),
            spice.values(text, path.stem),
        )
        net = wired(calibre)
        parallel = defaultdict(list)
        for name, ((drain, gate, source_net, _, model), card) in (
            (name, calibre[name]) for name in rows
        ):
            l = float(card["l"])
            distances = sorted(float(card[side]) - 5e5 * l + l / 2 for side in ("sa", "sb"))
            parallel[model, l, net(gate), frozenset((net(drain), net(source_net)))].append(
                (name, distances)
            )
        for (_, l, _, _), fingers in parallel.items():
            left = [distances for _, distances in fingers]
            for name, _ in fingers:
                if any(
                    box.contains(round(rows[name]["x"] * 1000), round(rows[name]["y"] * 1000))
                    for box in plain
                ):
                    mine = np.minimum([ours[name]["sa"], ours[name]["sb"]], 20)
                    nearest = min(
                        left, key=lambda distances, mine=mine: np.abs(distances - mine).max()
                    )
                    assert mine == pytest.approx(
                        nearest, abs=0.051 if l < 0.2 else 0.51 if l < 2 else 5.1
                    ), (path.stem, name)
                    left.remove(nearest)
                    compared += 1
    print(f"\n{compared} cards in {len(files)} cells")
    assert len(files) == 92 and compared > 1000


def wired(devices):
    """A function from a node to its net, with resistors taken for wire."""
    parent = {}

    def net(node):
        return net(parent[node]) if node in parent else node

    for path, (nodes, _) in devices.items():
        if path.rpartition("/")[2][0] == "r" and net(nodes[0]) != net(nodes[1]):
            parent[net(nodes[0])] = net(nodes[1])
    return net
