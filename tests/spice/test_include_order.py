"""Which file a load line means. Each file here sets a KVTH0 that tells it from the others."""

import json
from pathlib import Path

import pytest

from tests.support import libraries
from tests.support.lone import BENCH, CARD, SHIFT, annotator, reported, with_line


@pytest.fixture
def annotate(run):
    return annotator(run)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def with_models_that_depend_on(line):
    with_line(f"{line}\n.include pdk/fets.inc")


def findings(code):
    return [f for f in json.loads(Path("r.json").read_text())["findings"] if f["code"] == code]


def reported_and_simulated(annotate):
    """Return our shift, and the one between the input and the output in plain ngspice."""
    annotate("--bench", "in.spice", "--report", "r.csv", "--report", "r.json", "-o", "b/o.spice")
    [before], [after] = (libraries.printed(libraries.batch(f)) for f in ("in.spice", "b/o.spice"))
    return reported(), after - before


@pytest.mark.parametrize(
    ("folders", "taken"),
    [([".", "path", "sub"], 1), (["path", "sub"], 2), (["sub"], 3)],
    ids=["working folder", "sourcepath", "beside the includer"],
)
def test_the_first_place_that_has_the_file_wins(annotate, each_ngspice, folders, taken):
    for times, folder in enumerate([".", "path", "sub"], 1):
        if folder in folders:
            write(f"{folder}/k.inc", f"* k\n.param k={1.8 * times}n\n")
    write(".spiceinit", "set sourcepath = ( path )\n")
    write("sub/setup.inc", "* setup\n.include k.inc\n")
    with_models_that_depend_on(".include sub/setup.inc")
    assert reported_and_simulated(annotate) == pytest.approx([taken * SHIFT] * 2, abs=1e-5)
    ambiguous = findings("include-ambiguous")
    assert len(ambiguous) == (len(folders) > 1)
    for finding in ambiguous:
        assert (finding["place"], finding["severity"]) == ("sub/setup.inc:2", "warning")
        assert "k.inc" in finding["text"] and f"{folders[1]}/k.inc" in finding["text"]


def test_from_version_43_the_folder_of_an_earlier_file_goes_first(annotate, each_ngspice):
    write("early/other.inc", "* nothing\n")
    write("early/k.inc", "* k\n.param k=3.6n\n")
    write("late/k.inc", "* k\n.param k=1.8n\n")
    write("late/setup.inc", "* setup\n.include k.inc\n")
    with_models_that_depend_on(".include early/other.inc\n.include late/setup.inc")
    times = 2 if each_ngspice == "newer" else 1
    assert reported_and_simulated(annotate) == pytest.approx([times * SHIFT] * 2, abs=1e-5)
    assert len(findings("include-ambiguous")) == 1


def test_two_files_with_the_same_content_are_no_ambiguity(annotate):
    for folder in (".", "sub"):
        write(f"{folder}/k.inc", "* k\n.param k=1.8n\n")
    write("sub/setup.inc", "* setup\n.include k.inc\n")
    with_models_that_depend_on(".include sub/setup.inc")
    annotate("--report", "r.json")
    assert not findings("include-ambiguous")


def test_a_bare_name_on_sourcepath_stays_as_it_is_written(annotate, ngspice):
    write(".spiceinit", "set home=pdk\nsetcs sourcepath = ( $sourcepath $home )\n")
    with_line(".lib top.lib ss")
    said = annotate("-o", "build/out.spice").stderr
    assert "cannot find" not in said
    assert "\n.lib top.lib ss\n" in Path("build/out.spice").read_text()
    assert libraries.printed(libraries.batch("build/out.spice"))


def test_a_path_that_was_not_found_is_never_rewritten(annotate):
    lines = ".lib cornerRES.lib res_typ\n.include ../gone/models.spice\n"
    with_line(lines.strip())
    said = annotate("-o", "build/out.spice").stderr
    assert lines in Path("build/out.spice").read_text()
    assert "in.spice:2: cannot find 'cornerRES.lib'" in said
    assert "give --pdk" in said


def test_a_line_that_counts_on_the_top_files_folder_survives_the_move(annotate, each_ngspice):
    write("sub/setup.inc", "* setup\n.lib pdk/top.lib tt\n")
    with_line(".include sub/setup.inc")
    annotate("-o", "build/out.spice")
    [before] = libraries.printed(libraries.batch("../in.spice", "sub"))
    [after] = libraries.printed(libraries.batch("../build/out.spice", "sub"))
    assert after - before == pytest.approx(SHIFT, abs=1e-5)


def test_the_start_up_file_beside_the_bench_is_read(annotate):
    write("tb/.spiceinit", "set sourcepath = ( ../pdk )\n")
    write("tb/tb.spice", "* bench\n.lib top.lib ss\n.include ../in.spice\n")
    annotate("--bench", "tb/tb.spice", "--report", "r.csv")
    assert reported() == pytest.approx(2 * SHIFT, abs=1e-7)


def test_a_netlist_that_is_another_circuit_in_the_benchs_folder_is_refused(annotate):
    cell = ".subckt top d g\nX1 d g 0 0 demo45_nmos w={} l=0.1u\n.ends\n"
    write("cell.spice", cell.format("1u"))
    write("tb/cell.spice", cell.format("2u"))
    write("in.spice", "* netlist\n.include cell.spice\n")
    write("tb/tb.spice", "* bench\n.lib ../pdk/top.lib tt\n.include ../in.spice\n")
    said = annotate("--bench", "tb/tb.spice", code=2).stderr
    assert "tb/cell.spice" in said
    assert "../cell.spice" in said


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("module top (a, y);\n  inv u1 (.A(a), .Y(y));\nendmodule\n", "is Verilog"),
        (
            "/* by Yosys */\n(* top = 1 *) module mux (a);\n  mux2 m (.A(a)); endmodule",
            "final/spice",
        ),
        ("v {xschem version=3.4.5 file_version=1.2\n}\nG {}\nK {}\nN 0 0 10 0 {}\n", "xschem -n"),
        ('G {}\nK {}\nC {code.sym} 0 0 0 0 {value="\n.lib a.lib tt\n"}\n', "xschem -n"),
        ("magic\ntech sky130A\ntimestamp 1\n<< end >>\n", "ext2spice"),
    ],
)
@pytest.mark.parametrize("role", ["netlist", "--library", "--bench"])
def test_another_language_is_named_with_the_way_to_spice(annotate, text, remedy, role):
    write("other.txt", text)
    flags, netlist = ((), "other.txt") if role == "netlist" else ((role, "other.txt"), "in.spice")
    said = annotate(*flags, netlist=netlist, code=2).stderr
    assert "other.txt: is " in said
    assert remedy in said


def test_verilog_in_a_comment_is_still_spice(annotate):
    write("in.spice", f"* bench\n* module top (d, g);\n* endmodule\n{CARD}{BENCH}")
    assert "Matched 1 of 1" in annotate().stderr


def test_the_copy_of_a_plain_file_that_loads_a_section_runs(annotate, each_ngspice):
    write("setup.inc", "* setup\n.lib pdk/top.lib ss\n")
    with_line(".include setup.inc")
    annotate("--models", "setup.inc", "-o", "build/out.spice")
    [before], [after] = (
        libraries.printed(libraries.batch(f)) for f in ("in.spice", "build/out.spice")
    )
    assert after - before == pytest.approx(2 * SHIFT, abs=1e-5)
