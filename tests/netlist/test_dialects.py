"""One inverter, spelled in every way that must give the same values."""

import codecs
import gzip
from pathlib import Path

import pytest

from tests.support import spice
from tests.support.drawing import INVERTER, NFET, PFET, inverter

P = f"XP y a vdd vdd {PFET} w=2 l=0.15"


def subcircuit(body, before=""):
    return f"* test\n{before}\n.subckt top a y vdd vss\n{body}\n{P}\n.ends\n"


SPELLINGS = {
    "M card": subcircuit("MN y a vss vss nshort L=0.15 W=1"),
    "three terminals": subcircuit("MN y a vss nshort L=0.15 W=1"),
    "spaces and commas": subcircuit(f"XN y a vss vss {NFET} w = 1, l = 0.15"),
    "continued past comments": subcircuit(
        f"XN y a ; nets\n* between\n\n+ vss vss $ more\n  + {NFET} w=1\n+l=0.15 $ w=9"
    ),
    "old Magic": subcircuit(f"X0 y a vss vss {NFET} ad=2.394e+11p w=1e+06u l=150000u"),
    "expressions": subcircuit(
        f"XN y a vss vss {NFET} w={{max(u, 0.2) * 2}} l='u > 0 ? 0.15 : 1'",
        ".param half=0.25 u = half * 2",
    ),
    "function": subcircuit(f"XN y a vss vss {NFET} w='twice(0.5)' l=0.15", ".func twice(x) {2*x}"),
    "subcircuit parameters": subcircuit(
        "X1 y a vss n params: wn={2*k}",
        f".param k=0.5\n.subckt n d g s params: wn=9\n.param l=0.15\nXN d g s s {NFET} "
        f"w={{wn}} l={{l}}\n.ends",
    ),
    "CDL slash": subcircuit(
        "X1 y a vss /\n+ n",
        f".SUBCKT n d g s\n*.PININFO d:O\nXN d g s s / {NFET} w=1 l=0.15\n.ENDS",
    ),
    "CDL named pins": subcircuit(
        "X1 n $PINS s=vss d=y g=a", f".subckt n d g s\nXN d g s s {NFET} w=1 l=0.15\n.ends"
    ),
    "global": subcircuit(
        "X1 y a n", f".global vss\n.subckt n d g\nXN d g vss vss {NFET} w=1 l=0.15\n.ends"
    ),
    "nested definition": subcircuit(
        f".subckt n d g s\nXN d g s s {NFET} w=1 l=0.15\n.ends\nX1 y a vss n"
    ),
    "conditional": subcircuit(
        f".if (big)\nXB y a vss vss {NFET} w=5 l=1\n.else\nXN y a vss vss {NFET} w=1 "
        "l=0.15\n.endif",
        ".param big=0",
    ),
    "odd names": subcircuit(
        f"X$1<2>[3]/%#\\ y a \\$7#/<0> vss {NFET} w=1 l=0.15\nR$2 \\$7#/<0> $3 0\nR3 $3 vss 0"
    ),
    "file level": (
        f"My inverter\n**.subckt top\nXN y a vss vss {NFET} w=1 l=0.15\n{P}\n.control\nmeas x\n"
        ".endc\n.end"
    ),
    "first line a card": f"XN y a vss vss {NFET} w=1 l=0.15\n{P}",
    "extracted name": INVERTER.replace("top", "top_pex")
    + f".subckt other a\nX1 a a a a {NFET} w=1 l=1\n.ends",
    "test bench": INVERTER.replace("top", "dut")
    + "Vdd vdd 0 1.8\nX1 in out vdd 0 dut\n.lib /nowhere/models.lib tt\n",
    "backslash": subcircuit(f"XN y a vss vss {NFET} w=1 \\\n l=0.15"),
    "two backslashes and CRLF": subcircuit(f"XN y a vss\\\\\nvss {NFET} w=1 l=0.15").replace(
        "\n", "\r\n"
    ),
    "spaces on one side of an operator": subcircuit(
        f"XN y a vss vss {NFET} w=k* 2 l=0.15", ".param k=0.25 *2"
    ),
    "function as a parameter": subcircuit(
        f"XN y a vss vss {NFET} w='f(0.5)' l=0.15", ".param f(x)='2*x'"
    ),
    "switched off": subcircuit(
        f"XN y a vss vss {NFET} w=1 l=0.15\nXZ y a a a {NFET} w=1 l=1 m='k-1'", ".param k=1"
    ),
    "a subcircuit's own m of 0": subcircuit(
        "X1 y a vss n m=0", f".subckt n d g s m=1\nXN d g s s {NFET} w='1+m' l=0.15\n.ends"
    ),
    "a call switched off": subcircuit(
        "X1 y a vss n\nX2 y a vss n m=0", f".subckt n d g s\nXN d g s s {NFET} w=1 l=0.15\n.ends"
    ),
    "loop probe": subcircuit(f"XN y2 a vss vss {NFET} w=1 l=0.15\nV1 y y2 dc 0 ac 1"),
    "inductor": subcircuit(f"XN y2 a vss vss {NFET} w=1 l=0.15\nL1 y y2 1n"),
    "tapped coil": subcircuit(
        f"XN y2 a vss vss {NFET} w=1 l=0.15\nX1 y y3 y2 vss sky130_fd_pr__ind_03_90"
    ),
    "alter": subcircuit(f"XN y a vss vss {NFET} w=k l=0.15", ".param k=1") + ".alter\n.param k=2\n",
    "upper case": INVERTER.upper(),
    "tabs": INVERTER.replace(" ", "\t"),
    "CRLF": INVERTER.replace("\n", "\r\n").replace(" w=", "\r\n+ w="),
    "CR": INVERTER.replace("\n", "\r"),
}


