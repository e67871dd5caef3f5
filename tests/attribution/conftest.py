import pytest

import ldeannotate
from tests.support.benches import impact, plain


@pytest.fixture
def amplifier(example, monkeypatch):
    """Runs `impact` on the example in a bench of this text, from another folder."""
    monkeypatch.chdir(example.parent.parent)

    def go(text, runs=2, **arguments):
        (bench := example / "b.cir").write_text(f"bench\n{text}.end\n")
        files = example / "amp.gds", example / "amp.spice"
        return impact(*files, "demo45", bench, runs=runs, **arguments)

    return go


@pytest.fixture
def ends(example):
    """The offset in volts before and after, from plain runs."""
    netlist, bench = example / "amp.spice", example / "offset.spice"
    original, before = netlist.read_bytes(), plain(bench, "offset_mv")
    ldeannotate.annotate(example / "amp.gds", netlist, "demo45", example / "lde.spice")
    netlist.write_bytes((example / "lde.spice").read_bytes())
    after = plain(bench, "offset_mv")
    netlist.write_bytes(original)
    return pytest.approx([before / 1e3, after / 1e3], rel=1e-4)
