"""Names in constraints files and decks stay intact, however the file was saved."""

import codecs
import json
from pathlib import Path

import pytest

CONSTRAINTS = """version: 1
groups:
  - name: {}
    instances: [Xload/MREF, Xload/MOUT]
    spread: {{dvth: 4m}}
"""
WESTERN = "Größe – “Spiegel” à 5 € … cœur"
CYRILLIC, JAPANESE = "зеркало", "カレントミラー表"


def saved(name, encoding, first_line=""):
    return (first_line + CONSTRAINTS.format(name)).encode(encoding)


@pytest.fixture
def checked(run, example):
    def check(data):
        Path("c.yaml").write_bytes(data)
        files = [example / "amp.gds", example / "amp.spice", "--constraints", "c.yaml"]
        run("annotate", *files, "--rules", "demo45", "--report", "r.json", code=1)
        report = json.loads(Path("r.json").read_text())
        doubts = [each for each in report["findings"] if each["code"] == "encoding-guessed"]
        return report["violations"][0]["rule"], doubts

    return check


@pytest.mark.parametrize(
    ("name", "data"),
    [
        (WESTERN, saved(WESTERN, "cp1252")),
        (WESTERN, saved(WESTERN, "utf-16")),
        (WESTERN, saved(WESTERN, "utf-16-be")),
        (WESTERN, saved(WESTERN, "utf-32")),
        (WESTERN, codecs.BOM_UTF8 + saved(WESTERN, "utf-8")),
        (WESTERN, saved(WESTERN, "cp1252", "# -*- coding: utf-8 -*-\n")),
        (WESTERN, saved(WESTERN, "mac-roman", "# coding: mac-roman\n")),
        (CYRILLIC, saved(CYRILLIC, "utf-8") + "# 0.3 µm\n".encode("cp1252")),
        (CYRILLIC, saved(CYRILLIC, "cp1251", "# Limits\r\n# vim: fileencoding=cp1251\r\n")),
        (CYRILLIC, saved(CYRILLIC, "utf-8", "# coding: cp1251\n")),
        (JAPANESE, saved(JAPANESE, "cp932", "# encoding: shift_jis\n")),
        ("Größe é", saved("Größe *", "utf-8").replace(b"*", b"\xe9")),
        ("“CAFÉ”", saved("“CAFÉ”", "cp1252")),
        ("mirror", saved("mirror", "cp1251", f"# {CYRILLIC}\n")),
    ],
    ids=range(14),
)
def test_a_rule_keeps_its_name(checked, name, data):
    assert checked(data) == (name, [])


def test_an_undeclared_code_page_of_another_script_is_not_misread_in_silence(checked):
    _, [doubt] = checked(saved(CYRILLIC, "cp1251"))
    assert doubt["place"] == "c.yaml:3"


def test_a_deck_keeps_its_name(run, example):
    Path("d.yaml").write_bytes(f"extends: demo45\nname: {WESTERN}\n".encode("cp1252"))
    assert f"name: {WESTERN}\n" in run("rules", "show", "d.yaml").stdout
    Path("d.yaml").write_bytes(f"extends: demo45\nname: {CYRILLIC}\n".encode("cp1251"))
    for command in (["rules", "check"], ["measure", example / "amp.gds", "--rules"]):
        assert "warning: d.yaml:2: the file is not UTF-8" in run(*command, "d.yaml").stderr