@pytest.fixture
def annotate(run):
    inverter().save("t.gds")

    def again_and_again(data, *flags):
        Path("in.spice").write_bytes(data)
        run("annotate", "t.gds", "in.spice", "--rules", "sky130", "-o", "out.spice", *flags)
        run("annotate", "t.gds", "out.spice", "--rules", "sky130", "-o", "again.spice", *flags)
        assert Path("again.spice").read_bytes() == Path("out.spice").read_bytes()
        return Path("out.spice").read_bytes()

    return again_and_again


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(annotate, name):
    text = annotate(SPELLINGS[name].encode()).decode()
    assert text.count("sa=0.4 sb=0.7 sca=") == 1 and text.count("sa=0.3 sb=0.3 sca=") == 1
    assert "sa=" not in "".join(line.partition("$ ")[2] for line in text.splitlines())


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "latin-1"),
    ],
)
def test_the_encoding_is_read_and_kept(annotate, mark, encoding):
    text = INVERTER.replace("inverter", "Größe in µm").replace("\n", "\r\n")
    output = annotate(mark + text.encode(encoding))
    assert output.startswith(mark + "* Größe in µm\r\n".encode(encoding))
    decoded = output[len(mark) :].decode(encoding)
    assert decoded.count("\n") == decoded.count("\r\n")
    assert spice.values(decoded) == spice.values(annotate(INVERTER.encode()))


def test_gzip(annotate):
    assert annotate(gzip.compress(INVERTER.encode())) == annotate(INVERTER.encode())


@pytest.mark.parametrize(("head", "flags"), [(".option scale=1\n", []), ("", ["--scale", "1"])])
def test_a_netlist_in_metres(annotate, head, flags):
    text = INVERTER.replace(" l=0.15", "u l=150n").replace(".subckt", head + ".subckt")
    assert b"sa=0.4u sb=0.7u" in annotate(text.encode(), *flags)


def test_only_the_chosen_section_of_a_library_is_read(annotate):
    sections = (
        f".lib {name}\n.param wn={w}\n.endl {name}\n" for name, w in (("a", 7), ("b", 1), ("c", 9))
    )
    Path("sizes.lib").write_text("".join(sections))
    assert b"sa=0.4" in annotate(
        subcircuit(f"XN y a vss vss {NFET} w=wn l=0.15", ".lib 'sizes.lib' b").encode()
    )
