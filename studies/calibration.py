"""The test array at full size: how well it measures, and what the whole chain gives back.

python -m studies.calibration array
python -m studies.calibration chain --replicas 8 [--device pmos] [--seed 2]
python -m studies.calibration tile --pdk PDK_ROOT/sky130A [--device pmos]
"""

import argparse
import contextlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from tests.support.wafers import BARE, LIBRARY, Unseen, differences, leaky_library, readings

from .common import print_table

SIZES = (0.045, 0.27), (0.25, 1.0)
ERRORS = ("Vth (mV)", "worst", "Idsat (%)", "worst")
WELL_ERRORS = ("Well shifts: Vth", "worst", "Idsat", "worst")


def ldeannotate(*words):
    """Run the command in its own process, where small matrices are not spread over threads."""
    command = [sys.executable, "-m", "ldeannotate", *map(str, words)]
    said = subprocess.run(command, capture_output=True, text=True)
    if said.returncode:
        sys.exit(said.stderr)
    return said.stderr


def errors(found, expected, digits=2):
    rows = differences(found, expected)
    cells = [f"{x:.{digits}f}" for row in rows for x in (np.nanmean(row), np.nanmax(row))]
    if lacking := np.isnan(rows[0]).sum():
        cells[1] += f" ({lacking} not found)"
    return cells


def well_errors(unseen):
    """Return the mean error over the mean shift, and any gate's worst over its own shift."""
    found, truth = unseen.well_shifts("wells.yaml")
    pairs = zip(np.abs(found - truth), np.abs(truth), strict=True)
    return [f"{x:.1%}" for off, size in pairs for x in (off.sum() / size.sum(), (off / size).max())]


def wafer(output, library, *flags):
    ldeannotate("wafer", "chip", "--rules", "demo45", "--models", library, "-o", output, *flags)
    return readings(output)


def fit(table):
    """Fit wells and then pairs. Neither sees the model cards, which hold part of the truth."""
    ldeannotate("fit", "wells", table, "--rules", "bare.yaml", "-o", "wells.yaml")
    ldeannotate("fit", "lde", table, "--rules", "wells.yaml", "-o", "fitted.yaml")
    return "fitted.yaml"


def array(unseen):
    rows = []
    for cards, library in (("plain", LIBRARY), ("leaky", leaky_library("leaky.lib"))):
        direct = wafer(f"{cards}_direct.csv", library, "--compensation", "direct")
        for how in ("none", "drain", "full"):
            found = wafer(f"{cards}_{how}.csv", library, "--compensation", how)
            rows.append((f"{how}, {cards} cards", *errors(found, direct, 3)))
    direct, found = (unseen.simulated(fit(f"plain_{how}.csv")) for how in ("direct", "full"))
    rows.append(("the fitted deck", *errors(found, direct, 3)))
    print_table(("Against direct probing", *ERRORS), rows)
    print_table(WELL_ERRORS, [well_errors(unseen)])


def chain(unseen, replicas):
    """One wafer serves for every count of replicas: its first 1, 2, 4, … are fitted."""
    truth = unseen.simulated("demo45")
    rows = [("no fit", *errors(unseen.without_effects(), truth), *[""] * len(WELL_ERRORS))]
    head, *lines = Path("measured.csv").read_text().splitlines()
    for count in sorted({replicas, *(2**k for k in range(replicas.bit_length()))}):
        Path("part.csv").write_text("\n".join([head, *lines[: count * len(lines) // replicas]]))
        fitted = unseen.simulated(fit("part.csv"))
        rows.append((count, *errors(fitted, truth), *well_errors(unseen)))
    print_table(("Replicas", *ERRORS, *WELL_ERRORS), rows)


def tile(pdk, device):
    """Measure five chips through the tile with an assumed well effect.

    Five more chips, and five without the effect, are probed directly, which is quicker.
    """
    assumed, direct = ("--assume", "wells=4m"), ("--compensation", "direct")

    def measure(seed, *flags):
        flags = ("--pdk", pdk, "--mismatch", "--seed", seed, *flags)
        ldeannotate("wafer", "tile", *flags, "-o", "m.csv")
        return Path("m.csv").read_text().splitlines()

    def fitted(lines):
        Path("t.csv").write_text("\n".join(lines))
        output = Path("fitted.yaml")
        ldeannotate("fit", "wells", "t.csv", "--pdk", pdk, "-o", output)
        if not (found := yaml.safe_load(output.read_text())["devices"][device]["well_proximity"]):
            return "none found"
        others = [f", {key} {found[key]:.3g}" for key in ("ku0we", "web", "wec") if found[key]]
        return f"{abs(found['kvth0we']) * 1e3:.3f}{''.join(others)}"

    flags = ("--array", "--tiny-tapeout", "tt_um_study", "--device", device)
    said = ldeannotate("structures", "--pdk", pdk, *flags, "-o", "tile")
    print(re.search("With the deck.*", said)[0])
    chips = {seed: measure(seed, *assumed) for seed in range(1, 6)}
    rows = [(seed, fitted(chips[seed]), fitted(measure(seed, *direct))) for seed in chips]
    chips |= {seed: measure(seed, *assumed, *direct) for seed in range(6, 11)}
    together = [f"{line},{seed}" for seed, lines in chips.items() for line in lines[1:]]
    rows.append(("1 to 10 together", fitted([f"{chips[1][0]},die", *together]), ""))
    print_table(("Seed", "KVTH0WE (mV) with wells=4m", "With none assumed"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=("array", "chain", "tile"))
    parser.add_argument("--pdk", type=lambda path: Path(path).resolve(), help="for the tile")
    parser.add_argument("--device", choices=("nmos", "pmos"), default="nmos")
    parser.add_argument("--replicas", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    if given.study == "tile" and not given.pdk:
        parser.error("the tile needs --pdk")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        if given.study == "tile":
            tile(given.pdk, f"{given.device[0]}fet_01v8")
            return
        Path("bare.yaml").write_text(BARE)
        flags = ("--device", given.device, "--replicas", given.replicas)
        ldeannotate("structures", "--array", "--rules", "demo45", *flags, "-o", "chip")
        unseen = Unseen(".", given.device, *SIZES)
        if given.study == "array":
            array(unseen)
        else:
            wafer("measured.csv", LIBRARY, "--mismatch", "--seed", given.seed)
            chain(unseen, given.replicas)


if __name__ == "__main__":
    main()
