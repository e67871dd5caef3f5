"""`annotate` against the KLayout baseline on the corpus, side by side.

Usage: python benchmarks/against_klayout.py CORPUS [RUNS] [NAME]...
"""

import sys
import tempfile
from pathlib import Path

from timing import LDEANNOTATE, hardware, medians, megabytes

CELLS = "sky130/hd_cells/cells"
SRAM = "sg13g2/sram/RM_IHPSG13_1P_8192x32_c4"
ADC = "sky130/adc_array_12bit"
# Layout, netlist, library, top cell, and the ratio and megabytes that are required.
WORK = {
    "RAM128": (
        "sky130/RAM128/RAM128.gds.gz",
        "sky130/RAM128/layout.spice",
        f"{CELLS}.spice",
        None,
        2,
        1500,
    ),
    "adc_array_12bit": (
        f"{ADC}/adc_array_matrix_12bit.gds.gz",
        f"{ADC}/schematic.spice",
        None,
        None,
        1,
        400,
    ),
    "SRAM": (f"{SRAM}.gds", f"{SRAM}.cdl", None, None, 30, 4000),
    "cell": (f"{CELLS}.gds.gz", f"{CELLS}.spice", None, "sky130_fd_sc_hd__dfxtp_1", 1.5, 150),
}


def main(corpus, runs="3", *names):
    print(f"{hardware()}; medians of {runs} runs\n")
    print("| Work | KLayout | ldeannotate | Ratio | Required | Memory | Allowed | Output |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.spice")
        for name in names or WORK:
            layout, netlist, library, top, ratio, memory = WORK[name]
            process, layout = layout.split("/")[0], Path(corpus, layout)
            baseline = [sys.executable, Path(__file__).with_name("baseline.py"), process, layout]
            baseline += [Path(folder, "baseline.spice"), *filter(None, [top])]
            ours = [*LDEANNOTATE, "annotate", layout, Path(corpus, netlist), "--rules", process]
            ours += ["-o", output, "--jobs", "2", "-q"]
            ours += ["--library", Path(corpus, library)] if library else []
            ours += ["--top", top] if top else []
            peak = megabytes(ours)
            theirs, mine = medians([baseline, ours], int(runs) * (5 if top else 1))
            print(
                f"| {name} | {theirs:.2f} s | {mine:.2f} s | {mine / theirs:.2f}× | {ratio}× "
                f"| {peak:.0f} MB | {memory} MB | {output.stat().st_size / 1e6:.1f} MB |"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
