"""The Tiny Tapeout tile: its layout, its files, and what a simulated one tells."""

import re
import shutil
from pathlib import Path

import klayout.db as kdb
import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from ldeannotate.cli.main import command
from tests.support.chips import check_as_listed, layout, layout_file, region, sky130_library, table
from tests.support.wafers import differences, readings

NAME = "tt_um_wells"
TILE = ("structures", "--rules", "sky130", "--array", "--tiny-tapeout", NAME)
MET4, MET4_PIN, BOUNDARY = (71, 20), (71, 16), (235, 4)


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    """For each device, the folder of its default tile and what the command said."""
    found = {}
    for device in ("nfet_01v8", "pfet_01v8"):
        folder = tmp_path_factory.mktemp(device)
        result = CliRunner().invoke(command, [*TILE, "--device", device, "-o", str(folder)])
        assert result.exit_code == 0, result.stderr
        found[device] = folder, result.stderr
    return found


@pytest.fixture
def nmos_tile(tiles):
    return tiles["nfet_01v8"][0]


@pytest.fixture(scope="module")
def small_sky130(corpus, tmp_path_factory):
    return sky130_library(corpus, tmp_path_factory.mktemp("models"))


@pytest.fixture
def wafer(run, small_sky130, ngspice):
    def measure(folder, *flags, output="m.csv", code=0):
        models = ("--rules", "sky130", "--models", small_sky130)
        return run("wafer", folder, *models, "-j", 1, *flags, "-o", output, code=code).stderr

    return measure


def last_block_of(folder):
    """Return a copy of a tile with only its last block in the table, which has the most current."""
    shutil.copytree(folder, "block")
    head, *lines = Path("block/structures.csv").read_text().splitlines()
    Path("block/structures.csv").write_text("\n".join([head, *lines[-12:]]))
    return "block"


@pytest.mark.parametrize("device", ["nfet_01v8", "pfet_01v8"])
def test_a_tile_has_no_error_and_matches_its_netlist(run, tiles, magic, netgen, device):
    folder = tiles[device][0]
    assert magic.errors(layout_file(folder), NAME) == {}
    extracted = magic.extract(layout_file(folder), NAME)
    assert netgen.differences(extracted, folder / "structures.spice", NAME) == ""
    check_as_listed(run, "sky130", folder)


def test_no_gate_of_a_tile_has_too_much_metal(nmos_tile, magic):
    assert magic.antenna_errors(layout_file(nmos_tile), NAME) == []


def template_pins(text):
    """Return each pin's direction and box in nm, from the shuttle's DEF file."""
    numbers = r"\( (-?\d+) (-?\d+) \)"
    pin = rf"- (\S+) \+ NET \S+ \+ DIRECTION (\w+).*?met4 {numbers} {numbers}\s+\+ PLACED {numbers}"
    found = {}
    for name, direction, *values in re.findall(pin, text, re.DOTALL):
        *box, x, y = map(int, values)
        found[name] = direction, kdb.Box(*box).moved(x, y)
    return found


def lef_pins(text):
    pin = r"PIN (\S+)\s+DIRECTION (\w+) ;.*?LAYER met4 ;\s+RECT ([\d. ]+) ;"
    return {
        name: (direction, kdb.Box(*(round(1000 * float(edge)) for edge in box.split())))
        for name, direction, box in re.findall(pin, text, re.DOTALL)
    }


def test_the_pins_agree_with_the_shuttles_template(nmos_tile, corpus):
    template = (corpus / "tiny_tapeout/tt_analog_2x2_3v3.def").read_text()
    expected = template_pins(template)
    outline = kdb.Box(
        0, 0, *map(int, re.search(r"DIEAREA.*\( (\d+) (\d+) \) ;", template).groups())
    )
    lef, drawn = (nmos_tile / f"lef/{NAME}.lef").read_text(), layout(nmos_tile)
    pins = lef_pins(lef)
    stripes = {name: pins.pop(name)[1] for name in ("VGND", "VDPWR", "VAPWR")}
    assert len(expected) == 51
    assert pins == expected
    assert f"SIZE {outline.right / 1e3:.3f} BY {outline.top / 1e3:.3f} ;" in lef
    for box in stripes.values():
        assert box.width() >= 1200
        assert max(box.bottom, outline.top - box.top) <= 10_000

    boxes = stripes | {name: box for name, (_, box) in expected.items()}
    assert {each.bbox() for each in region(drawn, MET4_PIN).each()} == set(boxes.values())
    assert (region(drawn, MET4_PIN) - region(drawn, MET4)).is_empty()
    labels = {
        each.text.string: each.text for each in drawn.top_cell().each_shape(drawn.layer(71, 5))
    }
    assert labels.keys() == boxes.keys()
    assert all(boxes[name].contains(label.x, label.y) for name, label in labels.items())
    assert drawn.top_cell().bbox() == region(drawn, BOUNDARY).bbox() == outline
    assert region(drawn, (72, 20)).is_empty()


@pytest.mark.parametrize(("device", "body"), [("nfet_01v8", "VGND"), ("pfet_01v8", "VDPWR")])
def test_the_files_describe_the_pins_that_are_wired(tiles, device, body):
    folder = tiles[device][0]
    info = yaml.safe_load((folder / "info.yaml").read_text())
    project, pins = info["project"], {row["net"]: row["pad"] for row in table("pads.csv", folder)}
    assert (project["top_module"], project["tiles"], project["uses_3v3"]) == (NAME, "2x2", True)
    assert (pins["fb"], pins["vdda"]) == (body, "VAPWR")
    assert [pins[f"{pad}_in"] for pad in ("col0", "row3")] == ["ui_in[0]", "ui_in[7]"]
    analog = sorted(pin for pin in pins.values() if pin.startswith("ua"))
    assert analog == [f"ua[{k}]" for k in range(project["analog_pins"])]
    assert [pin for pin, use in info["pinout"].items() if use and pin[:2] == "ua"] == analog
    assert info["pinout"][pins["sd"]] == "sense drain"
    stub = (folder / "src" / project["source_files"][0]).read_text()
    assert f"module {NAME} (" in stub
    lef = lef_pins((folder / f"lef/{NAME}.lef").read_text())
    assert set(re.findall(r"wire (?:\[7:0\] )?(\w+)", stub)) == {n.split("[")[0] for n in lef}
    assert f"The body is on {body}" in (folder / "docs/info.md").read_text()


