"""The HTML report, in a browser."""

from pathlib import Path

import pytest
from klayout import db

from tests.support import spice
from tests.support.clean_rows import Structure
from tests.support.drawing import NFET, Sketch

PIXEL = """([x, y]) => [...pen.getImageData(
    screenX(x * 1000) * devicePixelRatio, screenY(y * 1000) * devicePixelRatio, 1, 1).data]"""


@pytest.fixture
def show(run, page):
    """Opens a command's report, and returns its gates."""

    def opened(*arguments, code=0):
        run(*arguments, "--report", "r.html", "--report", "r.csv", code=code)
        page.goto(Path("r.html").resolve().as_uri())
        return spice.table(Path("r.csv").read_text())

    return opened


@pytest.fixture
def amplifier(example):
    return example / "amp.gds", example / "amp.spice", "--rules", "demo45"


@pytest.fixture
def array(run):
    """Two rows of d A A B B B B A A d, and far off one transistor with a huge shift."""
    sketch = Sketch()
    for _ in range(2):
        sketch.row("s s s g g g s g d g s g d g s g g g s s s", w=2, l=0.5)
    sketch.row("s x y", w=0.42, sa=0.15, sb=0.15)
    cards = [f"XA g g s s {NFET} w=16 nf=8 l=0.5", f"XB d g s s {NFET} w=16 nf=8 l=0.5"]
    cards += [f"XD s s s s {NFET} w=2 m=4 l=0.5", f"XFAR y x s s {NFET} w=0.42 l=0.15"]
    Path("t.spice").write_text("\n".join([".subckt top g d x y s", *cards, ".ends\n"]))
    return "annotate", sketch.wire("g d x y s").save("t.gds"), "t.spice", "--rules", "sky130"


def colours(page, gates, name):
    """Of a transistor's gates on the canvas, clear of their labels."""
    own = (gate for gate in gates if gate["instance"] == name)
    return {tuple(page.evaluate(PIXEL, [g["x"], g["y"] + 0.42 * g["w"]])[:3]) for g in own}


def rows(page, selector):
    return [text.split("\t") for text in page.locator(f"{selector} tr").all_inner_texts()]


def letters(page, selector):
    return ["".join(text.split()) for text in page.locator(f"{selector} .chips").all_inner_texts()]


def test_clicking_a_gate_shows_its_values(show, amplifier, page):
    row = next(row for row in show("annotate", *amplifier) if row["instance"] == "MINN")
    x, y = page.evaluate("([x, y]) => [screenX(x), screenY(y)]", [row["x"] * 1000, row["y"] * 1000])
    page.click("#layout", position={"x": x, "y": y})
    details = page.inner_text("#details")
    assert details.startswith("MINN") and f"SA, SB\t{row['sa']}\t{row['sb']}" in details
    assert f"Total\t{row['dvth'] * 1e3:.2f} mV\t×{row['mobility']:.4f}" in details
    page.click("text=Gates (12)")
    page.fill("#search", "xload")
    page.click("th:text-is('SCA')")
    assert [each[0] for each in rows(page, "#table tbody")] == ["Xload/MREF"] * 2 + [
        "Xload/MOUT"
    ] * 2


def test_choosing_a_group_shows_its_members_their_rows_and_what_differs(show, array, page):
    gates = show(*array)
    page.click("#table td:text-is('XA, XB')")
    a, b = (colours(page, gates, name) for name in ("XA", "XB"))
    assert len(a) == len(b) == 1 and a != b
    assert letters(page, "#pattern") == ["dAABBBBAAd|dAABBBBAAd"]
    table = {name: values for name, *values in rows(page, "#comparison")}
    means = [sum(g["dvth"] for g in gates if g["instance"] == n) / 8 for n in ("XA", "XB")]
    assert table["Δ|Vth|"] == [f"{mean * 1e3:.2f} mV" for mean in means]
    assert "SA/SB" in table and not {"total W", "centroid x"} & table.keys()


