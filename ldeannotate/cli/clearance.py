"""The command that gives safe distances before there is a layout."""

import sys
from typing import Any

import click

from . import common
from .common import split_flags
from .headings import HeadedCommand
from .terminal import say
from .values import Count, Microns


@click.command(cls=HeadedCommand)
@common.process_options("the deck and the model library")
@click.option("--device", metavar="NAME", required=True, help="A device of the deck, or its model.")
@click.option("--length", type=Microns(), required=True, help="The gate length.")
@click.option("--width", type=Microns(), required=True, help="The width of one finger.")
@click.option(
    "--fingers",
    "count",
    type=Count(1, 1_000_000),
    help="The number of fingers in the row, without dummies.  [default: a row of any length]",
)
@click.option(
    "--sd", type=Microns(), help="The diffusion between two gates.  [default: the deck's]"
)
@click.option(
    "--limit",
    "bounds",
    metavar="SIZE",
    multiple=True,
    required=True,
    help="How much the fingers may differ: in threshold, such as 1m, or in mobility, such as "
    "0.5%. May be repeated.",
)
@common.output_option("The answer. A name that ends in .json gives it as JSON.")
@common.assume_option
@common.models_option("Take the coefficients from this model library. May be repeated.")
@common.together(common.section_option, common.ngspice_option)
@common.together(common.file_limits, common.verbosity_options)
def clearance(
    rules: str,
    device: str,
    length: float,
    width: float,
    count: int | None,
    sd: float | None,
    bounds: tuple[str, ...],
    output: str,
    **flags: Any,
) -> None:
    """Find the dummies and the well distance that a row needs.

    They hold the outer finger of a row within a limit of an inner one. No layout is needed. If no
    distance holds the limit, the exit code is 1.

    \b
    Examples:
      ldeannotate clearance --rules sky130 --device nfet_01v8 \\
          --length 0.5 --width 2 --fingers 8 --limit 1m
      ldeannotate clearance --rules gf180mcu --device pfet_03v3 \\
          --length 1 --width 4 --limit 0.5m --assume wells=4m
    """
    from ..base.files import write_files
    from ..jobs import clearance as job

    options, verbosity = split_flags(flags)
    found = job.clearance(rules, device, length, width, count, sd, bounds, options)
    text = found.json() if output.lower().endswith(".json") else found.text()
    for each in found.log.findings if verbosity else ():
        say(f"{each.severity}: {each.message}")
    write_files({output: text.encode()}, found.log.inputs)
    sys.exit(0 if found.answers else 1)
