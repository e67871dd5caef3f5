"""Advice on one unit finger, for members whose fingers differ in size."""

from pathlib import Path

import pytest

import ldeannotate
from tests.support.drawing import NFET, Sketch


def check(members, limit="0.5m"):
    """Each member is a list of rows, each of which has its fingers' W, L and number."""
    sketch, lines, nets = Sketch(), [], ["g", "d", "e"][: len(members)]
    for name, drain, rows in zip("ABC", nets, members, strict=False):
        for w, l, count in rows:
            junctions = [("s", drain)[index % 2] for index in range(count + 1)]
            sketch.row(" g ".join(junctions), w=w, l=l, sa=0.29, sb=0.29, sd=0.29)
        total = sum(count for _, _, count in rows)
        lines.append(f"X{name} {drain} g s s {NFET} w={rows[0][0]} l={rows[0][1]} m={total}")
    pins = " ".join([*nets, "s"])
    Path("t.spice").write_text("\n".join([f".subckt top {pins}", *lines, ".ends\n"]))
    Path("c.yaml").write_text(f"version: 1\nmirrors: {{dvth: {limit}}}")
    options = ldeannotate.Options(jobs=1, constraints="c.yaml")
    return ldeannotate.annotate(
        sketch.wire(pins).save("t.gds"), "t.spice", "sky130", options=options
    )


@pytest.mark.parametrize(
    ("members", "differing", "unit", "counts"),
    [
        ([[(4, 0.25, 1)], [(2, 2, 2)]], "L and W", (2, 2), [16, 2]),
        ([[(1, 0.5, 1)], [(4, 0.5, 2)]], "W", (1, 0.5), [1, 8]),
        ([[(2, 0.5, 1)], [(3, 0.5, 2)], [(5, 0.5, 1)]], "W", (1, 0.5), [2, 6, 5]),
        ([[(2, 1, 1)], [(2, 4, 1)]], "L", (2, 4), [4, 1]),
    ],
)
def test_the_sizes_come_first_and_the_unit_keeps_each_ratio(members, differing, unit, counts):
    hint = check(members).violations[0].hint
    assert (hint.kind, hint.enough, hint.rewiring, hint.edits) == ("unit", False, True, ())
    assert hint.text.startswith(f"the fingers differ in {differing} (")
    assert {(each.w, each.l) for each in hint.units} == {unit}
    assert [each.fingers for each in hint.units] == counts


def test_the_mismatch_that_would_remain_is_that_of_the_redrawn_layout():
    hint = check([[(1, 0.5, 4)], [(3, 0.5, 2)]], limit="4m").violations[0].hint
    assert "with each transistor in one row, which" in hint.text
    redrawn = check([[(each.w, each.l, each.fingers)] for each in hint.units], limit="1u")
    assert redrawn.violations[0].value == pytest.approx(hint.value)


def test_identical_rows_leave_no_mismatch():
    hint = check([[(1, 0.5, 2)], [(3, 0.5, 2)]], limit="0.01m").violations[0].hint
    assert ("identical rows of 2 fingers" in hint.text, hint.value) == (True, pytest.approx(0))
    assert not check([[(1, 0.5, 2)], [(1, 0.5, 2)] * 3], limit="0.01m").violations
