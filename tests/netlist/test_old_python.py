"""Debian 12's Python 3.11.2 matches a possessive or atomic group wrongly, and says nothing."""

import ast
import re
from pathlib import Path

import pytest

import ldeannotate
from ldeannotate.spice.cards import split

FAULTY = re.compile(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+|\(\?>")


def test_no_pattern_has_a_possessive_or_atomic_group():
    found = [
        f"{path.name}:{node.lineno}"
        for path in Path(ldeannotate.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and FAULTY.search(str(node.value))
    ]
    assert not found


@pytest.mark.parametrize("value", ["1.2u", "12", "10m", "{nf}", "'a*b'", "f(1,(2))", "a * 2"])
def test_a_value_keeps_its_last_character(value):
    assert split(f"M1 d g s b n w={value} nf=2")[1] == {"w": value, "nf": "2"}
