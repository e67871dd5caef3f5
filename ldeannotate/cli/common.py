"""The options that several commands share, and how their values become `Options`."""

from collections.abc import Callable
from typing import Any

import click

from ..base.limits import DEFAULT_LIMITS, Limits
from ..options import Options
from .headings import F, Heading
from .values import FILE, FOLDER, Count, Microns, Number, read_placement


def complete_deck(ctx: click.Context, param: click.Parameter, typed: str) -> list[Any]:
    """Offer the shipped decks' names to the shell, or else let it complete a file name."""
    from click.shell_completion import CompletionItem

    from ..deck.load import shipped_names

    names = [CompletionItem(name) for name in shipped_names() if name.startswith(typed)]
    return names or [CompletionItem(typed, type="file")]


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Join decorators into one, which acts as if they were written in this order."""

    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def choice(
    flag: str, choices: str, default: str | None, text: str, heading: Heading = Heading.MAIN
) -> Callable[[F], F]:
    kind = click.Choice(choices.split(), case_sensitive=False)
    return heading.option(flag, type=kind, default=default, show_default=bool(default), help=text)


def output_option(text: str) -> Callable[[F], F]:
    return click.option(
        "-o", "--output", type=FILE, default="-", help=f"{text}  [default: standard output]"
    )


def _limit(name: str, text: str) -> Callable[[F], F]:
    flag, default = "--" + name.replace("_", "-"), getattr(DEFAULT_LIMITS, name)
    text = f"The most {text}.  [default: {default:,}]"
    return Heading.LIMITS.option(flag, type=Number(), metavar="N", default=default, help=text)


def given_pdk() -> str | None:
    """Return the running command's --pdk, which is not passed to the command's function."""
    return click.get_current_context().meta.get("pdk")


def _keep_pdk(ctx: click.Context, param: click.Parameter, folder: str | None) -> None:
    ctx.meta["pdk"] = folder


def _deck_or_pdk(ctx: click.Context, param: click.Parameter, rules: str | None) -> str | None:
    folder = ctx.meta.get("pdk")
    if rules is not None or ctx.resilient_parsing:
        return rules
    if folder is None:
        raise click.UsageError(f"Missing {param.get_error_hint(ctx)} or '--pdk'.", ctx)
    from ..deck.pdk import deck_of

    return deck_of(folder)


def _pdk_option(text: str) -> Callable[[F], F]:
    return click.option(
        "--pdk",
        type=click.Path(readable=False),
        metavar="DIR",
        is_eager=True,
        expose_value=False,
        callback=_keep_pdk,
        help=f"An installed PDK, such as $PDK_ROOT/$PDK. It gives {text}.",
    )


def process_options(pdk_gives: str) -> Callable[[F], F]:
    """Declare --pdk and --rules. `pdk_gives` says what this command takes from the PDK."""
    return together(
        _pdk_option(pdk_gives),
        click.option(
            "--rules",
            metavar="DECK",
            callback=_deck_or_pdk,
            shell_complete=complete_deck,
            help="The process deck: a name from 'rules list', or a YAML file.  "
            "[default: the PDK's]",
        ),
    )


def simulator_choice(heading: Heading) -> Callable[[F], F]:
    text = "The simulator that will read the output."
    return choice("--simulator", "ngspice xyce hspice", "ngspice", text, heading)


def apply_choice(heading: Heading) -> Callable[[F], F]:
    text = (
        "Write distances such as sa and sca for the model to evaluate (native), or evaluate "
        "them into delvto and mulu0 (folded).  [default: the deck's]"
    )
    return choice("--apply", "native folded", None, text, heading)


def jobs_option(text: str) -> Callable[[F], F]:
    return Heading.SPEED.option(
        "-j", "--jobs", type=Count(1), help=f"{text}  [default: one for each core]"
    )


def models_option(text: str) -> Callable[[F], F]:
    return Heading.MODELS.option("--models", type=FILE, metavar="LIB", multiple=True, help=text)


def patched_dir_option(text: str) -> Callable[[F], F]:
    return Heading.MODELS.option("--patched-dir", type=FOLDER, help=text)


rules_option: Callable[[Any], Any] = process_options("the deck")
design_process_options: Callable[[Any], Any] = process_options(
    "the deck, the cell libraries and the model library"
)
deck_argument: Callable[[Any], Any] = together(
    click.argument("deck", required=False, callback=_deck_or_pdk, shell_complete=complete_deck),
    _pdk_option("the deck, if you leave out DECK"),
)
reports_option = click.option(
    "--report",
    "reports",
    type=FILE,
    multiple=True,
    help="Write a report: .html, .csv, .json, .lyrdb (KLayout markers) or .xml (JUnit). "
    "May be repeated.",
)
folder_option = click.option(
    "-o", "--output", type=FOLDER, required=True, help="The folder to write into."
)
file_limits = together(
    _limit("max_bytes", "bytes in one input file, once it is unpacked"),
    _limit("max_yaml_nodes", "values in one YAML file"),
)
each_cell_option = Heading.CELLS.option(
    "--each-cell", is_flag=True, help="Treat every cell of a library as a top cell."
)
top_option = Heading.CELLS.option(
    "--top", metavar="CELL", help="The layout's top cell.  [default: inferred]"
)
subckt_option = Heading.CELLS.option(
    "--subckt", metavar="NAME", help="The netlist's top subcircuit.  [default: inferred]"
)
layout_options = together(
    Heading.CELLS.option(
        "--context",
        metavar="CELL",
        help="Measure the top cell where it is placed in CELL, with its neighbours there.",
    ),
    Heading.CELLS.option(
        "--placement",
        metavar="NUMBER|X,Y",
        callback=read_placement,
        help="Choose one placement in the --context cell, by number or by a point in microns.",
    ),
    Heading.EFFECTS.option(
        "--printing-corner",
        metavar="NAME",
        help="The deck's lithography corner for poly and diffusion rounding, such as defocus.  "
        "[default: nominal]",
    ),
    Heading.SPEED.option(
        "--scheduler", metavar="ADDRESS", help="Measure on the workers of this Dask scheduler."
    ),
    Heading.SPEED.option(
        "--tile-size",
        type=Microns(),
        help="The longest side of the tiles that the layout is cut into.  "
        "[default: by the density of shapes]",
    ),
    _limit("max_shapes", "shapes in the flattened layout"),
)
"""The options of every command that measures a layout."""
section_option = Heading.MODELS.option(
    "--section",
    metavar="NAME",
    help="The library's .lib section.  [default: the typical corner]",
)
ngspice_option = Heading.MODELS.option(
    "--ngspice", metavar="COMMAND", default="ngspice", show_default=True, help="The ngspice to run."
)
include_option = Heading.MODELS.option(
    "--include",
    "includes",
    type=FILE,
    multiple=True,
    help="Another file that ngspice must load with the model library. May be repeated.",
)
model_options = together(
    Heading.MODELS.option(
        "--bench",
        type=FILE,
        help="Your test bench. Its model library, corner and parameters are used, and it is not "
        "simulated.",
    ),
    models_option(
        "Your model library. Its coefficients are used, and the output loads a patched copy of "
        "it. May be repeated.  [default: the PDK's]"
    ),
    Heading.MODELS.option(
        "--section",
        metavar="NAME",
        help="The library's .lib section.  "
        "[default: the one that the netlist loads, or the typical corner]",
    ),
    patched_dir_option(
        "The folder for the patched copy.  [default: patched_models, beside the output]"
    ),
    Heading.MODELS.option(
        "--patched-models",
        is_flag=True,
        help="Make no copy, because you simulate with one from 'models patch'.",
    ),
    ngspice_option,
)
"""The options of the commands that write a netlist for the user to simulate."""
netlist_options = together(
    Heading.CELLS.option(
        "--library",
        "libraries",
        type=FILE,
        multiple=True,
        help="A SPICE file that defines subcircuits which NETLIST lacks or leaves empty, such as "
        "standard cells. May be repeated.",
    ),
    Heading.READING.option(
        "--scale",
        type=Number(),
        help="The unit of W and L in the netlist, such as 1u.  [default: inferred]",
    ),
    Heading.READING.option(
        "--w-per-finger", is_flag=True, help="Read W as the width of one finger, not the total."
    ),
    Heading.READING.option(
        "--taps-by-contact",
        is_flag=True,
        help="Join a tap to a source or drain that it abuts only if contacts connect them.",
    ),
    choice(
        "--fingers",
        "keep split",
        "keep",
        "Keep one instance line for each transistor, or write one for each finger.",
        Heading.WRITING,
    ),
    apply_choice(Heading.WRITING),
    _limit("max_devices", "instances in the flattened netlist"),
    _limit("max_tokens", "words and signs in one netlist line, with its continuations"),
)
"""The options of every command that reads and annotates a netlist."""
matching_options = together(
    Heading.READING.option(
        "--allow-unmatched",
        is_flag=True,
        help="If a transistor has no gate in the layout, leave it unchanged and go on.",
    ),
    choice(
        "--rounding",
        "equivalent slices",
        "equivalent",
        "Write a rounded gate as one equivalent transistor, or as parallel slices.",
        Heading.WRITING,
    ),
)
design_options = together(
    top_option, subckt_option, netlist_options, matching_options, layout_options
)
"""The options of every command that matches a layout with a netlist."""
annotation_options = together(
    design_options,
    each_cell_option,
    simulator_choice(Heading.WRITING),
    model_options,
    jobs_option("The number of processes."),
)
"""The options of `annotate` and `sample`, which write annotated netlists."""
verbosity_options = together(
    Heading.MESSAGES.option("-q", "--quiet", is_flag=True, help="Print only failures."),
    Heading.MESSAGES.option(
        "-v", "--verbose", is_flag=True, help="Print every finding, not only the first ten."
    ),
)


assume_option = Heading.EFFECTS.option(
    "--assume",
    metavar="NAME=VALUE",
    multiple=True,
    help="Assume the size of an effect that has no coefficients: wells=4m, stress_vth=10m or "
    "stress_mobility=-5%. A name may start with nmos. or pmos. May be repeated.",
)


def take_limits(flags: dict[str, Any]) -> Limits:
    """Remove the --max flags from `flags`, and return them."""
    return Limits(**{name: int(flags.pop(name)) for name in Limits._fields if name in flags})


def split_flags(flags: dict[str, Any]) -> tuple[Options, int]:
    """Return the options, and the verbosity: 0 for -q, 2 for -v, and else 1."""
    quiet, verbose = flags.pop("quiet"), flags.pop("verbose")
    if quiet and verbose:
        raise click.UsageError("give -q or -v, not both")
    limits = take_limits(flags)
    return Options(**flags, limits=limits, pdk=given_pdk()), 1 - quiet + verbose
