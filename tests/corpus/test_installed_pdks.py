"""Real designs and benches on the PDKs as they are installed, with no edit and only --pdk."""

import os
import re
import shutil
from pathlib import Path

import pytest

from tests.support import libraries
from tests.support.slim import slim_bench

SETTINGS = "set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n"


def loaded_files(path):
    names = re.findall(r"(?im)^\.(?:lib|include) +(\S+)", Path(path).read_text())
    return [Path(path).parent / name for name in names]


def with_lines(netlist, lines):
    Path("in.spice").write_text(f"* from another machine\n{lines}\n{netlist.read_text()}")
    return "in.spice"


def test_the_regulators_own_bench_annotates_into_a_file_that_runs(run, corpus, ngspice):
    design = corpus / "sky130/tt06_ldo"
    flags = "--pdk", corpus / "pdks/sky130A", "-o", "build/ldo.spice"
    said = run("annotate", design / "layout.gds", design / "bench.spice", *flags).stderr
    assert "warning" not in said
    Path("elsewhere").mkdir()
    Path("elsewhere/.spiceinit").write_text(SETTINGS)
    # The whole library would take half a minute to load, and test_slim.py shows that both agree.
    text = slim_bench("build/ldo.spice").replace("plot out", "meas dc vout find out at=3.3")
    Path("elsewhere/ldo.spice").write_text(text)
    printed = libraries.batch("ldo.spice", "elsewhere").stdout
    assert float(re.search(r"vout += +(\S+)", printed)[1]) == pytest.approx(1.8036, abs=5e-5)


def test_gf180mcu_takes_its_include_as_well_as_its_libraries(run, corpus, ngspice):
    folder = "/home/a/.ciel/ciel/gf180mcu/versions/0fe599b2/gf180mcuC/libs.tech/ngspice"
    sections = ("typical", "res_typical", "mimcap_typical")
    lines = [f".include {folder}/design.ngspice"]
    lines += [f".lib {folder}/sm141064.ngspice {each}" for each in sections]
    lines += ["Xpor vdd 0 out reduction_mirror", "Vdd vdd 0 5", "Vout out 0 1"]
    lines += [".control\nop\nprint i(vout)\n.endc"]
    design = corpus / "gf180mcu/simple_por"
    netlist = with_lines(design / "schematic.spice", "\n".join(lines))
    flags = "--pdk", corpus / "pdks/gf180mcuD", "--subckt", "simple_por", "-o", "build/por.spice"
    assert (
        "cannot find" not in run("annotate", design / "simple_por.gds.gz", netlist, *flags).stderr
    )
    assert len(files := loaded_files("build/por.spice")) == 4
    assert all(map(os.path.isfile, files))
    [current] = libraries.printed(libraries.batch("build/por.spice"))
    assert current > 0


def test_sg13g2s_bare_library_names_all_resolve(run, corpus):
    sections = {"MOSlv": "mos_ss", "MOShv": "mos_tt", "RES": "res_typ", "CAP": "cap_typ"}
    lines = "\n".join(f".lib corner{name}.lib {each}" for name, each in sections.items())
    design = corpus / "sg13g2/two_stage_ota"
    netlist = with_lines(design / "schematic.cdl", lines)
    flags = "--pdk", corpus / "pdks/ihp-sg13g2", "-o", "build/ota.spice"
    said = run("annotate", design / "two_stage_OTA_layout.gds", netlist, *flags).stderr
    assert "cannot find" not in said
    assert "cornerMOSlv.lib, section mos_ss" in said
    assert len(files := loaded_files("build/ota.spice")) == 4
    assert all(map(os.path.isfile, files))


