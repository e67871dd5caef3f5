"""Annotation brings the simulated delays of SKY130's cells nearer to the foundry's own."""

import numpy as np
import pytest

from studies import timing
from tests.support.tables import numbers_in_row

TARGET_PERCENT = 2


def test_the_mean_error_against_liberty_is_under_two_percent(corpus, ngspice, tmp_path):
    arcs, before, after = timing.compare_corpus(corpus, tmp_path)
    timing.print_errors(arcs, before, after)
    assert (len(arcs), len(timing.by_cell(arcs))) == (112, 15)
    assert np.abs(after).mean() < TARGET_PERCENT
    assert np.abs(before).mean() > TARGET_PERCENT, "the target must need the annotation"
    found = [summary(np.abs(errors)) for errors in (before, after) for summary in (np.mean, np.max)]
    assert found == pytest.approx(numbers_in_row("timing.md", "| All | 112 |"), abs=0.1)
