"""The overlay of waveforms in the HTML report, in a browser."""

import json
import re
from pathlib import Path

import pytest


def test_each_waveform_is_overlaid_and_can_be_read_and_zoomed(run, example, ngspice, page):
    files = example / "amp.gds", example / "amp.spice"
    flags = "--rules", "demo45", "--bench", example / "plots.spice", "--runs", 2
    measure = "--measure", "tran late find v(out) at=80n"
    run("impact", *files, *flags, *measure, "--report", "r.html", "--report", "r.json")
    report = json.loads(Path("r.json").read_text())["impact"]
    assert "waveforms" not in report
    late = report["figures"][0]

    page.goto(Path("r.html").resolve().as_uri())
    assert page.locator(".waterfall").count() == sum(each["studied"] for each in report["figures"])
    page.click("nav >> text=Waveforms")
    names = {each.get_attribute("aria-label") for each in page.locator(".waveform svg").all()}
    assert names == {"v(in)", "v(out).tran", "v(out).ac", "v(out).ac, phase"}
    chart = page.locator(".waveform", has=page.locator("[aria-label='v(out).tran']"))
    before, after = (chart.locator(f"polyline.{end}") for end in ("before", "after"))
    assert before.get_attribute("points") != after.get_attribute("points")

    chart.scroll_into_view_if_needed()
    frame = chart.locator(".frame").bounding_box()

    def point_at(share):
        page.mouse.move(frame["x"] + share * frame["width"], frame["y"] + frame["height"] / 2)
        text = chart.locator(".readout").inner_text()
        return [float(each) for each in re.findall(r"([\d.]+) (?:ns|mV)", text)]

    time, *levels = point_at(0.8)[:3]
    assert time == pytest.approx(80, abs=0.5)
    assert levels == pytest.approx([late["before"] * 1e3, late["after"] * 1e3], abs=0.02)

    point_at(0.2)
    page.mouse.down()
    point_at(0.4)
    page.mouse.up()
    assert point_at(0.5)[0] == pytest.approx(30, abs=0.5)
    chart.locator("svg").dblclick()
    frame = chart.locator(".frame").bounding_box()
    assert point_at(0.5)[0] == pytest.approx(50, abs=0.5)