def test_the_scale_ignores_an_outlier_and_follows_the_selection(show, array, page):
    gates = show(*array)
    shifts = sorted(gate["dvth"] * 1e3 for gate in gates if gate["instance"] in ("XA", "XB"))
    assert gates[-1]["dvth"] * 1e3 > shifts[-1] + 10 * (shifts[-1] - shifts[0])
    assert page.inner_text("#high") == f"≥ {shifts[-1]:.2f} mV"
    page.click("#table td:text-is('XA, XB')")
    page.select_option("#quantity", "dvth")
    assert [page.inner_text(end) for end in ("#low", "#high")] == [
        f"{shifts[i]:.2f} mV" for i in (0, -1)
    ]
    assert {(253, 231, 37), (68, 1, 84)} <= colours(page, gates, "XA") | colours(page, gates, "XB")


def test_transistors_are_listed_apart_from_dummies(show, array, page):
    show(*array)
    page.click("text=Transistors (3)")
    assert {each[0]: each[2:4] for each in rows(page, "#table tbody")} == {
        "XA": ["8", "16"], "XB": ["8", "16"], "XFAR": ["1", "0.42"],
    }  # fmt: skip
    page.click("text=Dummies (1)")
    assert rows(page, "#table tbody")[0][:3] == ["XD", "nfet_01v8", "4"]


def test_zooming_in_names_the_gates_and_shortens_the_scale_bar(show, array, page):
    show(*array)
    assert page.inner_text("#legend").split()[:4] == ["diff", "poly", "licon", "met1"]
    page.hover("#layout")
    page.mouse.wheel(0, 1500)
    page.wait_for_function("state.labels.length === 0")
    far = float(page.evaluate("state.scaleBar").split()[0])
    page.mouse.wheel(0, -1900)
    page.wait_for_function("state.labels.includes('XB')")
    assert float(page.evaluate("state.scaleBar").split()[0]) < far / 10


def test_only_a_check_that_passed_is_green(show, array, page):
    def verdict():
        style = page.evaluate("getComputedStyle($('verdict')).backgroundColor")
        red, green, blue = map(int, style[4:-1].split(","))
        return page.inner_text("#verdict"), green > max(red, blue)

    show(*array)
    assert verdict() == ("No constraints given", False)
    Path("c.yaml").write_text("version: 1\nmirrors: {dvth: 0.5}")
    show(*array, "--constraints", "c.yaml")
    assert verdict() == ("Constraints met", True)


def test_a_reorder_is_shown_before_and_after(show, array, page):
    Path("c.yaml").write_text("version: 1\nmirrors: {dvth: 0.01m}")
    show(*array, "--constraints", "c.yaml", code=1)
    before, after = letters(page, "#details .fix")[:2]
    assert before in ("beforedAABBBBAAd", "beforedBBAAAABBd") and after[5:] != before[6:]


def test_a_moved_edge_is_drawn(show, amplifier, example, page):
    show("annotate", *amplifier, "--constraints", example / "limits.yaml", code=1)
    assert "move the n-well edge on the left" in page.inner_text("#details")
    x0, y0, x1, y1 = page.evaluate("data.violations[0].hint.boxes[0]")
    red, green, blue, alpha = page.evaluate(PIXEL, [(x0 + x1) / 2, (y0 + y1) / 2])
    assert alpha and min(red, green) > 2 * blue
    assert "new nwell" in page.inner_text("#legend")


@pytest.fixture
def mirrors(run):
    """Three ringed transistors of 1, 2 and 4 fingers, and a tap bar left of the first ring."""
    outputs = {"A": "in", "B": "outb", "C": "outc"}
    structure = Structure("nfet_01v8", {k: ("in", v, "vss") for k, v in outputs.items()}, 500, 1000)
    for index, owners in enumerate(["A", "BB", "CCCC"]):
        structure.row(owners, 150_000 * index, has_ring=True)
    structure.draw("tap", db.Box(-2300, -1000, -2000, 2000))
    structure.write(db.Trans())
    return "annotate", "top.gds", "top.spice", "--rules", "sky130", "--constraints", "c.yaml"


def test_the_page_opens_on_the_worst_violation_and_lists_them_by_size(show, mirrors, page):
    Path("c.yaml").write_text(
        "version: 1\nlimits: [{name: long, instances: [XB, XA], min: {sa: 0.4}}]\n"
        "groups: [{name: near, instances: [XB, XC], spread: {dvth: 1m}}]\nmirrors: {dvth: 1m}"
    )
    show(*mirrors, code=1)
    listed = rows(page, "#table tbody")
    assert [each[0] for each in listed] == ["mirrors", "near", "long", "long"]
    assert page.inner_text("#details h2") == "mirrors"
    assert float(listed[-1][1]) == pytest.approx(0.4 / 0.29, abs=0.01)


