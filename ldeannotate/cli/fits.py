"""The `fit` commands, one for each effect."""

from typing import Any

import click

from ..options import Options
from . import common
from .fit_options import (
    device_option,
    gain_option,
    gm_id_option,
    library_options,
    new_deck_option,
    report_option,
)
from .headings import HeadedGroup, Heading
from .terminal import say
from .values import FILE, Microns, Number


@click.group(cls=HeadedGroup)
def fit() -> None:
    """Fit an effect's coefficients, and write them as a new deck.

    \b
    Example:
      ldeannotate fit lde testchip/structures.csv --rules my.yaml -o fitted.yaml
    """


_table_options = common.together(
    click.argument("table", type=FILE),
    new_deck_option,
    report_option,
    device_option,
    click.option(
        "--vth-column", metavar="NAME", help="The column of thresholds.  [default: vth, or vth_sat]"
    ),
    gm_id_option,
    gain_option,
    library_options("the PDK's"),
    Heading.MODELS.option(
        "--vdd",
        type=Number(),
        help="The supply of Idsat, for --models.  [default: the column vdd, or the deck's]",
    ),
)


_table_or_models_options = common.together(
    click.argument("table", type=FILE, required=False),
    new_deck_option,
    report_option,
    device_option,
    library_options("the PDK's, but none if TABLE is given"),
    Heading.MODELS.option(
        "--vdd", type=Number(), help="The supply voltage, for --models.  [default: the deck's]"
    ),
)


def _run_fit(effect: str, flags: dict[str, Any]) -> None:
    from ..calibrate.request import FitRequest
    from ..jobs.fit import fit_effect

    given = {name: flags.pop(name) for name in Options._fields if name in flags}
    options = Options(**given, pdk=common.given_pdk())
    if not (flags["table"] or options.models or options.pdk):
        raise click.UsageError("give TABLE, --models or both")
    say(fit_effect(effect, FitRequest(**flags), options))


@fit.command()
@_table_options
def lde(**flags: Any) -> None:
    """Fit the non-monotonic spacing effect to measured devices.

    TABLE has the columns device, l and w; vth, idsat or both; and any of sa, sb, stil1, stil2,
    stiv1, stiv2, ca and cb. The one that 'structures' writes will do.
    """
    _run_fit("lde", flags)


@fit.command()
@_table_options
def wells(**flags: Any) -> None:
    """Fit the well proximity effect (WPE) to measured devices.

    The coefficients are KVTH0WE, KU0WE, WEB and WEC.
    TABLE has the columns device, l and w; vth, idsat or both; and sca, scb and scc, or else sc.
    The one that 'structures' writes will do.
    """
    _run_fit("wells", flags)


@fit.command()
@_table_options
def sige(**flags: Any) -> None:
    """Fit strain relaxation in a SiGe channel to measured devices.

    TABLE has the columns device, l, w, sa and sb, and vth, idsat or both.
    """
    _run_fit("sige", flags)


@fit.command()
@_table_or_models_options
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
    _run_fit("rounding", flags)


@fit.command()
@_table_or_models_options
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
    if flags["table"] and flags["avt"]:
        raise click.UsageError("TABLE gives the dopants' share; leave it or --avt out")
    _run_fit("variability", flags)
