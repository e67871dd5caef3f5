"""Derive the `mismatch` sections of rules/sky130.yaml from SKY130's binned model cards.

    python -m studies.sky130_mismatch $PDK_ROOT/sky130A

Each model card draws VTH0 and the oxide thickness TOXE at random, with coefficients that differ
from bin to bin. ngspice gives the change of threshold for one σ of each, and the two are added as
squares. Neighbouring bins are joined where the joined bin serves them all within `TOLERANCE`.
"""

import re
import sys
from itertools import groupby, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ldeannotate.models.bins import falls_short
from studies.common import simulate

DEVICES = (
    *("nfet_01v8", "nfet_01v8_lvt", "pfet_01v8", "pfet_01v8_lvt", "pfet_01v8_hvt"),
    *("nfet_g5v0d10v5", "pfet_g5v0d10v5", "nfet_05v0_nvt", "nfet_03v3_nvt"),
)
TOLERANCE = 0.04
LARGE = 100
"""The `mult` of each trial. It keeps the draw small, so that the threshold follows it linearly."""
DRAWS = ("vth0", "toxe")


class Bin(NamedTuple):
    """Sizes in µm, and the coefficient in mV·µm at its four corners, or one for all of it."""

    lmin: float
    lmax: float
    wmin: float
    wmax: float
    a_vth: tuple[float, ...]

    def at(self, l, w):
        if len(self.a_vth) == 1:
            return self.a_vth[0]
        x = (1 / l - 1 / self.lmin) / (1 / self.lmax - 1 / self.lmin)
        y = (1 / w - 1 / self.wmin) / (1 / self.wmax - 1 / self.wmin)
        return np.dot(self.a_vth, [(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])

    def serves(self, others):
        """Whether its values are right at every corner of these bins."""
        return all(
            abs(self.at(*size) / value - 1) <= TOLERANCE
            for other in others
            for size, value in zip(corners(other), other.a_vth, strict=True)
        )


def expanded(path: Path) -> str:
    """Return a file's text with its includes in place, and without comments."""
    text = re.sub(r"(?m)^\*.*\n", "", path.read_text())
    return re.sub(r'(?im)^\.include "?([^"\s]+)"?', lambda m: expanded(path.parent / m[1]), text)


def typical_corner(pdk: Path, device: str) -> str:
    folder = pdk / "libs.tech/ngspice"
    files = [folder / "parameters/lod.spice", folder / "parameters/invariant.spice"]
    corner = folder / "corners/tt.spice"
    names = re.findall(rf'"(\S*__{device}__\S*)"', corner.read_text())
    files += [corner.parent / name for name in names]
    return "\n".join(map(expanded, files))


def with_chosen_draws(card: str) -> str:
    """Return the model card with a parameter in the place of each random number."""

    def chosen(line: re.Match[str]) -> str:
        name = f"z{line[1]}" if line[1] in DRAWS else "0"
        return re.sub(r"MC_MM_SWITCH\*AGAUSS\([^)]*\)", name, line[0])

    return re.sub(r"(?m)^\+ (\w+) = .*AGAUSS.*", chosen, card)


def measured_bins(pdk: Path, device: str) -> list[Bin]:
    text = typical_corner(pdk, device)
    cards = re.findall(r"(?m)^\.model \S+ ([np]mos.*\n(?:\+.*\n|\s*\n)*)", text)
    lines = [".option scale=1u", re.sub(r"(?ms)^\.subckt.*?^\.ends.*?$", "", text)]
    sign = 1 if device[0] == "n" else -1
    lines += [f"vd d 0 {sign * 0.9}", f"vg g 0 {sign * 0.9}"]
    limits, probes = [], []
    for number, card in enumerate(cards):
        keys = ("lmin", "lmax", "wmin", "wmax")
        limits.append([round(float(re.findall(rf"{k} = (\S+)", card)[0]) * 1e6, 4) for k in keys])
        lines += [f".subckt b{number} d g l=1 w=1 mult={LARGE} zvth0=0 ztoxe=0"]
        lines += ["m0 d g 0 0 own l={l} w={w}", f".model own {with_chosen_draws(card)}.ends"]
        for size, (l, w) in enumerate(corners(limits[-1])):
            for draw in ("none", *DRAWS):
                name, chosen = f"x{number}_{size}_{draw}", f"z{draw}=1" if draw in DRAWS else ""
                lines.append(f"{name} d g b{number} l={l} w={w} {chosen}")
                probes.append(f"@m.{name}.m0[vth]")
    vth = np.reshape(simulate(lines, ["op"], probes), (len(cards), -1, 1 + len(DRAWS)))
    areas = np.array([np.prod(corners(each), axis=1) for each in limits])
    found = 1e3 * np.linalg.norm(vth[..., 1:] - vth[..., :1], axis=2) * np.sqrt(areas * LARGE)
    return [Bin(*each, tuple(own)) for each, own in zip(limits, found, strict=True)]


def corners(limits: list[float]) -> list[tuple[float, float]]:
    return list(product(limits[:2], limits[2:4]))


def joined(bins: list[Bin]) -> Bin | None:
    """Return one bin for these, which fill a rectangle; None if no such bin serves them."""
    limits = [pick(b[k] for b in bins) for k, pick in enumerate((min, max, min, max))]
    values = [value for each in bins for value in each.a_vth]
    at = {size: v for each in bins for size, v in zip(corners(each), each.a_vth, strict=True)}
    choices = [(min(values) + max(values)) / 2], [at[size] for size in corners(limits)]
    found = (Bin(*limits, tuple(round(float(v), 2) for v in each)) for each in choices)
    return next((each for each in found if each.serves(bins)), None)


def runs(groups: list[list[Bin]], touch) -> list[list[Bin]]:
    """Join each group of bins to the one before it, if they touch and one bin serves both."""
    found: list[list[Bin]] = []
    for group in groups:
        if found and touch(found[-1][-1], group[0]) and joined(found[-1] + group):
            found[-1] += group
        else:
            found.append(list(group))
    return found


def condensed(bins: list[Bin]) -> tuple[float, list[Bin]]:
    """Return the coefficient that serves the most bins, and joined bins for the others."""

    def others(value: float) -> list[Bin]:
        return [each for each in bins if not each._replace(a_vth=(value,)).serves([each])]

    middle = np.median([each.a_vth for each in bins])
    candidates = sorted({round(float(v), 2) for each in bins for v in each.a_vth})
    usual = min(candidates, key=lambda value: (len(others(value)), abs(value - middle)))
    rows = runs([[b] for b in sorted(others(usual))], lambda a, b: (*a[:2], a.wmax) == b[:3])
    found = []
    for _, column in groupby(sorted(rows, key=widths), key=widths):
        found += map(joined, runs(list(column), lambda a, b: a.lmax == b.lmin))
    return usual, sorted(found)


def widths(row: list[Bin]) -> tuple[float, float]:
    return row[0].wmin, row[-1].wmax


def deck_lines(device: str, bins: list[Bin]) -> list[str]:
    usual, others = condensed(bins)
    lines = [f"  {device}:", "    mismatch:", f"      a_vth: {usual:g}n"]
    lines += ["      bins:"] if others else []
    for each in others:
        # ngspice rounds some lengths on a border to just below it.
        lmin, lmax = (l + 1e-4 * bool(falls_short(np.array(l * 1e-6), 1e-6)) for l in each[:2])
        values = ", ".join(f"{value:g}n" for value in each.a_vth)
        lines.append(
            f"        - {{l: [{lmin:g}u, {lmax:g}u], w: [{each.wmin:g}u, {each.wmax:g}u], "
            f"a_vth: {f'[{values}]' if each.a_vth[1:] else values}}}"
        )
    return lines


if __name__ == "__main__":
    for name in DEVICES:
        print(*deck_lines(name, measured_bins(Path(sys.argv[1]), name)), sep="\n", flush=True)