@pytest.fixture
def pdk(tmp_path):
    """The shape of an installed SKY130, with two libraries of one transistor each."""
    for folder, kvth0 in (("ngspice", "1.8n"), ("combined", "3.6n")):
        models = tmp_path / "sky130A/libs.tech" / folder
        (models / "corners").mkdir(parents=True)
        (models / "corners/tt.spice").write_text(
            ".subckt sky130_fd_pr__nfet_01v8 d g s b w=1 l=1 sa=0 sb=0\n"
            "m0 d g s b core w=w l=l sa=sa sb=sb\n.ends\n.option scale=1u\n"
            f".model core nmos level=54 version=4.5 saref=1u sbref=1u kvth0={kvth0}\n"
        )
        (models / "sky130.lib.spice").write_text(".lib tt\n.include corners/tt.spice\n.endl\n")
    return tmp_path / "sky130A"


def annotated_on(run, pdk, line, *flags):
    layout, netlist = libraries.lone_sky130_transistors([("nfet_01v8", 1, 0.15, 0.3, 0.3)])
    with_lines(Path(shutil.copy(netlist, "cell.spice")), line)
    return run("annotate", layout, netlist, "--pdk", pdk, "-o", "build/out.spice", *flags).stderr


@pytest.mark.parametrize(
    ("line", "folder"),
    [
        (".lib /foss/pdks/sky130A/libs.tech/combined/sky130.lib.spice tt", "combined"),
        (
            ".lib ~/.volare/sky130/versions/c6/sky130B/libs.tech/ngspice/sky130.lib.spice tt",
            "ngspice",
        ),
        (".lib $NO_SUCH_ROOT/$NO_SUCH_PDK/libs.tech/combined/sky130.lib.spice tt", "combined"),
        (r".lib C:\pdk\sky130A\libs.tech\combined\sky130.lib.spice tt", "combined"),
        (".lib ../../gone/sky130A/libs.tech/ngspice/../combined/sky130.lib.spice tt", "combined"),
        (".lib combined/sky130.lib.spice tt", "combined"),
        (".include /usr/local/share/pdk/sky130A/libs.tech/combined/corners/tt.spice", "combined"),
    ],
)
def test_a_path_that_ends_like_a_file_of_the_pdk_is_taken_from_it(run, pdk, line, folder):
    said = annotated_on(run, pdk, line)
    assert f"model cards in {pdk}/libs.tech/{folder}/sky130.lib.spice, section tt" in said
    assert "warning" not in said
    [loaded] = loaded_files("build/out.spice")
    assert loaded.resolve().is_relative_to(Path("build/patched_models").resolve())

    # The output is a netlist like any other, and annotating it again changes nothing.
    run("annotate", "t.gds", "build/out.spice", "--pdk", pdk, "-o", "build/again.spice")
    assert Path("build/again.spice").read_text() == Path("build/out.spice").read_text()


def test_a_foreign_path_in_an_included_file_is_repaired_in_the_output(run, pdk):
    Path("setup.inc").write_text("* setup\n.lib /gone/libs.tech/combined/sky130.lib.spice tt\n")
    assert "warning" not in annotated_on(run, pdk, ".include setup.inc")
    assert [path.name for path in loaded_files("build/out.spice")] == ["sky130.lib.spice"]
    assert "/gone/" in Path("setup.inc").read_text()


def test_a_name_that_both_libraries_have_is_said_to_be_ambiguous(run, pdk):
    said = annotated_on(run, pdk, ".lib /gone/sky130_fd_pr/models/sky130.lib.spice tt")
    assert re.search(
        r"could mean \S+ngspice/sky130.lib.spice or \S+combined/sky130.lib.spice", said
    )


def test_with_no_line_the_two_libraries_are_named_and_the_bench_chooses(run, pdk):
    said = annotated_on(run, pdk, "")
    assert re.search(r"two model libraries.*Took the binned one.*continuous.*--bench", said)
    Path("tb.spice").write_text("* tb\n.lib /gone/libs.tech/combined/sky130.lib.spice tt\n")
    said = annotated_on(run, pdk, "", "--bench", "tb.spice")
    assert "two model libraries" not in said
    assert f"model cards in {pdk}/libs.tech/combined/sky130.lib.spice" in said
