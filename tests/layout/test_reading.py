import gzip
import math

import gdstk
import numpy as np
import pytest

import ldeannotate
from tests.support.drawing import NFET, SKY130, Sketch, inverter, placed, save


def rows(path, *names):
    gates = ldeannotate.measure(path, "sky130").gates()
    return np.column_stack(
        [gates[name] for name in names or ("x", "y", "l", "w", "sa", "sb", "stil1", "sca")]
    )


def unit():
    return Sketch("unit").box("diff", 0, 0, 1.2, 1).box("poly", 0.4, -0.2, 0.6, 1.2).cell


def test_arrays_mirroring_and_magnification(tmp_path):
    top = placed(unit(), columns=2, rows=1, spacing=(2, 0))
    top.add(
        gdstk.Reference(
            placed(top.references[0].cell, "mid", magnification=2),
            (20, 0),
            math.pi,
            x_reflection=True,
        )
    )
    expected = [
        [0.5, 0.5, 0.2, 1, 0.4, 0.6, 5],
        [2.5, 0.5, 0.2, 1, 0.4, 0.6, 0.8],
        [19, 1, 0.4, 2, 1.2, 0.8, 5],
    ]
    assert rows(save(tmp_path / "t.gds", top))[:, :7] == pytest.approx(np.array(expected))


def test_a_fractional_magnification(tmp_path):
    path = save(tmp_path / "t.gds", placed(unit(), magnification=1.5, rotation=math.pi / 2))
    assert rows(path, "l", "w", "sa", "sb") == pytest.approx(np.array([[0.3, 1.5, 0.6, 0.9]]))


def test_one_gate_and_one_diffusion_from_several_cells(tmp_path):
    half = Sketch("half").box("diff", 0, 0, 1, 0.5).cell
    top = (
        Sketch()
        .box("poly", 0.9, -0.2, 1.1, 1.2)
        .cell.add(gdstk.Reference(half, columns=3, rows=2, spacing=(1, 0.5)))
    )
    assert rows(save(tmp_path / "t.gds", top), "l", "w", "sa", "sb") == pytest.approx(
        np.array([[0.2, 1, 0.9, 1.9]])
    )


@pytest.mark.parametrize(("ends", "beyond"), [("flush", 0), ("extended", 0.5), ((0.2, 0.2), 0.2)])
def test_paths(tmp_path, ends, beyond):
    top = gdstk.Cell("top")
    for points, width, end, (layer, datatype) in (
        ([(0, 0), (2, 0)], 1, ends, SKY130["diff"]),
        ([(0.5, -1), (0.5, 2), (3, 2)], 0.2, "flush", SKY130["poly"]),
    ):
        top.add(
            gdstk.FlexPath(
                points, width, ends=end, simple_path=True, layer=layer, datatype=datatype
            )
        )
    expected = np.array([[0.2, 1, 0.4 + beyond, 1.4 + beyond]])
    assert rows(save(tmp_path / "t.gds", top), "l", "w", "sa", "sb") == pytest.approx(expected)


@pytest.mark.parametrize("precision", [5e-9, 1e-10, 2.5e-10])
def test_any_database_unit(tmp_path, precision):
    other = rows(inverter().save(tmp_path / "other.gds", precision=precision))
    assert other == pytest.approx(rows(inverter().save(tmp_path / "t.gds")))


def test_formats_are_told_apart_by_content(tmp_path):
    top = placed(inverter().cell, columns=2, rows=2, spacing=(9, 7))
    extra = gdstk.rectangle((-3, 0), (-2, 1), *SKY130["diff"])
    extra.repetition = gdstk.Repetition(columns=1, rows=2, spacing=(0, 7))
    top.add(extra)
    expected = rows(save(tmp_path / "t.gds", top))
    assert list(expected[:2, 6]) == [2, 2]
    disguised = tmp_path / "layout.txt"
    for data in (
        save(tmp_path / "t.oas", top).read_bytes(),
        gzip.compress((tmp_path / "t.gds").read_bytes()),
    ):
        disguised.write_bytes(data)
        assert np.array_equal(rows(disguised), expected)


def test_oasis_as_klayout_writes_it(tmp_path):
    from klayout import db

    layout = db.Layout()
    layout.read(
        str(
            save(
                tmp_path / "t.gds",
                placed(inverter().cell, columns=5, rows=4, spacing=(9, 7)).flatten(),
            )
        )
    )
    layout.write(str(tmp_path / "t.oas"))
    assert np.array_equal(rows(tmp_path / "t.oas"), rows(tmp_path / "t.gds"))


@pytest.mark.parametrize(("plate", "code"), [(True, 0), (False, 3)])
def test_a_via_on_a_mim_plate_does_not_reach_the_metal_below(tmp_path, plate, code):
    sketch = Sketch()
    sketch.row("s g d")
    sketch.tracks["s"][1].append(5)
    sketch.tracks["d"][1].append(7)
    for x, net, top in ((5, "s", 70), (7, "d", 71)):
        y = sketch.tracks[net][0]
        for layer in range(68, top):
            for number in ((layer, 44), (layer + 1, 20)):
                sketch.cell.add(
                    gdstk.rectangle((x - 0.02, y - 0.02), (x + 0.02, y + 0.02), *number)
                )
    shapes = [
        ((4, -2), (6, 0), 70, 20),
        ((4, -2), (8, 0), 71, 20),
        ((4.4, -0.6), (4.6, -0.4), 70, 44),
    ]
    for shape in shapes + [((4.2, -0.8), (4.8, -0.2), 89, 44)] * plate:
        sketch.cell.add(gdstk.rectangle(*shape))
    (tmp_path / "t.spice").write_text(f"X1 d g s s {NFET} w=1 l=0.15")
    layout = sketch.wire("s g d").save(tmp_path / "t.gds")
    assert ldeannotate.annotate(layout, tmp_path / "t.spice", "sky130").exit_code == code


def test_cell_names_in_latin_1(tmp_path):
    path = save(tmp_path / "t.gds", placed(inverter("inv_1um").cell))
    expected = rows(path)
    path.write_bytes(path.read_bytes().replace(b"inv_1um", b"inv_1\xb5m"))
    assert np.array_equal(rows(path), expected)
    options = ldeannotate.Options(top="inv_1µm")
    assert ldeannotate.measure(path, "sky130", options=options).gates()["cell"][0] == "inv_1µm"


@pytest.mark.parametrize("top", ["a", "ab", "outer", "z"])
def test_a_named_cell_of_a_library_is_read_as_if_it_were_alone(tmp_path, top):
    cells = {"a": unit().copy("a"), "ab": inverter("ab").cell}
    cells |= {"outer": placed(cells["ab"], origin=(1, 2)), "z": unit().copy("z", magnification=2)}
    gdstk.Library().add(*cells.values()).write_gds(tmp_path / "all.gds")
    options = ldeannotate.Options(top=top)
    gates = ldeannotate.measure(tmp_path / "all.gds", "sky130", options=options).gates()
    alone = rows(save(tmp_path / "t.gds", cells[top]), "x", "l", "sa")
    assert np.array_equal(np.column_stack([gates["x"], gates["l"], gates["sa"]]), alone)
