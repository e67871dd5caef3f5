"""The manual's pictures of the program's output, drawn from what its commands wrote."""

import csv
import io
import json
import shutil
from pathlib import Path

from .pages import ROOT
from .session import Session, Step

_COLOURS = {"XM1": "#d55e00", "XM2": "#0072b2"}
_LAYERS = {
    (64, 20): "#f3efd6",
    (65, 20): "#b9dcb0",
    (65, 44): "#b9dcb0",
    (66, 20): "#b0b0b0",
    (68, 20): "#5b7fbf55",
    (69, 20): "#9a6fb055",
}
"""The colours of SKY130's n-well, diffusion, taps, poly and first two metals."""
_LAYOUTS = {"ota.gds": "As drawn: A B B A A B B A", "corrected.gds": "Corrected: A B B A B A A B"}
_BANDGAP_LIMIT = """\
version: 1
groups:
  - {name: load, instances: [xamp/XM4, xamp/XM5], spread: {dvth: 0.1m}}
"""


def draw_tutorial(session: Session, docs: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    project = session.folder / "build" / "ota"
    gates = {name: _gates(session, project, name) for name in _LAYOUTS}
    _draw_layout(project / "ota.gds", gates["ota.gds"], docs / "tutorial-layout.png")
    _draw_shifts(gates, docs / "tutorial-fingers.png")
    _photograph_page(project / "check.html", docs / "tutorial-report.png")


def _gates(session: Session, project: Path, layout: str) -> list[dict[str, str]]:
    files = f"{project / layout} {project / 'ota.spice'}"
    models = f"--pdk $PDK_ROOT/sky130A --bench {project / 'bench.spice'} --patched-models"
    command = f"ldeannotate annotate {files} {models} -q -o picture.spice --report -"
    return list(csv.DictReader(io.StringIO(session.run(Step(command, None)))))


def _draw_layout(layout: Path, gates: list[dict[str, str]], picture: Path) -> None:
    import gdstk
    from matplotlib import patches, pyplot

    figure, axes = pyplot.subplots(figsize=(6.4, 6.4), layout="constrained")
    [cell] = gdstk.read_gds(layout).cells
    for (layer, datatype), colour in _LAYERS.items():
        shapes = gdstk.boolean(cell.get_polygons(layer=layer, datatype=datatype), [], "or")
        for shape in shapes:
            axes.add_patch(patches.Polygon(shape.points, facecolor=colour, linewidth=0))
    for gate in gates:
        x, y, l, w = (float(gate[key]) for key in "xylw")
        colour = _COLOURS.get(gate["instance"], "#666666")
        axes.add_patch(patches.Rectangle((x - l / 2, y - w / 2), l, w, color=colour, linewidth=0))
        axes.text(x, y, gate["instance"], rotation=90, ha="center", va="center", color="white")
    for label in cell.labels:
        axes.text(label.origin[0] - 0.3, label.origin[1], label.text, ha="right", va="center")
    axes.set(xlim=(-9, 8), ylim=(-0.8, 15.8), aspect="equal", xlabel="x (µm)", ylabel="y (µm)")
    figure.savefig(picture, dpi=100, metadata={"Software": None})


def _draw_shifts(gates: dict[str, list[dict[str, str]]], picture: Path) -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
    for axes, (layout, title) in zip(panels, _LAYOUTS.items(), strict=True):
        for letter, (name, colour) in zip("AB", _COLOURS.items(), strict=True):
            own = [gate for gate in gates[layout] if gate["instance"] == name]
            shifts = [1e3 * float(gate["dvth"]) for gate in own]
            mean = sum(shifts) / len(shifts)
            label = f"{letter} = {name}, mean {mean:+.1f} mV"
            axes.bar([float(gate["x"]) for gate in own], shifts, 0.5, color=colour, label=label)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(title=title, xlabel="x of the finger (µm)")
        axes.legend(loc="upper center", frameon=False)
    panels[0].set_ylabel("Threshold shift (mV)")
    figure.savefig(picture, dpi=100, metadata={"Software": None})


def draw_report(session: Session, docs: Path) -> None:
    (session.folder / "load.yaml").write_text(_BANDGAP_LIMIT)
    design = "$CORPUS/sky130/cw_bandgap"
    files = f"{design}/design.gds.gz {design}/schematic.spice --pdk $PDK_ROOT/sky130A"
    outputs = "--patched-models -o bandgap.spice --report bandgap.html"
    command = f"ldeannotate annotate {files} --top bandgap {outputs} --constraints load.yaml"
    session.run(Step(f"{command}  # exit code 1", None))
    _photograph_page(session.folder / "bandgap.html", docs / "report.png", 1400, 620)


def _photograph_page(page: Path, picture: Path, width: int = 1280, height: int = 680) -> None:
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        size = {"width": width, "height": height}
        tab = browser.new_context(offline=True, viewport=size).new_page()
        tab.goto(page.as_uri())
        tab.wait_for_timeout(1000)
        tab.screenshot(path=picture)


def draw_klayout(session: Session, docs: Path) -> None:
    user = ROOT / "tests" / "support" / "klayout_user.py"
    screen = "xvfb-run -a -s '-screen 0 1400x860x24' timeout -s KILL 120"
    command = f"SCENARIO=pose {screen} klayout -e -rm {user} build/ota/ota.gds"
    tips = "<tip-window-hidden>editor-mode=4,only-top-level-shown-by-default=3</tip-window-hidden>"
    session.run(Step(f"echo '<config>{tips}</config>' > $KLAYOUT_HOME/klayoutrc", None))
    session.run(Step(command, None))
    seen = json.loads((session.folder / "seen.json").read_text())
    assert "failure" not in seen, seen["failure"]
    shutil.copy(session.folder / "screen.png", docs / "klayout.png")


BY_PAGE = {"tutorial.md": draw_tutorial, "report.md": draw_report, "klayout.md": draw_klayout}