def test_a_violation_colours_all_members_of_its_group(show, mirrors, page):
    Path("c.yaml").write_text("version: 1\nmirrors: {dvth: 1m}")
    gates = show(*mirrors, code=1)
    found = []
    for name in ("XA", "XB", "XC"):
        page.evaluate("name => frame(state.cell.byName.get(name).map(gate => gate.box), 1)", name)
        found += colours(page, gates, name)
    assert len(found) == len(set(found)) == 3
    assert all(max(colour) - min(colour) > 100 for colour in found)


def test_the_view_shows_a_fix_in_its_layers_colours_and_its_obstacle(show, mirrors, page):
    Path("c.yaml").write_text("version: 1\ngroups: [{instances: [XA, XB], spread: {dvth: 1m}}]")
    show(*mirrors, code=1)
    hint = page.evaluate("data.violations[0].hint")
    assert hint["obstacle_at"] == [-2, 0.45]
    width, pixels_per_micron = page.evaluate("[canvas.clientWidth, state.zoom * 1000]")
    assert hint["by"] * pixels_per_micron > 25
    x0, _, x1, _ = hint["dummies"][0]["box"]
    assert all(0 < page.evaluate("x => screenX(x * 1000)", x) < width for x in (-2, x0, x1))
    poly, diffusion = (page.evaluate(PIXEL, [x, 0.97]) for x in ((x0 + x1) / 2, x0 - 0.03))
    assert poly[0] > poly[1] and diffusion[1] > diffusion[0]
    assert hint["dummies"][0]["line"] in page.inner_text("#details pre")


def test_columns_have_names_that_differ_and_compare_the_fingers_widths(run, show, page):
    sketch = Sketch()
    sketch.row("s g g", w=4, l=0.5)
    sketch.row("s g d g s", w=2, l=0.5)
    lines = [f".subckt a g s\nXM3 g g s s {NFET} w=4 l=0.5\n.ends"]
    lines += [f".subckt b d g s\nXM3 d g s s {NFET} w=4 nf=2 l=0.5\n.ends"]
    lines += [".subckt top g d s\nx1 g s a\nx2 d g s b\n.ends\n"]
    Path("t.spice").write_text("\n".join(lines))
    show("annotate", sketch.wire("g d s").save("t.gds"), "t.spice", "--rules", "sky130")
    page.click("#table tbody tr")
    table = {name: values for name, *values in rows(page, "#comparison")}
    assert table[""] == ["A x1/XM3", "B x2/XM3"]
    assert table["finger W"] == ["4", "2"]
    assert "total W" not in table


def test_a_click_on_a_bar_selects_that_causes_gates(show, amplifier, example, page, ngspice):
    gates = show("impact", *amplifier, "--bench", example / "offset.spice")
    (figure,) = page.evaluate("data.impact.figures")
    steps = [*(cause["change"] for cause in figure["causes"]), figure["remainder"]]
    *bars, total = (each.bounding_box() for each in page.locator(".waterfall .column").all())
    per_unit = total["width"] / (figure["after"] - figure["before"])
    assert len(bars) == len(steps) and bars[0]["x"] == pytest.approx(total["x"], abs=1)
    assert bars[0]["width"] == pytest.approx(steps[0] * per_unit, abs=1)
    assert bars[1]["x"] == pytest.approx(total["x"] + (steps[0] + steps[1]) * per_unit, abs=1)

    page.click(".waterfall .column >> nth=1")
    assert page.inner_text("#details h2") == "MINP against MINN"
    assert (
        sorted(page.evaluate("state.selection.focus.map(gate => gate.instance)"))
        == ["MINN"] * 2 + ["MINP"] * 2
    )
    assert len(colours(page, gates, "MINP") | colours(page, gates, "MINN")) == 2


def test_a_page_with_no_netlist(run, example, page):
    run("measure", example / "amp.gds", "--rules", "demo45", "-o", "r.html")
    page.goto(Path("r.html").resolve().as_uri())
    page.click("#table tbody tr")
    assert page.inner_text("#details h2") == "Gate with no transistor"
