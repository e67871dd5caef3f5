"""What `structures` draws for SKY130 passes Magic's checks and netgen's LVS."""

import random
import re
from pathlib import Path

import pytest

from tests.support.chips import check_as_listed, layout, layout_file, region, table

NWELL, DIFFUSION, POLY, TAP = (64, 20), (65, 20), (66, 20), (65, 44)
NSDM, PSDM, HVI, HVNTM, LVTN, NPC = (93, 44), (94, 20), (75, 20), (125, 20), (125, 44), (95, 20)
WIDTHS_AND_SPACES = {
    NSDM: (380, 380),
    PSDM: (380, 380),
    LVTN: (380, 380),
    HVI: (600, 700),
    HVNTM: (700, 700),
    NPC: (270, 270),
}
"""In nm, from the PDK's periphery rules. Magic makes these layers anew, and does not check ours."""
MARKED_DEVICES = ("nfet_01v8_lvt", "pfet_01v8_lvt", "nfet_03v3_nvt", "pfet_g5v0d10v5")


def draw(run, *flags, devices=(), rules="sky130", code=0):
    named = [word for device in devices for word in ("--device", device)]
    return run("structures", "--rules", rules, *named, *flags, "-o", "chip", code=code).stderr


def check_implants_and_markers():
    drawn = layout()
    for layer, (width, space) in WIDTHS_AND_SPACES.items():
        shapes = region(drawn, layer)
        assert shapes.width_check(width).is_empty(), layer
        assert shapes.space_check(space).is_empty(), layer
    well, diffusion, tap, nsdm, psdm, hvi, hvntm, lvtn, npc, poly = (
        region(drawn, layer)
        for layer in (NWELL, DIFFUSION, TAP, NSDM, PSDM, HVI, HVNTM, LVTN, NPC, POLY)
    )
    n_type, p_type = (diffusion - well) + (tap & well), (diffusion & well) + (tap - well)
    assert (n_type.sized(125) - nsdm).is_empty(), "nsd.5a"
    assert (p_type.sized(125) - psdm).is_empty(), "psd.5a"
    assert (nsdm & psdm).is_empty()
    assert (((diffusion - well) & hvi).sized(185) - hvntm).is_empty(), "hvntm.3"
    assert (p_type.sized(185) & hvntm).is_empty(), "hvntm.5"
    assert (well.overlapping(hvi) - hvi).is_empty(), "hvnwell.9"
    assert (lvtn.overlapping(well).sized(380) - well).is_empty(), "lvtn.10"
    on_poly = region(drawn, (66, 44)) & poly
    assert (on_poly.sized(100) - npc).is_empty(), "licon.15"
    assert (on_poly.sized(110) & psdm).is_empty(), "licon.9"


@pytest.mark.parametrize("device", ["nfet_01v8", "pfet_01v8"])
def test_a_module_has_no_error_and_matches_its_netlist(run, magic, netgen, device):
    draw(run, "--array", "--length", 0.15, "--width", 0.42, devices=[device])
    assert magic.errors(layout_file(), "module1") == {}
    assert magic.antenna_errors(layout_file(), "module1") == []
    extracted = magic.extract(layout_file(), "module1")
    assert netgen.differences(extracted, "chip/structures.spice", "module1") == ""
    wider = Path("chip/structures.spice").read_text().replace("w=0.42", "w=0.43", 1)
    Path("wrong.spice").write_text(wider)
    assert netgen.differences(extracted, "wrong.spice", "module1")
    check_implants_and_markers()


def test_magic_finds_what_a_deck_without_the_rules_lets_through(run, magic):
    Path("d.yaml").write_text("extends: sky130\ndrawing: {tap_distance: null}")
    draw(run, "--array", "--length", 0.15, "--width", 1, devices=["nfet_01v8"], rules="d.yaml")
    assert any("LU.2" in rule for rule in magic.errors(layout_file(), "module1"))


@pytest.mark.parametrize("kind", [(), ("--array",)], ids=["loose", "array"])
def test_devices_under_markers_are_clean_and_forbidden_points_are_left_out(run, magic, kind):
    said = draw(run, *kind, "--length", 0.5, "--width", 0.42, devices=MARKED_DEVICES)
    assert magic.errors(layout_file(), "structures") == {}
    check_implants_and_markers()
    # lvtn.4b and lvtn.10 add up to 0.56 µm, and hvdifftap.15a, 17 and 18 give the others.
    nearest = dict(zip(MARKED_DEVICES, (0.34, 0.56, 0.43, 0.33), strict=True))
    rows = table("structures.csv")
    assert all(row["sc"] >= nearest[row["device"]] for row in rows if row["sc"] != "")
    assert min(row["stil1"] for row in rows if row["device"] == "nfet_03v3_nvt") >= 0.3
    counts = re.findall(r"left out (\d+) point", said)
    assert sum(map(int, counts)) == 60 * len(MARKED_DEVICES) - len(rows) > 0


@pytest.mark.parametrize("seed", range(3))
def test_random_sizes_are_clean_and_measure_as_listed(run, magic, seed):
    rng = random.Random(seed)
    device = rng.choice(["nfet_01v8", "pfet_01v8_hvt", "nfet_g5v0d10v5"])
    l, w = (round(0.5 * 20 ** rng.random() / 0.005) * 0.005 for _ in "lw")
    kind = ["--array"] if seed % 2 else []
    draw(run, *kind, "--length", f"{l:.3f}", "--width", f"{w:.3f}", devices=[device])
    assert magic.errors(layout_file(), "structures") == {}
    check_implants_and_markers()
    check_as_listed(run, "sky130")


@pytest.mark.parametrize(
    ("device", "flag", "value", "nearest"),
    [
        ("nfet_01v8", "--width", 0.3, 0.42),
        ("nfet_01v8", "--length", 0.1, 0.15),
        ("nfet_01v8", "--length", 0.153, 0.155),
        ("pfet_01v8_lvt", "--length", 0.15, 0.35),
        ("nfet_g5v0d10v5", "--length", 0.153, 0.5),
    ],
)
def test_a_size_that_breaks_a_rule_is_refused_with_the_nearest(run, device, flag, value, nearest):
    said = draw(run, flag, value, devices=[device], code=2)
    assert said.rstrip().endswith(f"the nearest that works is {flag} {nearest}")
    assert not Path("chip").exists()


def test_the_longest_gate_that_is_offered_is_within_reach_of_the_taps(run, magic):
    said = draw(run, "--length", 40, "--width", 1, devices=["pfet_01v8"], code=2)
    draw(run, *said.split()[-2:], "--width", 1, devices=["pfet_01v8"])
    assert magic.errors(layout_file(), "structures") == {}


def test_default_devices_that_a_size_does_not_suit_are_left_out(run):
    said = draw(run, "--length", 0.35, "--width", 1, rules="gf180mcu")
    assert "Left out nfet_06v0" in said
    assert {row["device"] for row in table("structures.csv")} == {"nfet_03v3", "pfet_03v3"}


def test_a_device_with_a_layout_of_its_own_is_refused(run):
    assert "has a layout of its own" in draw(run, devices=["nfet_extended_drain"], code=2)


def test_a_gf180mcu_module_matches_and_measures_as_listed(run):
    draw(run, "--array", "--length", 0.28, "--width", 0.5, rules="gf180mcu")
    assert {row["device"] for row in table("structures.csv")} == {"nfet_03v3", "pfet_03v3"}
    check_as_listed(run, "gf180mcu")
