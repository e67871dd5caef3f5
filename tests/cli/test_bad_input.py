"""One message, exit code 2, and the old output intact."""

import gzip
import os
import resource
import subprocess
import sys
from pathlib import Path

import gdstk
import numpy as np
import pytest

from tests.support.drawing import INVERTER, NFET, inverter, placed, save

USUAL = ["t.gds", "t.spice", "--rules", "sky130", "-o", "out.spice"]


@pytest.fixture
def refused(run):
    inverter().save("t.gds")
    Path("t.spice").write_text(INVERTER)
    Path("out.spice").write_text("old")

    def check(*words, arguments=USUAL, code=2):
        before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
        said = run("annotate", *arguments, code=code).stderr
        assert all(word in said for word in words) and (code == 3 or said.count("error:") == 1), (
            said
        )
        assert all(path.read_bytes() == data for path, data in before.items())
        assert code == 3 or {path for path in Path().iterdir() if path.is_file()} == before.keys()

    return check


@pytest.mark.parametrize("name", ["t.gds", "t.oas", "t.gds.gz"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
def test_a_truncated_layout(refused, name, share):
    data = (
        gzip.compress(Path("t.gds").read_bytes())
        if name.endswith("gz")
        else Path(inverter().save(name)).read_bytes()
    )
    Path(name).write_bytes(data[: int(len(data) * share)])
    refused(name, "truncated", "again", arguments=[name, *USUAL[1:], "--top", "top"])


@pytest.mark.parametrize("name", ["t.gds", "t.oas"])
def test_a_damaged_layout_never_crashes(run, name):
    data, rng = Path(inverter().save(name)).read_bytes(), np.random.default_rng(0)
    for number in range(150):
        damaged = bytearray(data)
        damaged[rng.integers(14, len(data) - 256 * name.endswith("oas"))] = rng.integers(256)
        Path(f"damaged{number}").write_bytes(damaged)
    script = (
        "import contextlib, ldeannotate\nfor number in range(150):\n"
        "  with contextlib.suppress(ldeannotate.InputError): "
        "ldeannotate.measure(f'damaged{number}', 'sky130')"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_an_empty_layout(refused):
    Path("t.gds").write_bytes(b"")
    refused("t.gds: the layout is empty")


def test_a_missing_file(refused):
    refused("nothing.spice: cannot be read", arguments=["t.gds", "nothing.spice", *USUAL[2:]])


def test_a_reference_to_a_missing_cell(refused):
    gdstk.Library().add(placed("lost", "top")).write_gds("t.gds")
    refused("t.gds: cell 'lost' is placed in 'top'", "subcells")


def test_cyclic_cells(refused):
    gdstk.Library().add(placed("a", "top"), placed("b", "a"), placed("a", "b")).write_gds("t.gds")
    refused("t.gds", "a → b → a")


def test_an_array_of_a_billion_gates(refused):
    save("t.gds", placed(inverter("inv").cell, "top", columns=32000, rows=32000, spacing=(9, 9)))
    refused("t.gds: cell 'top' expands to", "--max-shapes")


def test_limits_are_flags(refused):
    for flag in (
        "--max-shapes",
        "--max-devices",
        "--max-tokens",
        "--max-bytes",
        "--max-yaml-nodes",
    ):
        refused(flag, arguments=[*USUAL, flag, "1"])


def test_a_gzip_bomb(refused):
    Path("t.gds").write_bytes(gzip.compress(bytes(10**7)) * 500)
    refused("t.gds: holds more than 1,000,000,000 bytes", "--max-bytes")


def test_a_yaml_alias_bomb(refused):
    Path("d.yaml").write_text(
        "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(20))
    )
    refused("d.yaml:7", "--max-yaml-nodes", arguments=[*USUAL, "--rules", "d.yaml"])


def test_a_subcircuit_bomb(refused):
    levels = "".join(f".subckt s{k + 1} a\n" + f"X1 a s{k}\n" * 10 + ".ends\n" for k in range(12))
    Path("t.spice").write_text(f".subckt s0 a\nX1 a a a a {NFET} w=1 l=1\n.ends\n{levels}")
    refused("t.spice:", "--max-devices")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (INVERTER.replace(".ends", "X1 a y vdd vss top\n.ends"), ["t.spice:2", "top → top"]),
        (INVERTER + ".include t.spice\n", ["t.spice:6", "includes itself"]),
        (INVERTER.replace(".ends", ""), ["t.spice:2", "has no .ends"]),
        (INVERTER.replace("l=0.15", "l=0.15u"), ["t.spice:3", "off by 10⁶", "No one unit"]),
        (INVERTER.replace("w=2", "w=-2"), ["t.spice:4", "must be positive"]),
        (INVERTER.replace(".subckt", "**.subckt"), ["t.spice:5", "stars off the one at t.spice:2"]),
        (
            INVERTER.replace("w=2", "w={wp}") + ".param wpp=2\n",
            ["t.spice:4", "'wp' is not defined; did you mean 'wpp'?"],
        ),
        (
            INVERTER.replace(".ends", "X1 a y u\n.ends\n.subckt u p\nR1 p 0 1\n.ends"),
            ["t.spice:5", "2 nets", "1 pins"],
        ),
        (
            ".subckt u a\n.ends\n.subckt top a\nX1 a u\n.ends\n",
            ["holds no transistor", "u with --pdk or --library"],
        ),
        (INVERTER.replace("top", "one") + INVERTER.replace("top", "two"), ["--subckt", "one, two"]),
        (INVERTER.replace("sky130_fd_pr__", "other_"), ["has none of its models (other_nfet_01v8"]),
        ("", ["t.spice: holds no transistor"]),
        ("* Annotated by ldeannotate 9.0 (format 7)\n" + INVERTER, ["format 7", "upgrade"]),
    ],
)
def test_bad_netlists(refused, text, words):
    Path("t.spice").write_text(text)
    refused(*words)


def test_a_stub_that_lacks_a_pin(refused):
    Path("t.spice").write_text(".subckt u a\n.ends\n.subckt top a\nX1 a u\n.ends\n")
    Path("cells.spice").write_text(f".subckt u a VBODY\nX1 a a a VBODY {NFET} w=1 l=1\n.ends\n")
    refused("t.spice:1", "lacks the pin VBODY", arguments=[*USUAL, "--library", "cells.spice"])


def test_arguments_swapped(refused):
    refused(
        "t.spice: is neither GDSII nor OASIS", "swapped", arguments=["t.spice", "t.gds", *USUAL[2:]]
    )


def test_the_wrong_deck(refused):
    refused(
        "has no gate on the layers of deck sg13g2",
        "Layers present: 64/20, 65/20, 66/20",
        arguments=[*USUAL, "--rules", "sg13g2"],
    )


def test_several_tops(refused):
    gdstk.Library().add(inverter("one").cell, inverter("two").cell).write_gds("t.gds")
    refused("give --top one or --top two")
    refused("no cell 'tw'", "did you mean 'two'?", arguments=[*USUAL, "--top", "tw"])


@pytest.mark.parametrize("edge", [0.45, 0.55])
def test_a_well_edge_on_a_gate(refused, edge):
    inverter().box("nwell", edge, -1, 1, 2).save("t.gds")
    refused("layout error in cell 'top'", "well edge touches or crosses 1 gate at (0.475, 0.5)")


@pytest.mark.parametrize("output", ["t.spice", "./t.gds", "linked", "part.spice"])
def test_an_output_that_is_an_input(refused, output):
    os.link("t.spice", "linked")
    Path("part.spice").write_text("* nothing")
    Path("t.spice").write_text(INVERTER + ".include part.spice\n")
    refused(output, "is an input", arguments=[*USUAL, "--report", "r.csv", "-o", output])


def test_an_unknown_report(refused):
    refused("r.pdf", ".csv", arguments=[*USUAL, "--report", "r.pdf"])


def test_an_unmatched_transistor_leaves_the_netlist_but_writes_reports(refused):
    Path("t.spice").write_text(INVERTER.replace("w=2", "w=3"))
    refused("XP (t.spice:4)", "--allow-unmatched", arguments=[*USUAL, "--report", "r.csv"], code=3)
    assert "XN" in Path("r.csv").read_text()


def test_a_full_disk(refused):
    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    command = [sys.executable, "-B", "-m", "ldeannotate", "annotate", *USUAL, "--report", "r.html"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert result.returncode == 2 and result.stderr.startswith("error: r.html: cannot be written")
    assert (
        sorted(os.listdir()) == ["out.spice", "t.gds", "t.spice"]
        and Path("out.spice").read_text() == "old"
    )
    with open("/dev/full", "w") as full:
        result = subprocess.run(command[:-4], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (
        result.returncode == 2
        and result.stderr.splitlines() == [result.stderr.strip()]
        and "no space left" in result.stderr
    )


@pytest.mark.parametrize("card", [f"XN y a vss vss {NFET} w=1 l=0.15 driver", "X1 y a top * note"])
def test_a_stray_word_makes_no_black_box(refused, card):
    Path("t.spice").write_text(INVERTER.replace(".ends", f"{card}\n.ends"))
    refused("t.spice:5", "has a stray")


def test_a_spectre_netlist(refused):
    Path("t.spice").write_text(f"simulator lang=spectre\nMN (y a vss vss) {NFET} w=1 l=0.15\n")
    refused("t.spice: is in Spectre's language")


def test_two_cells_of_one_name_are_refused_only_if_they_differ(refused, run):
    cells = inverter().cell, inverter().cell
    gdstk.Library().add(*cells).write_gds("t.gds")
    assert "sa=0.4 sb=0.7" in run("annotate", *USUAL[:4]).stdout
    cells[1].polygons[0].translate(0.01, 0)
    gdstk.Library().add(*cells).write_gds("t.gds")
    refused("t.gds: cell 'top' is defined twice")
