"""Times `annotate` against KLayout or against itself, and prints the table of docs/performance.md.

Usage: python benchmarks/against_klayout.py CORPUS [RUNS] [ROW]...

Without a ROW, all rows are run. A command that several rows share is timed once for them all. The
exit code is 1 if a row misses what is required of it.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import chips
from timing import LDEANNOTATE, hardware, medians, megabytes


class Row(NamedTuple):
    title: str
    work: Callable
    """Returns the command that is judged, and writes its input files."""
    baseline: Callable
    ratio: float
    """The most that the ratio of the two times may be."""
    megabytes: int = 1000
    repeats: int = 1
    """A short command is run this many times as often."""


def rows(corpus, folder):
    def annotate(process, files, *flags):
        output = Path(folder, "out.spice")
        usual = "--rules", process, "-o", output, "--jobs", "2", "-q"
        return (*LDEANNOTATE, "annotate", *files, *usual, *flags)

    def klayout(process, files, *top):
        script, output = Path(__file__).with_name("baseline.py"), Path(folder, "klayout.spice")
        return (sys.executable, script, process, files[0], output, *top)

    def against_klayout(title, process, files, ratio, *flags, **more):
        return Row(
            title,
            lambda: annotate(process, files(), *flags),
            lambda: klayout(process, files()),
            ratio,
            **more,
        )

    def against_twin(title, process, files, twin, ratio, *flags):
        return Row(
            title,
            lambda: annotate(process, files(), *flags, "--allow-unmatched"),
            lambda: annotate(process, twin(), *flags),
            ratio,
        )

    def found(*names):
        return lambda: [Path(corpus, name) for name in names]

    def made(generator, *arguments, **how):
        return cache(lambda: generator(tempfile.mkdtemp(dir=folder), *arguments, **how))

    ram = found("sky130/RAM128/RAM128.gds.gz", "sky130/RAM128/layout.spice")
    sram = found(*(f"sg13g2/sram/RM_IHPSG13_1P_8192x32_c4.{end}" for end in ("gds", "cdl")))
    cells = found("sky130/hd_cells/cells.gds.gz", "sky130/hd_cells/cells.spice")
    adc = "adc_array_matrix_12bit.gds.gz", "schematic.spice"
    adc = found(*(f"sky130/adc_array_12bit/{name}" for name in adc))
    hd, flip_flop = ("--library", cells()[1]), "sky130_fd_sc_hd__dfxtp_1"
    ten = made(chips.macros, *ram())
    turned = made(chips.macros, *ram(), turned=True)
    wired = made(chips.macros, *ram(), turned=True, wired=True)
    limits = Path(folder, "limits.yaml")
    limits.write_text("version: 1\nmirrors: {dvth: 1m}\n")
    return {
        "RAM128": against_klayout("RAM128, from standard cells", "sky130", ram, 0.7, *hd),
        "SRAM": against_klayout("SRAM 8192x32", "sg13g2", sram, 2, megabytes=600),
        "ten": against_klayout("Ten RAM128 at unrelated offsets", "sky130", ten, 2, *hd),
        "turned": against_klayout("The same, turned and mirrored", "sky130", turned, 2, *hd),
        "wired": against_klayout("Those, under straps and beside wells", "sky130", wired, 2, *hd),
        "pads": against_klayout("240 pads filled with vias", "sg13g2", made(chips.pads), 3),
        "adc": against_klayout("adc_array_12bit, flat", "sky130", adc, 0.37),
        "cell": Row(
            "One flip-flop of a cell library",
            lambda: annotate("sky130", cells(), "--top", flip_flop),
            lambda: klayout("sky130", cells(), flip_flop),
            2,
            repeats=5,
        ),
        "short": against_twin(
            "One short in one of ten RAM128, against none",
            "sky130",
            made(chips.macros, *ram(), shorted=True),
            ten,
            2,
            *hd,
        ),
        "mirrors": Row(
            "Ten RAM128 with a `mirrors` limit, against none",
            lambda: annotate("sky130", ten(), *hd, "--constraints", limits),
            lambda: annotate("sky130", ten(), *hd),
            1.5,
        ),
        "hopeless": against_twin(
            "400 transistors, half with a wrong model, with two black boxes against none",
            "sg13g2",
            made(chips.wrong_models, black_boxes=True),
            made(chips.wrong_models, black_boxes=False),
            1.5,
            "--allow-unmatched",
        ),
        "shorts": against_twin(
            "20 memories with 840 shorts, against none",
            "sg13g2",
            made(chips.shorts, faulty=True),
            made(chips.shorts, faulty=False),
            4,
        ),
        "blots": against_twin(
            "RAM128 with 500 blots of metal, against none",
            "sky130",
            made(chips.with_random_shorts, *ram(), 500),
            ram,
            4,
            *hd,
        ),
    }


def main(corpus, runs="3", *names):
    with tempfile.TemporaryDirectory() as folder:
        known = rows(corpus, folder)
        if unknown := set(names) - set(known):
            raise SystemExit(f"no row {', '.join(sorted(unknown))}; the rows are {' '.join(known)}")
        chosen = {name: known[name] for name in names or known}
        pairs = {name: (row.baseline(), row.work()) for name, row in chosen.items()}
        peaks = {name: megabytes(work) for name, (_, work) in pairs.items()}
        counts = {
            command: int(runs) * chosen[name].repeats
            for name, pair in pairs.items()
            for command in pair
        }
        times = dict(zip(counts, medians(list(counts), list(counts.values())), strict=True))

    print(f"{hardware()}; medians of {runs} runs\n")
    print("| Row | Work | Baseline | `annotate` | Ratio | Limit | Memory |")
    print("|---|---|---|---|---|---|---|")
    missed = []
    for name, row in chosen.items():
        theirs, ours = (times[command] for command in pairs[name])
        print(
            f"| `{name}` | {row.title} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.2f}× "
            f"| {row.ratio}× | {peaks[name]:.0f} MB |"
        )
        if ours > row.ratio * theirs or peaks[name] > row.megabytes:
            missed.append(name)
    if missed:
        raise SystemExit(f"over the limit of time or memory: {' '.join(missed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
