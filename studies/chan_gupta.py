"""Rounding against the TCAD currents in Chan and Gupta's tables II to V.

python -m studies.chan_gupta [--choices]
"""

import argparse
import tempfile
from itertools import combinations, product
from pathlib import Path

import numpy as np

from ldeannotate.calibrate.effects.rounding_rows import annotated_currents, read_channels
from ldeannotate.calibrate.sheet import Sheet
from ldeannotate.deck.load import load_deck

from .common import ldeannotate, print_table

CARD = Path(__file__).with_name("tcad45.lib")
HEADER = "device,l (nm),l2 (nm),w (nm),source1 (nm),source2 (nm),drain1 (nm),ion (uA),ioff (nA)"
# Lengths at the two edges, width, extra source width at each edge and extra drain width, then
# TCAD's currents.
NMOS_RECTANGLES = [
    (45, 45, 155, 0, 0, 0, 162.09, 73.80), (45, 45, 200, 0, 0, 0, 208.01, 92.50),
    (35, 35, 155, 0, 0, 0, 211.47, 5763.3), (55, 55, 155, 0, 0, 0, 132.38, 2.93),
]  # fmt: skip
TABLE_II = [
    (45, 45, 155, 26, 0, 0, 173.65, 71.14), (45, 45, 155, 45, 0, 0, 177.63, 68.72),
    (45, 45, 155, 78, 0, 0, 182.69, 67.41), (45, 45, 200, 45, 0, 0, 225.06, 90.17),
    (45, 45, 155, 26, 26, 0, 183.75, 67.76), (45, 45, 155, 45, 45, 0, 194.01, 63.94),
    (45, 45, 155, 78, 78, 0, 204.01, 62.67), (45, 45, 155, 0, 0, 26, 170.21, 76.88),
    (45, 45, 155, 0, 0, 45, 172.76, 74.12), (45, 45, 155, 0, 0, 78, 175.99, 72.19),
]  # fmt: skip
PMOS_RECTANGLES = [(45, 45, 300, 0, 0, 0, 184.34, 68.09), (45, 45, 345, 0, 0, 0, 211.56, 76.14)]
TABLE_III = [
    (45, 45, 300, 26, 0, 0, 191.64, 66.48), (45, 45, 300, 45, 0, 0, 194.39, 64.86),
    (45, 45, 300, 78, 0, 0, 197.38, 64.93), (45, 45, 345, 45, 0, 0, 222.16, 76.08),
    (45, 45, 300, 26, 26, 0, 199.98, 66.45), (45, 45, 300, 45, 45, 0, 204.66, 63.12),
    (45, 45, 300, 78, 78, 0, 210.83, 61.54), (45, 45, 300, 0, 0, 26, 190.13, 71.18),
    (45, 45, 300, 0, 0, 45, 192.55, 69.31), (45, 45, 300, 0, 0, 78, 194.75, 68.29),
]  # fmt: skip
# The last row's Ioff is missing from our copy of the paper, which has only the model's error.
TABLE_V = [
    (55, 45, 155, 0, 0, 0, 146.10, 19.52), (35, 45, 155, 0, 0, 0, 184.39, 1270.8),
    (55, 45, 155, 26, 0, 0, 155.13, 19.640), (55, 45, 155, 45, 0, 0, 158.63, 19.244),
    (55, 45, 155, 0, 26, 0, 157.46, 18.24), (55, 45, 155, 0, 45, 0, 162.34, 16.596),
    (35, 45, 155, 26, 0, 0, 198.52, 1225.2), (35, 45, 155, 45, 0, 0, 202.49, 1154.6),
    (35, 45, 155, 0, 26, 0, 195.04, 1268.5), (35, 45, 155, 0, 45, 0, 198.44, np.nan),
]  # fmt: skip
CALIBRATION = (0, 2, 8)
"""The source side at 30° and 60°, which span the angles, and the drain side at 45°."""
PAPERS_CALIBRATION = (0, 1)
"""The paper fits charge sharing on the source side at 30° and 45°."""
TABLE_IV = [row for row in TABLE_II if row[2] == 155]
# The paper's own errors in percent, of Ion and of Ioff, row by row.
PAPER = {
    "II": [(-2.1, -0.8), (-2.0, 0.7), (-2.8, 0.4), (-2.5, -0.3), (-2.3, 0.3), (-3.4, 1.7),
           (-4.2, -0.5), (0.8, -1.4), (2.1, 0.3), (2.6, 0.4)],
    "III": [(-1.3, 0.3), (-1.8, 1.9), (-2.8, 0.7), (-1.6, 0.2), (-2.9, -1.0), (-3.5, 2.0),
            (-5.2, 2.6), (0.1, -2.3), (0.2, -0.5), (-0.3, -0.3)],
    "IV": [(-2.0, -0.5), (-1.9, 1.1), (-2.7, 0.7), (-1.2, 1.0), (-3.2, 2.4), (-4.0, 0.2),
           (0.8, -2.3), (2.0, -0.7), (2.5, -0.5)],
    "V": [(-0.7, 2.5), (-0.2, 7.5), (-1.5, 1.5), (-1.4, 3.1), (-2.3, -5.1), (-2.8, -2.7),
          (-2.2, 0.9), (-2.4, 0.7), (-1.1, 7.5), (-0.7, np.nan)],
}  # fmt: skip
NMOS, PMOS = (NMOS_RECTANGLES, TABLE_II), (PMOS_RECTANGLES, TABLE_III)
ON_CARDS = ("--models", CARD, "--vdd", 1)