def test_the_well_sweep_comes_first_with_replicas_near_and_far(nmos_tile):
    rows = table("structures.csv", nmos_tile)
    wells = [row for row in rows if row["sweep"] == "well"]
    assert len(rows) >= 130
    assert rows[: len(wells)] == wells
    assert len({row["sa"] for row in rows[len(wells) :]}) >= 5
    distances = [row["sc"] for row in wells]
    # difftap.9 keeps an NMOS 0.34 µm from a well.
    assert min(distances.count(0.34), distances.count("")) >= len(wells) / 3
    assert len(set(distances)) >= 5
    far_columns = {row["column"] for row in wells if row["sc"] == ""}
    assert far_columns == set(range(12))


@pytest.mark.parametrize("more_seeds", [[2], pytest.param([2, 3, 4, 5], marks=pytest.mark.slow)])
def test_the_fit_finds_an_assumed_effect_within_the_stated_error(
    run, tiles, wafer, small_sky130, more_seeds
):
    """One seed goes through the whole tile and equals direct probing, which serves for the rest."""
    folder, said = tiles["nfet_01v8"]
    stated = float(re.search(r"within (\S+) mV from one chip", said)[1]) * 1e-3
    assumed = ("--mismatch", "--assume", "wells=4m")

    def fitted(*flags):
        run("fit", "wells", "m.csv", *flags, "-o", "fitted.yaml")
        return yaml.safe_load(Path("fitted.yaml").read_text())["devices"]["nfet_01v8"]

    assert "paths of 500 Ω" in wafer(folder, *assumed, "--seed", 1)
    wafer(folder, *assumed, "--seed", 1, "--compensation", "direct", output="direct.csv")
    assert (differences(readings("m.csv"), readings("direct.csv")).max(axis=1) <= [1, 0.1]).all()
    found = [fitted("--rules", "sky130", "--models", small_sky130)]
    shutil.copy("fitted.yaml", "with_gm_id.yaml")
    for seed in more_seeds:
        wafer(folder, *assumed, "--seed", seed, "--compensation", "direct")
        found.append(fitted("--rules", "with_gm_id.yaml"))
    errors = np.array([each["well_proximity"]["kvth0we"] for each in found]) - 4e-3
    assert 0.05 * stated < np.abs(errors).max() <= stated

    wafer(folder, "--mismatch", "--compensation", "direct")
    assert fitted("--rules", "with_gm_id.yaml")["well_proximity"] is None


def test_a_pmos_tile_reads_as_direct_probes_do(tiles, wafer):
    block = last_block_of(tiles["pfet_01v8"][0])
    wafer(block, "--mismatch")
    wafer(block, "--mismatch", "--compensation", "direct", output="direct.csv")
    assert (differences(readings("m.csv"), readings("direct.csv")).max(axis=1) <= [1, 0.1]).all()


def test_a_reading_that_needs_a_pin_beyond_the_rails_is_refused(nmos_tile, wafer):
    """About 0.23 mA in 2 kΩ takes the source's pin to -0.5 V."""
    said = wafer(last_block_of(nmos_tile), "--path-resistance", "2k", code=2)
    assert -0.6 < float(re.search(r"the pin fs would be at (\S+) V", said)[1]) < -0.4
    assert not Path("m.csv").exists()


def test_the_widest_gate_that_is_offered_can_be_read(run, wafer):
    said = run(*TILE, "--length", 0.15, "--width", 4, "-o", "chip", code=2).stderr
    assert "below ground" in said
    run(*TILE, "--length", 0.15, *said.split()[-2:], "-o", "chip")
    wafer(last_block_of("chip"))
    assert all(row["ok"] for row in table("m.csv", "."))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tiny-tapeout", "wells"], "must start with tt_um_"),
        (["--tiny-tapeout", "tt_um_../a"], "is no name for a project"),
        (["--device", "nfet_g5v0d10v5"], "cannot measure nfet_g5v0d10v5"),
        (["--device", "nfet_01v8", "--device", "pfet_01v8"], "holds one kind of device"),
        (["--replicas", 2], "leave out --replicas"),
        (["--rules", "gf180mcu"], "has no 'tile'"),
        (["--width", 0.2], "the nearest that works is --width 0.42"),
        ([word for l in range(1, 16) for word in ("--length", l)], "15 sizes do not fit a tile"),
    ],
)
def test_bad_requests(run, flags, words):
    assert words in run(*TILE, *flags, "-o", "chip", code=2).stderr
    assert not Path("chip").exists()


def test_a_tile_needs_the_array(run):
    flags = ("--rules", "sky130", "--tiny-tapeout", NAME, "-o", "chip")
    assert "give --array too" in run("structures", *flags, code=2).stderr


def test_an_edited_info_file_is_not_overwritten(run):
    Path("chip").mkdir()
    Path("chip/info.yaml").write_text("project: {author: Me}")
    assert "may hold your changes" in run(*TILE, "-o", "chip", code=2).stderr
    assert [path.name for path in Path("chip").iterdir()] == ["info.yaml"]
