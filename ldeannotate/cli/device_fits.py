"""The fits to a user's own tables of devices, or to model cards: rounding and random variation."""

from typing import TYPE_CHECKING, Any

import click

from ..options import Options
from . import common
from .common import FILE, Microns, Number, say
from .fit_options import (
    device_option,
    gain_option,
    gm_id_option,
    library_options,
    new_deck_option,
    report_option,
)
from .headings import HeadedCommand, Heading

if TYPE_CHECKING:
    from ..jobs.device_fits import Request

_source_options = common.together(
    click.argument("table", type=FILE, required=False),
    new_deck_option,
    report_option,
    device_option,
    library_options("the PDK's, but none if TABLE is given"),
    Heading.MODELS.option(
        "--vdd", type=Number(), help="The supply voltage, for --models.  [default: the deck's]"
    ),
)


def _request(flags: dict[str, Any]) -> "Request":
    """Takes the shared flags out of `flags`."""
    from ..jobs.device_fits import Request

    given = {name: flags.pop(name) for name in Options._fields if name in flags}
    options = Options(**given, pdk=common.given_pdk())
    if not (flags["table"] or options.models or options.pdk):
        raise click.UsageError("give TABLE, --models or both")
    return Request._make([*map(flags.pop, Request._fields[:-1]), options])


@click.command(cls=HeadedCommand)
@_source_options
@gm_id_option
@gain_option
@click.option(
    "--swing",
    type=Number(),
    default=0.1,
    show_default=True,
    help="Subthreshold swing in V/decade, without --models.",
)
@click.option(
    "--overlap",
    type=Microns(),
    help="The drawn gate length minus the effective length.  [default: the model cards', or 0]",
)
@common.choice(
    "--weights", "fitted paper", "fitted", "Fit the three weights to TABLE, or keep the paper's."
)
@click.option(
    "--width",
    "widths",
    type=Microns(),
    multiple=True,
    help="A finger width to simulate, for --models.  [default: five around the deck's]",
)
def rounding(**flags: Any) -> None:
    """Fit diffusion and poly rounding to currents or model cards.

    Give TABLE, --models or both. TABLE has the columns device, l, w, ion and ioff, and for
    rounded rows any of source1, source2, drain1, drain2 (extra width at an edge) and l2 (length at
    edge 2). With --models, each slice's currents are those of the model cards in ngspice.

    \b
    Examples:
      ldeannotate fit rounding currents.csv --rules my.yaml -o fitted.yaml
      ldeannotate fit rounding --models my.lib --vdd 1.1 --rules my.yaml \\
          -o fitted.yaml
    """
    from ..jobs.device_fits import fit_rounding

    request = _request(flags)
    say(fit_rounding(request, **flags))


@click.command(cls=HeadedCommand)
@_source_options
@gm_id_option
@click.option(
    "--wc",
    type=Microns(),
    help="Correlation length of the edge roughness.  [default: the table's, or the deck's]",
)
@click.option(
    "--sigma-l",
    type=Microns(),
    help="σ of the gate length over the width --wc.  [default: the table's, or the deck's]",
)
@click.option(
    "--avt",
    type=Number(),
    help="One transistor's σVth·√(W·L) from dopants, in mV·µm, without TABLE.  "
    "[default: from the model cards' toxe and ndep]",
)
def variability(**flags: Any) -> None:
    """Fit random variation to measured spreads or model cards.

    TABLE has the columns device, l, w and sigma_vth (one transistor's, in volts), and may have
    wc, sigma_l and sigma_beta.

    \b
    Examples:
      ldeannotate fit variability spreads.csv --rules my.yaml -o fitted.yaml
      ldeannotate fit variability --models my.lib --vdd 1.1 --wc 20n \\
          --sigma-l 1.5n --rules my.yaml -o fitted.yaml
    """
    from ..jobs.device_fits import fit_variability

    if flags["table"] and flags["avt"]:
        raise click.UsageError("TABLE gives the dopants' share; leave it or --avt out")
    request = _request(flags)
    say(fit_variability(request, **flags))


COMMANDS = (rounding, variability)
