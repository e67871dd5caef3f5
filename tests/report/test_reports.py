import csv
import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import spice
from tests.support.drawing import INVERTER, inverter

NAMES = ["X</script><script>window.hacked=1</script>", "X=1+1&'\\"]


@pytest.fixture
def reports(run, example):
    endings = [
        argument
        for ending in ("csv", "json", "xml", "lyrdb", "html")
        for argument in ("--report", f"r.{ending}")
    ]
    files = example / "amp.gds", example / "amp.spice", "--constraints", example / "limits.yaml"
    run("annotate", *files, "--rules", "demo45", *endings, code=1)
    return endings, spice.table(Path("r.csv").read_text())


def test_the_csv_columns_and_shares(reports):
    _, rows = reports
    fixed = (
        "cell instance device x y l w sa sb stil1 stil2 stiv1 stiv2 ca cb sca scb scc dvth mobility"
    )
    assert list(rows[0])[:20] == fixed.split() and len(rows) == 12
    for row in rows:
        assert row["dvth"] == pytest.approx(
            sum(v or 0 for k, v in row.items() if k.startswith("dvth_")), abs=1e-8
        )
        assert (row["dvth_sige"] == "") == (row["device"] == "nmos") and 0 < row["sigma_vth"] < row[
            "sigma_id"
        ]


def test_json_and_junit(reports):
    report = json.loads(Path("r.json").read_text())
    assert (report["version"], report["exit_code"], report["illustrative"]) == (1, 1, True)
    gates = [
        dict(zip(report["gates"]["columns"], row, strict=True)) for row in report["gates"]["rows"]
    ]
    assert gates == [
        {key: None if value == "" else value for key, value in row.items()} for row in reports[1]
    ]
    assert [(group["kind"], group["members"]) for group in report["groups"]] == [
        ("mirror", ["MBIAS", "MTAIL"]),
        ("mirror", ["Xload/MREF", "Xload/MOUT"]),
        ("pair", ["MINP", "MINN"]),
    ]
    suite = ElementTree.parse("r.xml").find("testsuite")
    assert [case.get("name") for case in suite.findall("testcase[failure]")] == ["load mirror"]
    assert (suite.get("tests"), suite.get("failures")) == ("4", "1")


def markers(path):
    from klayout import rdb

    database = rdb.ReportDatabase("")
    database.load(path)
    for item in database.each_item():
        text, *boxes = (
            each.string() if each.is_string() else each.box() for each in item.each_value()
        )
        yield database.category_by_id(item.category_id()).name(), text, boxes


def test_klayout_finds_the_markers_on_their_gates(reports, example):
    from klayout import db

    layout = db.Layout()
    layout.read(str(example / "amp.gds"))
    active, poly = (
        db.Region(layout.top_cell().begin_shapes_rec(layout.layer(number, 0))) for number in (1, 2)
    )
    gates = {str(polygon.bbox()) for polygon in (active & poly).merged().each()}
    owner = {(row["x"], row["y"]): row["instance"] for row in reports[1]}
    found = [each for each in markers("r.lyrdb") if each[0] not in ("fixes", "groups")]
    assert [(name, len(boxes)) for name, _, boxes in found] == [("violations", 2)] + [
        ("gates", 1)
    ] * 12
    for _, text, boxes in found:
        for box in boxes:
            assert str(box.to_itype(0.001)) in gates
            assert text.removeprefix("load mirror: ").startswith(
                owner[round(box.center().x, 4), round(box.center().y, 4)]
            )


def test_names_stay_text(run, reports, page):
    Path("in.spice").write_text(INVERTER.replace("XN", NAMES[0]).replace("XP", NAMES[1]))
    Path("c.yaml").write_text("version: 1\nlimits: [{name: <b>, max: {dvth: 1m}}]")
    run(
        "annotate",
        inverter("=1+1").save("t.gds"),
        "in.spice",
        "--rules",
        "sky130",
        "--constraints",
        "c.yaml",
        *reports[0],
        code=1,
    )
    assert [row[:2] for row in csv.reader(Path("r.csv").read_text().splitlines())][1:] == [
        ["'=1+1", name] for name in NAMES
    ]
    assert [row[1] for row in json.loads(Path("r.json").read_text())["gates"]["rows"]] == NAMES
    page.goto(Path("r.html").resolve().as_uri())
    texts = (
        ElementTree.parse("r.xml").find(".//failure").text,
        "".join(text for _, text, _ in markers("r.lyrdb")),
        page.inner_text("#table"),
    )
    assert all(f"{name} has dvth" in text for name in NAMES for text in texts)
    assert page.evaluate("window.hacked") is None and page.inner_text("h1") == "=1+1"


def test_make_reads_the_depfile_whatever_the_names(run):
    names = ["a $(shell touch hacked) #1.spice", "b:=%[1].yaml", "c.yaml"]
    Path(names[0]).write_text(INVERTER)
    Path("in.spice").write_text(f'* top\n.include "{names[0]}"\n')
    Path(names[1]).write_text("extends: sky130")
    Path(names[2]).write_text(f"extends: '{names[1]}'")
    run(
        "annotate",
        inverter().save("t.gds"),
        "in.spice",
        "--rules",
        "c.yaml",
        "-o",
        "out.spice",
        "--depfile",
        "out.d",
    )
    Path("Makefile").write_text("out.spice:\n\t@echo again\ninclude out.d\n")
    assert subprocess.run(["make", "-q"]).returncode == 0
    for name in [*names, "t.gds"]:
        assert (
            subprocess.run(["make", "-s", "-W", name], capture_output=True, text=True).stdout
            == "again\n"
        )
    assert not Path("hacked").exists()
