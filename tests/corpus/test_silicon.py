"""Annotation brings SKY130's simulation nearer to its measured transistors."""

import contextlib

import pytest

from tests.support import silicon
from tests.support.tables import numbers_in_row

ROWS = ("| Not annotated |", "| Annotated |", "| Annotated, on unpatched models |")
"""The rows of the manual's table, in the order of `silicon.FORMS`."""


def test_annotation_lowers_every_error_by_what_the_manual_says(corpus, ngspice, tmp_path):
    """No outside source sets a limit here, so only the order of the errors is required."""
    with contextlib.chdir(tmp_path):
        rows, values = silicon.compare(corpus)
    assert (len(rows), len(set(map(silicon.sweep_of, rows)))) == (133, 28)
    errors = silicon.errors(values)
    print(*(f"{name}: {each.round(2)}" for name, each in errors.items()), sep="\n")
    plain, annotated, unpatched = (errors[form] for form in silicon.FORMS)
    assert (annotated < unpatched).all()
    assert (unpatched < plain).all()
    for form, row in zip(silicon.FORMS, ROWS, strict=True):
        assert errors[form] == pytest.approx(numbers_in_row("silicon.md", row), abs=0.1), form
