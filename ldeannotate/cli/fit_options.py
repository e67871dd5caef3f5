"""The options that the calibration commands share."""

from collections.abc import Callable

import click

from . import common
from .headings import F, Heading
from .values import FILE, Number

device_option = click.option(
    "--device", "devices", metavar="NAME", multiple=True, help="Only this device. May be repeated."
)
gm_id_option = Heading.MODELS.option(
    "--gm-id", type=Number(), help="The on-state gm/Id in 1/V, if the deck has none."
)
gain_option = Heading.MODELS.option(
    "--mobility-gain",
    type=Number(),
    help="The current's sensitivity to mobility, ∂ln Id/∂ln µ, if the deck has none.",
)
new_deck_option = common.together(
    common.process_options("the deck, and the model library where --models says so"),
    common.output_option("The new deck, which extends DECK."),
)


def library_options(default: str) -> Callable[[F], F]:
    """Declare the options of a fit's model library. `default` says which one it is otherwise."""
    return common.together(
        common.models_option(
            f"The model library to simulate. May be repeated.  [default: {default}]"
        ),
        common.section_option,
        common.include_option,
        common.patched_dir_option("Also write a patched copy of the model library here."),
        common.ngspice_option,
    )


def _html_only(ctx: click.Context, param: click.Parameter, path: str | None) -> str | None:
    if path and not path.lower().endswith((".html", ".htm")):
        raise click.BadParameter("a fit's report is a web page; end its name in .html")
    return path


report_option = click.option(
    "--report",
    type=FILE,
    callback=_html_only,
    metavar="FILE.html",
    help="Write a web page with plots of the data, the fitted curves and the errors.",
)