def _sheet(folder, rows):
    path = Path(folder, "rows.csv")
    path.write_text("\n".join([HEADER, *("nmos," + ",".join(map(str, row)) for row in rows)]))
    return path


def calibrated(folder, process, chosen, *flags):
    """The deck that `fit rounding` makes of a process's rectangles and some rounded rows."""
    path, table = Path(folder, "fitted.yaml"), []
    if process:
        rectangles, rounded = process
        table = [_sheet(folder, [*rectangles, *(rounded[index] for index in chosen)])]
    ldeannotate("fit", "rounding", *table, "--rules=demo45", "--overlap=20n", "-o", path, *flags)
    return path


def errors(deck_path, rows):
    """Rows Ion and Ioff, in percent, of the equivalent cards."""
    deck = load_deck(deck_path).deck
    measured = read_channels(Sheet(str(_sheet(deck_path.parent, rows))), deck, ())[0]["nmos"]
    return 100 * np.expm1(annotated_currents(deck, "nmos", measured) - measured.logs)


def mean(percent):
    return np.nanmean(np.abs(percent), axis=1)


def unseen(table, chosen):
    return [row for index, row in enumerate(table) if index not in chosen]


def papers_mean(name, chosen=()):
    return mean(np.transpose(unseen(PAPER[name], chosen)))


def _line(name, slices, weights, found, chosen=()):
    figures = (f"{value:.2f}%" for value in (*mean(found), *papers_mean(name, chosen)))
    return name, slices, weights, *figures


def _lines(folder):
    for slices, flags in (("rectangles", ()), ("BSIM4", ON_CARDS)):
        for weights, chosen in (("fitted", CALIBRATION), ("paper", PAPERS_CALIBRATION)):
            deck = calibrated(folder, NMOS, chosen, "--weights", weights, *flags)
            yield _line("II", slices, weights, errors(deck, unseen(TABLE_II, chosen)), chosen)
            yield _line("V", slices, weights, errors(deck, TABLE_V))
            if not flags:
                deck = calibrated(folder, PMOS, chosen, "--weights", weights)
                yield _line("III", slices, weights, errors(deck, unseen(TABLE_III, chosen)), chosen)
    deck = calibrated(folder, None, (), *ON_CARDS)
    yield _line("IV", "BSIM4", "paper", errors(deck, TABLE_IV))


def _over_all_choices(folder):
    """Each choice is two of the seven source-side rows and one of the three drain-side rows."""
    found = {"II": [], "III": [], "V": []}
    for source, drain in product(combinations(range(7), 2), range(7, 10)):
        chosen = (*source, drain)
        for name, process in (("III", PMOS), ("II", NMOS)):
            deck = calibrated(folder, process, chosen)
            if load_deck(deck).deck.devices["nmos"].rounding is None:
                raise SystemExit(f"table {name}: the fit to rows {chosen} was left out")
            found[name].append(mean(errors(deck, unseen(process[1], chosen))))
        found["V"].append(mean(errors(deck, TABLE_V)))
    for name, means in found.items():
        yield name, *(f"{x:.2f}%" for x in (*np.median(means, axis=0), *np.max(means, axis=0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--choices", action="store_true", help="also fit all 63 choices of rows")
    choices = parser.parse_args().choices
    with tempfile.TemporaryDirectory() as folder:
        header = "Table", "Slices from", "Weights", "Ion", "Ioff", "Paper's Ion", "Paper's Ioff"
        print_table(header, sorted(_lines(folder), key=lambda line: line[0]))
        if choices:
            header = "Table", "Median Ion", "Median Ioff", "Worst Ion", "Worst Ioff"
            print_table(header, list(_over_all_choices(folder)))


if __name__ == "__main__":
    main()
