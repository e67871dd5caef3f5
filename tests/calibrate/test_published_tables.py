"""The fits against the tables of Chan and Gupta, and of Ye et al.

The limits on rounding are errors that the paper reports for itself.
`python -m studies.chan_gupta` and `python -m studies.ye` print the errors.
"""

import numpy as np
import pytest
from scipy import stats

from studies import chan_gupta as paper
from studies import ye
from tests.support.tables import numbers_in_row

AVERAGE = 1.6
"""Chan and Gupta's mean error in percent over tables II and III, of both currents together."""
WORST = 5.2
"""Their largest error on any row of those tables."""


@pytest.mark.parametrize(("name", "process"), [("II", paper.NMOS), ("III", paper.PMOS)])
def test_rounding_predicts_the_rows_that_it_has_not_seen(tmp_path, name, process):
    deck = paper.calibrated(tmp_path, process, paper.CALIBRATION)
    errors = paper.errors(deck, paper.unseen(process[1], paper.CALIBRATION))
    ion, ioff = paper.mean(errors)
    assert ion <= paper.papers_mean(name, paper.CALIBRATION)[0] and ioff <= AVERAGE
    assert np.abs(errors).max() <= WORST


def test_the_papers_weights_stay_within_the_papers_worst_error(tmp_path):
    deck = paper.calibrated(tmp_path, paper.NMOS, paper.PAPERS_CALIBRATION, "--weights", "paper")
    assert np.abs(paper.errors(deck, paper.TABLE_II)).max() <= WORST


@pytest.mark.parametrize("flags", [(), paper.ON_CARDS], ids=["rectangles", "BSIM4"])
def test_poly_and_diffusion_rounding_together(tmp_path, request, flags):
    """The model was chosen with table V in view, so this guards the manual's figures.

    From the rectangles, Ioff misses the paper's mean error. It stays under the paper's worst.
    """
    if flags:
        request.getfixturevalue("ngspice")
    deck = paper.calibrated(tmp_path, paper.NMOS, paper.CALIBRATION, *flags)
    ion, ioff = paper.mean(paper.errors(deck, paper.TABLE_V))
    assert ion <= paper.papers_mean("V")[0]
    assert ioff <= np.nanmax(np.abs(paper.PAPER["V"])[:, 1])
    row = f"| V, poly and diffusion | {'BSIM4' if flags else 'Rectangles'} | Fitted |"
    assert [ion, ioff] == pytest.approx(numbers_in_row("rounding.md", row)[:2], abs=0.1)


def test_a_model_card_alone_stays_within_the_papers_5_percent(tmp_path, ngspice):
    deck = paper.calibrated(tmp_path, None, (), *paper.ON_CARDS)
    assert np.abs(paper.errors(deck, paper.TABLE_IV)).max() <= 5


@pytest.mark.parametrize(("node", "percent"), [(65, 1), (45, 3), (32, 7), (22, 7)])
def test_eq_6_meets_yes_table(tmp_path, node, percent):
    """The table is simulated, and departs from eq. 6's form by up to these amounts."""
    assert np.abs(ye.table_errors(tmp_path, node)).max() <= percent


def test_eq_6_from_the_cards_meets_slices_in_ngspice(tmp_path, ngspice):
    sizes = ye.SIZES[::2]
    formula = ye.reported_sigmas(tmp_path, ye.fitted_to_cards(tmp_path), sizes)
    sliced = np.array([ye.sliced_gates(w, l, 128)[0].std() for w, l in sizes])
    assert formula == pytest.approx(sliced, rel=0.1)
    assert ye.AVT / np.sqrt(np.prod(sizes[0])) < 0.8 * sliced[0], "roughness must count"


def test_ion_is_normal_and_ioff_log_normal(ngspice):
    _, ion, ioff = ye.sliced_gates(160e-9, 70e-9, 512)
    assert min(stats.shapiro(each).pvalue for each in (ion, np.log(ioff))) > 0.01
    assert stats.shapiro(ioff).pvalue < 1e-6
