"""Raw files as ngspice writes them, whole and damaged."""

import subprocess

import numpy as np
import pytest

from ldeannotate.waveforms.rawfile import read_raw

BENCH = """divider
v1 a 0 dc 1 ac 1
r1 a b 1k
r2 b 0 1k
c1 b 0 1u
.control
set appendwrite
foreach type ascii binary ascii
set filetype=$type
dc v1 0 2 1
let top = vecmax(b)
write all.raw b top
ac lin 3 100 300
write all.raw b
end
quit
.endc
.end
"""


@pytest.fixture
def raw(each_ngspice, tmp_path):
    (tmp_path / "b.cir").write_text(BENCH)
    subprocess.run(["ngspice", "-b", "b.cir"], cwd=tmp_path, capture_output=True, check=True)
    return tmp_path / "all.raw"


def test_binary_and_ascii_plots_in_one_file(raw):
    plots = list(read_raw(raw))
    assert len(plots) == 6
    response = 1 / (2 + 2j * np.pi * np.array([100, 200, 300]) * 1e-3)
    for sweep, ac in zip(plots[::2], plots[1::2], strict=True):
        assert [each.values.tolist() for each in sweep.vectors] == [[0, 1, 2], [0, 0.5, 1], [1]]
        assert ac.vectors[1].values == pytest.approx(response)
    kept = next(read_raw(raw, lambda header, name, quantity: name == "v(b)")).vectors
    assert [each.type for each in kept] == ["voltage", "voltage"]


@pytest.mark.parametrize("each_ngspice", ["installed"], indirect=True)
def test_a_file_that_is_cut_short_gives_only_whole_plots(raw):
    data, whole = raw.read_bytes(), list(read_raw(raw))
    for length in range(0, len(data), 7):
        raw.write_bytes(data[:length])
        for plot, expected in zip(read_raw(raw), whole, strict=False):
            assert np.array_equal(plot.vectors[-1].values, expected.vectors[-1].values)
