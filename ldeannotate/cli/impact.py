"""The command that simulates the user's bench."""

import sys
from typing import Any

import click

from . import common
from .common import split_flags
from .headings import HeadedCommand, Heading
from .terminal import ProgressLine, say
from .values import FILE, Count, Number


@click.command(cls=HeadedCommand)
@click.argument("layout", type=FILE)
@click.argument("netlist", type=FILE)
@common.process_options("the deck and the cell libraries")
@click.option(
    "--bench",
    type=FILE,
    help="Your ngspice test bench, which includes NETLIST.  [default: NETLIST itself]",
)
@Heading.BENCH.option(
    "--figure",
    "figures",
    metavar="NAME",
    multiple=True,
    help="Explain only this figure. May be repeated.  [default: all that the bench prints, or "
    "else those of its waveforms that move most]",
)
@Heading.BENCH.option(
    "--measure",
    "measures",
    metavar="TEXT",
    multiple=True,
    help="Add a measurement of ngspice, such as 'tran vout avg v(out) from=90u to=100u'. "
    "May be repeated.",
)
@Heading.BENCH.option(
    "--waveforms",
    is_flag=True,
    help="Derive figures from the waveforms even if the bench prints figures of its own.",
)
@Heading.BENCH.option(
    "--runs",
    type=Count(2),
    default=60,
    show_default=True,
    help="The most simulations to run.",
)
@Heading.BENCH.option(
    "--time-limit",
    type=Number(),
    metavar="SECONDS",
    help="The time that one simulation may take.  [default: ten times the first, and at least 60]",
)
@common.reports_option
@click.option(
    "--constraints",
    type=FILE,
    help="A YAML file of limits to check, which may limit figures too. "
    "A violation gives exit code 1.",
)
@common.assume_option
@common.design_options
@common.models_option(
    "Load this model library in place of the bench's library of the same name, whose path may be "
    "another machine's. May be repeated."
)
@Heading.MODELS.option(
    "--section", metavar="NAME", help="Stop unless the bench loads this .lib section."
)
@common.patched_dir_option("Keep the patched copy of the models here.  [default: it is not kept]")
@common.ngspice_option
@common.jobs_option("The number of processes, and of simulations at once, as memory allows.")
# Scripts pass one list of flags to `annotate` and `impact`, so these are still accepted.
@click.option("--each-cell", is_flag=True, hidden=True)
@click.option("--patched-models", is_flag=True, hidden=True)
@click.option(
    "--simulator",
    type=click.Choice(["ngspice", "xyce", "hspice"], case_sensitive=False),
    default="ngspice",
    hidden=True,
)
@common.together(common.file_limits, common.verbosity_options)
def impact(layout: str, netlist: str, rules: str | None, **flags: Any) -> None:
    """Show what the layout does to a test bench, and what to redraw.

    The bench is simulated with and without the effects of LAYOUT. For each figure that changes,
    the transistors that cause the change are named. The bench runs as it is, with its .control
    block, in a private folder.

    \b
    Examples:
      ldeannotate impact amp.gds amp.spice --rules sky130 --bench offset.cir
      ldeannotate impact amp.gds amp_tb.spice --rules sky130 --figure gain \\
          --report amp.html
    """
    from .. import api

    names = "bench", "figures", "measures", "waveforms", "runs", "time_limit", "reports"
    own = {name: flags.pop(name) for name in names}
    options, verbosity = split_flags(flags)
    with ProgressLine(verbosity) as progress:
        own["announce"] = progress.tell if verbosity else None
        result = api.impact(layout, netlist, rules, **own, options=options, progress=progress)
    say(result.summary(verbosity, with_figures=False))
    if table := result.figure_table(verbosity):
        click.echo(table, err="-" in own["reports"])
    sys.exit(result.exit_code)
