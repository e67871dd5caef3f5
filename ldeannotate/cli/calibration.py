"""The commands that draw a test chip and simulate its measurement."""

from typing import Any

import click

from ..base.units import parse_number
from ..options import Options
from . import common
from .fit_options import (
    device_option,
)
from .headings import HeadedCommand
from .terminal import ProgressLine, say
from .values import Count, Microns, Number


class _Ohms(Number):
    """A resistance, which may be zero."""

    name = "ohms"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        is_zero = parse_number(str(value), strict=True) == 0
        return 0.0 if is_zero else super().convert(value, param, ctx)


@click.command(cls=HeadedCommand)
@common.rules_option
@common.folder_option
@device_option
@click.option(
    "--length",
    "lengths",
    type=Microns(),
    multiple=True,
    help="A gate length.  [default: 1, 2 and 6 times the device's least]",
)
@click.option(
    "--width",
    "widths",
    type=Microns(),
    multiple=True,
    help="A width.  [default: 1 and 4 times the deck's]",
)
@click.option(
    "--array", is_flag=True, help="Put the transistors in addressable modules with probe pads."
)
@click.option(
    "--replicas",
    type=Count(1, 1000),
    metavar="N",
    default=1,
    show_default=True,
    help="Copies of each transistor, to average out mismatch.",
)
@click.option(
    "--tiny-tapeout",
    metavar="tt_um_NAME",
    help="With --array, write a whole submission for Tiny Tapeout's 2x2 analog tile, under this "
    "name. The tile holds one kind of device, in the sizes that best show well proximity.",
)
@click.option("--author", metavar="NAME", help="With --tiny-tapeout, the author for info.yaml.")
def structures(rules: str, output: str, **flags: Any) -> None:
    """Draw a test chip whose transistors sweep each distance.

    The sweeps are of SA and SB, STIL, STIV, CA and CB, and the well edge. The folder gets a
    layout, a netlist, and a CSV table to fill in with measurements.

    \b
    Example:
      ldeannotate structures --array --rules my.yaml --device nmos -o testchip
    """
    from ..deck.load import load_deck
    from ..testchip.order import StructuresRequest
    from ..testchip.structures import write_structures

    request = StructuresRequest(**flags)
    if request.tiny_tapeout is not None and not request.array:
        raise click.UsageError("a tile holds an addressable array; give --array too")
    if request.author is not None and request.tiny_tapeout is None:
        raise click.UsageError("--author goes into a tile's info.yaml; give --tiny-tapeout too")
    say(write_structures(load_deck(rules), output, request))


@click.command(cls=HeadedCommand)
@click.argument("folder", type=click.Path())
@common.process_options("the deck and the model library")
@common.output_option("The filled-in table.")
@common.models_option("The model library to simulate. May be repeated.  [default: the PDK's]")
@common.section_option
@common.choice(
    "--compensation",
    "full drain none direct",
    "full",
    "What the tester corrects: the voltage drops of both wires and the leakage (full), only "
    "the drain's drop, or nothing. With direct, ideal probes touch each device.",
)
@common.assume_option
@click.option("--mismatch", is_flag=True, help="Add the deck's random variation to each device.")
@click.option(
    "--seed", type=Count(0), metavar="N", help="The random seed of --mismatch.  [default: 0]"
)
@click.option("--vdd", type=Number(), help="The devices' supply.  [default: the deck's]")
@click.option("--vdda", type=Number(), help="The switches' supply.  [default: the deck's]")
@click.option(
    "--path-resistance",
    type=_Ohms(),
    help="The resistance from the tester to each force pin. A reading that needs a pin beyond the "
    "rails is then refused.  [default: the deck's for a tile, and 5 for probes]",
)
@common.jobs_option("The number of simulations at once.")
@common.together(common.include_option, common.ngspice_option)
def wafer(seed: int | None, **flags: Any) -> None:
    """Simulate the measurement of a test chip in ngspice.

    FOLDER is one that 'structures' wrote. The simulated transistors have the deck's effects.

    \b
    Example:
      ldeannotate wafer testchip --rules my.yaml --models my.lib --mismatch \\
          -o measured.csv
    """
    from ..jobs.wafer import WaferRequest, measure_wafer

    if seed is not None and not flags["mismatch"]:
        raise click.UsageError("--seed draws the mismatch; give --mismatch too")
    if flags["path_resistance"] is not None and flags["compensation"] == "direct":
        raise click.UsageError("direct probes have no path; leave out --path-resistance")
    options = _model_options(flags)
    with ProgressLine(1) as progress:
        said = measure_wafer(WaferRequest(**flags, seed=seed or 0), options, progress)
    say(said)


def _model_options(flags: dict[str, Any]) -> Options:
    names = ("models", "section", "patched_dir", "ngspice", "jobs", "assume")
    given = {name: flags.pop(name) for name in names if name in flags}
    return Options(**given, pdk=common.given_pdk())
