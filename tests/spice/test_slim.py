"""A slim library simulates as the whole one does, and keeps every name that may be needed."""

import re
from pathlib import Path

import pytest

from ldeannotate.spice.document import Document
from ldeannotate.spice.graph import FileGraph
from ldeannotate.spice.slim import SlimCopy
from tests.support import libraries
from tests.support.slim import slim_bench

LIBRARY = """* resistors
.param base=1 unused=7
.param double='2*base'
.param spare_one=1
.param spare_two=2
.func triple(x) {3*x}
.model res_small r r={double}
.model res_large r r={triple(double)}
.model 2k2 r r=2200
.if (base == 1)
.model chosen r r=5
.else
.model chosen r r=6
.endif
.subckt outer a
X1 a inner
.ends
.subckt inner a
.include body.inc
.ends
"""


def small_bench(circuit, commands=""):
    Path("parts.lib").write_text(LIBRARY)
    Path("body.inc").write_text("* body\nR1 a 0 res_large\n")
    control = f".control\n{commands}\nop\nprint i(v1)\nquit\n.endc\n.end\n"
    Path("tb.spice").write_text(f"* tb\n.include parts.lib\nV1 a 0 1\n{circuit}\n{control}")
    Path("slim.spice").write_text(text := slim_bench("tb.spice"))
    return text


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("circuit", "commands", "ohms", "dropped"),
    [
        ("R1 a 0 res_small", "", 2, ["res_large", "outer", "triple", "spare_one"]),
        ("X1 a outer", "", 6, ["res_small", "chosen"]),
        ("R1 a 0 chosen", "", 5, ["double"]),
        ("R1 a 0 res_small", "alterparam base = 4\nreset", 8, ["spare_one"]),
        ("R1 a 0 res_small", "set n=4\nalterparam base = $n\nreset", 8, ["spare_one"]),
    ],
)
def test_what_is_reached_stays_and_the_rest_goes(ngspice, circuit, commands, ohms, dropped):
    text = small_bench(circuit, commands)
    assert libraries.printed(libraries.batch("slim.spice")) == pytest.approx([-1 / ohms], 1e-5)
    assert not [name for name in dropped if name in text]


@pytest.mark.parametrize(
    ("commands", "kept", "dropped"),
    [
        ("foreach n one two\nalterparam spare_{$n} = 3\nend", "spare_two", "outer"),
        ("set n=one\nset name=spare_$n\nalterparam $name = 3", "spare_one", "outer"),
        ("set size=large\naltermod res_$size r = 3", "res_large", "outer"),
        ("set a=sp\nset b=are_one\nalterparam {$a}{$b} = 3", "spare_one", None),
        ("set name=`cat name.txt`\nalterparam $name = 3", "spare_one", None),
        ("set n=one\nwrdata spare_$n v(a)", "res_small", "spare_one"),
    ],
)
def test_a_name_that_is_built_at_run_time_is_kept(commands, kept, dropped):
    library = small_bench("R1 a 0 res_small", commands).partition("V1 a")[0]
    assert kept in library
    assert dropped is None or dropped not in library


def test_a_line_that_goes_on_in_another_file_keeps_the_library_whole(ngspice):
    Path("values.inc").write_text("* more\n+ late=4\n")
    Path("parts.lib").write_text("* parts\n.param early=1\n.include values.inc\n")
    bench = "* tb\n.include parts.lib\nV1 a 0 1\nR1 a 0 {late}\n.control\nop\nprint i(v1)\n.endc\n"
    Path("tb.spice").write_text(bench)
    Path("slim.spice").write_text(slim_bench("tb.spice"))
    whole, slim = (libraries.printed(libraries.batch(f)) for f in ("tb.spice", "slim.spice"))
    assert whole == slim == [-0.25]


SKY130 = """XN out in 0 0 sky130_fd_pr__nfet_01v8 w=2 l=0.15 nf=2 sa=0.3 sb=0.3 sd=0.3
XP out in vdd vdd sky130_fd_pr__pfet_01v8_lvt w=4 l=0.5
XH e in 0 0 sky130_fd_pr__nfet_g5v0d10v5 w=1 l=2
XR1 vdd e 0 sky130_fd_pr__res_xhigh_po_0p35 l=5
XR2 vdd b 0 sky130_fd_pr__res_high_po w=1 l=20
XC out e sky130_fd_pr__cap_mim_m3_1 w=10 l=10
XQ1 0 0 b sky130_fd_pr__pnp_05v5_W3p40L3p40
XQ2 e b 0 0 sky130_fd_pr__npn_05v5_W1p00L1p00
"""
GF180MCU = """.param sw_stat_global=0 sw_stat_mismatch=0
XN out in 0 0 nfet_03v3 w=2u l=0.28u nf=2
XP out in vdd vdd pfet_06v0 w=4u l=0.55u
XR1 vdd e 0 ppolyf_u_1k r_width=1u r_length=20u
XR2 vdd b 0 ppolyf_u r_width=1u r_length=90u
XC out e cap_mim_2f0_m4m5_noshield c_width=10u c_length=10u
XQ1 0 0 b pnp_10p00x10p00
XQ2 e b 0 0 npn_10p00x10p00
"""
ANALYSES = """Vdd vdd 0 1.8
Vin in 0 0.8 ac 1
.control
set numdgt=12
op
print v(out) v(e) v(b) i(vdd)
ac lin 1 100meg 100meg
print mag(v(out)) mag(v(e))
quit
.endc
.end
"""


def installed_bench(corpus, library, corner):
    if library != "gf180mcu":
        return f".lib {corpus}/pdks/sky130A/libs.tech/{library}/sky130.lib.spice {corner}\n{SKY130}"
    folder = corpus / "pdks/gf180mcuD/libs.tech/ngspice"
    sections = [corner, *(f"{kind}_{corner}" for kind in ("res", "mimcap", "bjt"))]
    lines = "".join(f".lib {folder}/sm141064.ngspice {each}\n" for each in sections)
    return f".include {folder}/design.ngspice\n{lines}{GF180MCU}"


@pytest.mark.parametrize(
    ("library", "corner"),
    [
        *(("gf180mcu", corner) for corner in ("typical", "ss", "ff")),
        ("combined", "ff"),
        *(pytest.param("combined", each, marks=pytest.mark.slow) for each in ("tt", "ss")),
        *(pytest.param("ngspice", each, marks=pytest.mark.slow) for each in ("tt", "ff", "ss")),
    ],
)
def test_slim_and_whole_libraries_print_the_same_digits(corpus, ngspice, library, corner):
    Path(".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n")
    Path("tb.spice").write_text(f"* tb\n{installed_bench(corpus, library, corner)}{ANALYSES}")
    Path("slim.spice").write_text(text := slim_bench("tb.spice"))
    slim, whole = (
        re.findall(r"(?m)^\S+ = \S+$", libraries.batch(name).stdout)
        for name in ("slim.spice", "tb.spice")
    )
    assert len(whole) == 6
    assert slim == whole
    assert "pfet_01v8_hvt d" not in text
    assert ".subckt pfet_03v3" not in text


def test_our_own_circuits_keep_the_command_that_loads_a_compiled_model():
    Path("psp.inc").write_text("* psp\n.control\npre_osdi psp103.osdi\nquit\n.endc\n")
    Path("tb.spice").write_text("* tb\n.include psp.inc\nV1 a 0 1\n.option temp=85\n")
    text = SlimCopy(Document("tb.spice", FileGraph())).definitions()
    assert text == ".control\npre_osdi psp103.osdi\n.endc\n"
