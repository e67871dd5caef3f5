"""Times a whole default `impact` against one plain run of the same bench in ngspice.

    python benchmarks/impact.py [CORPUS] [--runs N]

The design is the corpus's tt06_ldo with its author's bench, on the installed SKY130 library. For
the plain run, only the bench's path to that library is changed. That run needs about 2 GB.
"""

import argparse
import os
import re
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from timing import ENVIRONMENT, LDEANNOTATE, hardware, megabytes

MOST_RATIO, MOST_MEGABYTES = 0.6, 400
LIBRARY = "libs.tech/ngspice/sky130.lib.spice"


def wall_and_cpu(command, folder, expected):
    """Return one run's seconds on the clock and of CPU. It must print the `expected` words."""
    start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if expected not in run.stdout:
        raise SystemExit(f"failed: {command}\n{run.stderr}")
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("corpus", nargs="?", default=os.environ.get("LDEANNOTATE_CORPUS"))
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    if not arguments.corpus:
        parser.error("name the corpus, or set LDEANNOTATE_CORPUS")
    corpus = Path(arguments.corpus).resolve()
    design, pdk = corpus / "sky130/tt06_ldo", corpus / "pdks/sky130A"
    impact = [*LDEANNOTATE, "impact", design / "layout.gds", design / "bench.spice", "--pdk", pdk]
    with tempfile.TemporaryDirectory() as folder:
        bench = (design / "bench.spice").read_text()
        Path(folder, "plain.spice").write_text(
            re.sub(rf"\S+/{LIBRARY}", lambda _: str(pdk / LIBRARY), bench)
        )
        # Threads that spin while they wait would make the plain run look slower than it is.
        Path(folder, ".spiceinit").write_text("set num_threads=1\n")
        plain = ["ngspice", "-b", "plain.spice"]
        pairs = [
            (wall_and_cpu(plain, folder, "No. of Data Rows"), wall_and_cpu(impact, None, "v(out)"))
            for _ in range(arguments.runs)
        ]
    (plain_wall, plain_cpu), (wall, cpu) = (
        map(statistics.median, zip(*own, strict=True)) for own in zip(*pairs, strict=True)
    )
    peak = megabytes(["sh", "-c", 'exec "$@" > /dev/null', "sh", *impact, "-q"])
    print(f"{hardware()}; medians of {arguments.runs}")
    print(f"one plain run: {plain_wall:.1f} s, {plain_cpu:.1f} s of CPU")
    print(f"impact:        {wall:.1f} s, {cpu:.1f} s of CPU, {peak:.0f} MB")
    print(f"ratio:         {wall / plain_wall:.2f}, {cpu / plain_cpu:.2f} of CPU")
    if wall > MOST_RATIO * plain_wall or peak > MOST_MEGABYTES:
        raise SystemExit(f"missed: at most {MOST_RATIO} times, in {MOST_MEGABYTES} MB")


if __name__ == "__main__":
    main()
