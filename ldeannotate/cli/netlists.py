"""The commands that read layouts and write netlists."""

import sys
from typing import Any

import click

from . import common
from .common import split_flags
from .headings import HeadedCommand, Heading
from .terminal import ProgressLine, say
from .values import FILE, Count, Microns


@click.command(cls=HeadedCommand)
@click.argument("layout", type=FILE)
@click.argument("netlist", type=FILE)
@common.design_process_options
@common.output_option("The annotated netlist.")
@common.reports_option
@click.option(
    "--constraints",
    type=FILE,
    help="A YAML file of limits to check. A violation gives exit code 1.",
)
@click.option("--depfile", type=FILE, help="Write a make rule that lists every file that was read.")
@common.assume_option
@common.annotation_options
@common.together(common.file_limits, common.verbosity_options)
def annotate(
    layout: str,
    netlist: str,
    rules: str,
    output: str,
    reports: tuple[str, ...],
    depfile: str | None,
    **flags: Any,
) -> None:
    """Write a layout's effects into its netlist, and check limits.

    Each transistor in NETLIST is matched with its gates in LAYOUT. Its instance line then gets
    the parameters that describe their surroundings. LAYOUT is GDSII or OASIS. Either file may be
    gzipped, or '-' for standard input.

    \b
    Examples:
      ldeannotate annotate amp.gds amp.spice --pdk $PDK_ROOT/$PDK -o out.spice
      ldeannotate annotate amp.gds amp.spice --rules sky130 -o out.spice \\
          --constraints limits.yaml --report amp.html
    """
    from .. import api

    options, verbosity = split_flags(flags)
    with ProgressLine(verbosity) as progress:
        result = api.annotate(
            layout,
            netlist,
            rules,
            output,
            reports=reports,
            depfile=depfile,
            options=options,
            progress=progress,
        )
    say(result.summary(verbosity))
    sys.exit(result.exit_code)


@click.command(cls=HeadedCommand)
@click.argument("layout", type=FILE)
@common.rules_option
@common.output_option(
    "The table of gates as CSV. A name that ends in .html or .json gives that report."
)
@common.together(common.top_option, common.each_cell_option)
@common.jobs_option("The number of processes.")
@common.together(common.layout_options, common.file_limits, common.verbosity_options)
def measure(layout: str, rules: str, output: str, **flags: Any) -> None:
    """Measure every gate of a layout, without a netlist.

    \b
    Examples:
      ldeannotate measure amp.gds --rules sky130 -o gates.csv
      ldeannotate measure cells.gds --rules sg13g2 --each-cell -o cells.html
    """
    from .. import api

    options, verbosity = split_flags(flags)
    with ProgressLine(verbosity) as progress:
        result = api.measure(layout, rules, output, options=options, progress=progress)
    say(result.summary(verbosity))


@click.command(cls=HeadedCommand)
@click.argument("netlist", type=FILE)
@common.design_process_options
@click.option(
    "--sc",
    type=Microns(),
    required=True,
    help="The distance from each gate to the nearest well edge.",
)
@common.output_option("The annotated netlist.")
@common.assume_option
@common.together(common.subckt_option, common.netlist_options)
@common.together(common.simulator_choice(Heading.WRITING), common.model_options)
@common.together(common.file_limits, common.verbosity_options)
def estimate(netlist: str, rules: str, sc: float, output: str, **flags: Any) -> None:
    """Annotate a netlist that has no layout yet.

    Each transistor is taken as a plain row of fingers with the deck's default geometry.

    \b
    Example:
      ldeannotate estimate amp.spice --rules sky130 --sc 0.5 -o amp.pre.spice
    """
    from .. import api
    from ..base.files import write_files
    from ..jobs import estimate as job

    options, verbosity = split_flags(flags)
    api.check_arguments([netlist], [output], options)
    annotation = job.estimate(netlist, rules, sc, options, output)
    files = annotation.links.files | {output: annotation.text(output)}
    write_files(files, annotation.outcome.log.inputs)
    say(api.Result(annotation.outcome).summary(verbosity))


@click.command(cls=HeadedCommand)
@click.argument("layout", type=FILE)
@click.argument("netlist", type=FILE)
@common.design_process_options
@click.option(
    "--count",
    type=Count(1, 1_000_000),
    required=True,
    help="The number of netlists to write.",
)
@click.option(
    "--seed",
    type=Count(0),
    required=True,
    help="The random seed. The same seed gives the same files.",
)
@common.folder_option
@common.assume_option
@common.annotation_options
@common.together(common.file_limits, common.verbosity_options)
def sample(
    layout: str, netlist: str, rules: str, count: int, seed: int, output: str, **flags: Any
) -> None:
    """Write Monte Carlo netlists that include the layout's effects.

    Each netlist has random variation on top of the effects. The deck must have variability
    coefficients.

    \b
    Example:
      ldeannotate sample amp.gds amp.spice --rules my.yaml -o runs \\
          --count 200 --seed 1
    """
    from .. import api
    from ..jobs import sample as job

    options, verbosity = split_flags(flags)
    api.check_arguments([layout, netlist], [], options)
    with ProgressLine(verbosity) as progress:
        outcome = job.sample(layout, netlist, rules, output, count, seed, options, progress)
    say(api.Result(outcome).summary(verbosity))
    sys.exit(outcome.exit_code)
