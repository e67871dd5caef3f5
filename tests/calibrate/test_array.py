"""The addressable array as drawn: its layout, its netlist and its decoders."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support import spice
from tests.support.chips import LISTED, check_as_listed, layout, region, table
from tests.support.wafers import LIBRARY

FULL = ("--device", "nmos", "--length", 0.045, "--length", 0.27)


def test_a_full_module(run):
    run("structures", "--array", "--rules", "demo45", *FULL, "-o", "chip")
    rows, drawn = table("structures.csv"), layout()
    assert {(r["module"], r["row"], r["column"]) for r in rows} == {
        ("module1", row, column) for row in range(20) for column in range(12)
    }
    assert len(rows) == 240 and drawn.cell("module1").dbbox().area() <= 0.1e6
    metal = region(drawn, (17, 0))
    pads = sorted((p.bbox().center().x / 1e3, p.bbox().width()) for p in metal.each())
    assert pads == [(pad["x"], 40_000) for pad in table("pads.csv")] and len(pads) == 24
    for block in range(20):
        assert len({r["sweep"] for r in rows if r["row"] == block}) >= 3
    check_as_listed(run, "demo45")


def test_a_pmos_module_matches_and_measures_as_listed(run):
    sizes = ("--length", 0.15, "--width", 1)
    run("structures", "--array", "--rules", "demo45", "--device", "pmos", *sizes, "-o", "chip")
    check_as_listed(run, "demo45")


def test_each_address_selects_one_device_and_unused_codes_none(run, ngspice, tmp_path):
    """ngspice gives the levels on the switches' gates, and we follow the switches that are on."""
    run("structures", "--array", "--rules", "demo45", *FULL, "-o", "chip")
    cards = spice.subcircuits(Path("chip/structures.spice").read_text())["module1"][1]
    devices = {w[0][1:]: w[1:4] for w, _ in cards if re.fullmatch(r"mt\d+", w[0])}
    decoders = [(w, p) for w, p in cards if re.search(r"_[np]\d?$", w[0])]
    switches = [w[1:4] for w, p in cards if (w, p) not in decoders and w[0][1:] not in devices]
    selects = sorted({gate for _, gate, _ in switches})
    # The two decoders share no net, so one sweep tries every code of both.
    lines = [f".include {LIBRARY}", "vdda vdda 0 3", "vssa vssa 0 0", "vb fb 0 0", "vn n 0 0"]
    for pad in (*(f"row{k}" for k in range(5)), *(f"col{k}" for k in range(4))):
        weight = 2 ** int(pad[-1])
        bit = f"floor((v(n) + 0.5) / {weight}) - 2 * floor((v(n) + 0.5) / {2 * weight})"
        lines.append(f"b{pad} {pad} 0 v = 3 * ({bit})")
    lines += [f"{' '.join(w)} w={p['w']} l={p['l']}" for w, p in decoders]
    lines += [
        ".control",
        "set wr_singlescale",
        "dc vn 0 31 1",
        f"wrdata levels {' '.join(selects)}",
    ]
    Path("decode.spice").write_text("\n".join(["decoders", *lines, "quit", ".endc", ".end\n"]))
    subprocess.run(
        ["ngspice", "-b", "-n", "-D", "num_threads=1", "decode.spice"],
        check=True,
        capture_output=True,
    )
    levels = dict(zip(selects, np.loadtxt("levels").T[1:], strict=True))
    assert all(((v < 0.01) | (v > 2.99)).all() for v in levels.values())

    def joined(on, net):
        found, size = {net}, 0
        while size < (size := len(found)):
            found |= {end for ends in on if found & ends for end in ends}
        return found

    listed = {(r["row"], r["column"]): [r["name"]] for r in table("structures.csv")}
    for row in range(32):
        for column in range(16):
            on = [{d, s} for d, g, s in switches if levels[g][row if g[0] == "b" else column] > 1]
            gates, drains, sources = (joined(on, pad) for pad in ("fg", "fd", "fs"))
            driven = [name for name, (_, g, _) in devices.items() if g in gates]
            assert driven == listed.get((row, column), []) and "fb" not in gates | drains | sources
            for drain, _, source in map(devices.get, driven):
                assert (drains, sources) == ({"fd", drain, "sd"}, {"fs", source, "ss"})


def test_replicas_repeat_every_structure(run):
    flags = ("--rules", "demo45", "--device", "nmos", "--length", 0.1, "--width", 1)
    run("structures", *flags, "--replicas", 3, "-o", "chip")
    rows = table("structures.csv")
    layouts = [tuple(row[key] for key in LISTED) for row in rows]
    assert (
        len({row["name"] for row in rows}) == len(rows) and layouts == layouts[: len(rows) // 3] * 3
    )


def test_defaults_suit_the_device_and_a_supply_beyond_the_switches_draws_a_warning(run):
    """SKY130's least lengths are 0.35 µm for pfet_01v8_lvt and 0.5 µm for its 5 V devices."""
    flags = ("--rules", "sky130", "--width", 1, "--device")
    assert "warning" not in run("structures", *flags, "pfet_01v8_lvt", "-o", "chip").stderr
    assert {row["l"] for row in table("structures.csv")} == {0.35, 0.7, 2.1}
    said = run("structures", *flags, "nfet_g5v0d10v5", "--array", "-o", "other").stderr
    assert "cannot pass the supply" in said


def test_an_array_holds_by_default_what_it_can_measure(run):
    more = "{twin: {type: nmos, models: [twin], outside: [nwell]}, pmos: {vdd: 2.5}}"
    Path("d.yaml").write_text(f"extends: demo45\ndevices: {more}")
    run("structures", "--array", "--rules", "d.yaml", "--length", 0.1, "--width", 1, "-o", "chip")
    assert {row["device"] for row in table("structures.csv")} == {"nmos"}


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        ("array: null", "has no 'array' section"),
        ("array: {switch: pmos}", "'pmos' must be one of its nmos"),
        ("array: {wire: metal2}", "has two more above it"),
        ("array: {pad_opening: glass}", "unknown layer 'glass'"),
    ],
)
def test_decks_that_cannot_draw_an_array(run, deck, words):
    Path("d.yaml").write_text(f"extends: demo45\n{deck}")
    assert words in run("structures", "--array", "--rules", "d.yaml", "-o", "chip", code=2).stderr
    assert not Path("chip").exists()
