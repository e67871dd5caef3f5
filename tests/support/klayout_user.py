"""A user of the KLayout package. It runs inside KLayout, which a test starts.

A scenario is a generator. Each `yield` gives KLayout's event loop a turn, until the condition that
it yields holds. What the user sees is written to seen.json, where the test judges it.
"""

import json
import os
import time
import traceback

import pya

MAIN = pya.MainWindow.instance()
MENU = "tools_menu.ldeannotate"
NWELL = (3, 0)
seen = {"turns": 0}


def choose(entry):
    action = MAIN.menu().action(f"{MENU}.{entry}")
    assert action.enabled, f"{entry} is greyed out"
    action.trigger()


def widget(name):
    return MAIN.findChild("ldeannotate").findChild(name)


def fill(**texts):
    for name, text in texts.items():
        widget(name).text = text


def is_idle():
    return MAIN.menu().action(f"{MENU}.run").enabled


def look(name):
    view, markers = MAIN.current_view(), {}
    databases = [view.rdb(index) for index in range(view.num_rdbs())] if view else []
    for database in databases:
        for item in database.each_item():
            values = list(item.each_value())
            boxes = [each.box() for each in values if each.is_box()]
            markers.setdefault(database.category_by_id(item.category_id()).name(), []).append(
                {"text": values[0].string(), "boxes": [[b.left, b.bottom] for b in boxes]}
            )
    seen[name] = {
        "status": widget("status").text,
        "messages": widget("messages").toPlainText(),
        "fields": {name: widget(name).text for name in ("netlist", "pdk", "constraints", "bench")},
        "windows": [
            each.windowTitle for each in pya.QApplication.topLevelWidgets() if each.visible
        ],
        "databases": len(databases),
        "markers": markers,
    }


def check_and_edit():
    choose("run")
    look("first")
    fill(deck="demo45", constraints="limits.yaml")
    widget("run").click()
    turns = seen["turns"]
    yield is_idle
    seen["turns while running"] = seen["turns"] - turns
    look("drawn")
    choose("page")
    yield lambda: os.path.exists("opened.txt")

    cell_view = MAIN.current_view().active_cellview()
    [well] = cell_view.cell.shapes(cell_view.layout().layer(*NWELL)).each()
    box = well.dbbox()
    well.dbox = pya.DBox(box.left - 0.3, box.bottom, box.right, box.top)
    choose("run")
    yield is_idle
    look("edited")


def come_back():
    """A second session, with the layout as it is on the disk."""
    choose("run")
    yield is_idle
    look("remembered")
    for name, fields in {
        "bench": {"bench": "bench.spice"},
        "missing": {"netlist": "nowhere.spice"},
        "empty": {"netlist": ""},
    }.items():
        fill(**fields)
        choose("run")
        yield is_idle
        look(name)
    fill(netlist="amp.spice")
    choose("run")
    choose("stop")
    yield is_idle
    look("stopped")
    choose("run")
    MAIN.close_all()
    yield is_idle
    look("closed")
    choose("run")
    look("no layout")


def pose():
    """Arrange the windows for the picture in the manual, with the violation selected."""
    MAIN.setGeometry(0, 0, 700, 860)
    for panel in ("hierarchy-panel", "libraries-view", "layer-panel", "layer-toolbox"):
        MAIN.set_config(f"show-{panel}", "false")
    MAIN.set_config("rdb-marker-color", "#e00000")
    MAIN.set_config("rdb-marker-line-width", "3")
    choose("run")
    MAIN.findChild("ldeannotate").setGeometry(700, 420, 700, 440)
    fill(pdk="", deck="sky130", constraints="limits.yaml")
    widget("run").click()
    yield is_idle
    windows = {each.windowTitle: each for each in pya.QApplication.topLevelWidgets()}
    browser = windows["Marker Database Browser"]
    browser.setGeometry(700, 0, 700, 420)
    tree, markers = browser.findChild("directory_tree"), browser.findChild("markers_list")
    categories = tree.model.index(1, 0, pya.QModelIndex())
    tree.expand(categories)
    tree.setColumnWidth(0, 150)
    rows = (tree.model.index(row, 0, categories) for row in range(tree.model.rowCount(categories)))
    tree.setCurrentIndex(next(row for row in rows if row.data() == "violations"))
    markers.setCurrentIndex(markers.model.index(0, 0, pya.QModelIndex()))
    for _ in range(2):
        MAIN.current_view().zoom_fit()
        drawn = time.monotonic() + 1.5
        yield lambda drawn=drawn: time.monotonic() > drawn
    pya.QApplication.primaryScreen().grabWindow(0).save("screen.png")


def play(scenario, seconds=100):
    deadline, state = time.monotonic() + seconds, {"until": lambda: True}

    def turn():
        seen["turns"] += 1
        try:
            assert time.monotonic() < deadline, "the scenario took too long"
            if state["until"]():
                # KLayout may run its event loop within a step.
                state["until"] = lambda: False
                state["until"] = next(scenario)
            return
        except StopIteration:
            pass
        except Exception:
            seen["failure"] = traceback.format_exc()
        timer.stop()
        with open("seen.json", "w") as file:
            json.dump(seen, file)
        MAIN.close_all()
        MAIN.close()

    timer = pya.QTimer(MAIN)
    timer.interval, timer.timeout = 20, turn
    timer.start()
    return timer


if name := os.environ.get("SCENARIO"):
    TIMER = play(globals()[name]())
