"""The options and the terminal output that commands share."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

import click

from ..base.limits import DEFAULT_LIMITS, Limits
from ..base.units import parse_number
from ..options import Options

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(allow_dash=True, readable=False)
FOLDER = click.Path(file_okay=False)
_QUIET_SECONDS = 1.0
_BAR = 20


class Number(click.ParamType):  # type: ignore[type-arg]  # Older releases are not generic.
    """A positive number, which may have a SPICE suffix."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = parse_number(str(value), strict=True)
        if number is None or number <= 0:
            self.fail(f"{value!r} is not a positive number", param, ctx)
        return number


class Microns(Number):
    """A length in microns, where `0.3u` means 0.3 too."""

    name = "microns"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = super().convert(value, param, ctx)
        return round(number * 1e6, 9) if number < 1e-4 else number


def _placement(
    ctx: click.Context, param: click.Parameter, text: str | None
) -> int | tuple[float, float] | None:
    try:
        if text is None or "," not in text:
            return None if text is None else int(text)
        x, y = map(float, text.strip("() ").split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a number nor a point like 10,2.5") from None
    return x, y


def complete_deck(ctx: click.Context, param: click.Parameter, typed: str) -> list[Any]:
    from click.shell_completion import CompletionItem

    from ..deck.load import shipped_names

    names = [CompletionItem(name) for name in shipped_names() if name.startswith(typed)]
    return names or [CompletionItem(typed, type="file")]


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def choice(flag: str, choices: str, default: str | None, text: str) -> Callable[[F], F]:
    kind = click.Choice(choices.split(), case_sensitive=False)
    return click.option(flag, type=kind, default=default, show_default=bool(default), help=text)


def output_option(text: str) -> Callable[[F], F]:
    return click.option(
        "-o", "--output", type=FILE, default="-", help=f"{text}  [default: standard output]"
    )


def _limit(name: str, text: str) -> Callable[[F], F]:
    flag, default = "--" + name.replace("_", "-"), getattr(DEFAULT_LIMITS, name)
    return click.option(
        flag, type=Number(), default=default, help=f"Refuse more {text}.  [default: {default:,}]"
    )


def given_pdk() -> str | None:
    """The running command's --pdk. It comes with --rules, and is no argument of the command."""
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


_pdk_option = click.option(
    "--pdk",
    type=click.Path(readable=False),
    metavar="DIR",
    is_eager=True,
    expose_value=False,
    callback=_keep_pdk,
    help="An installed PDK, such as $PDK_ROOT/$PDK, for the deck, cell libraries and models.",
)
rules_option: Callable[[Any], Any] = together(
    click.option(
        "--rules",
        metavar="DECK",
        callback=_deck_or_pdk,
        shell_complete=complete_deck,
        help="A shipped deck's name, or a deck file.  [default: the PDK's]",
    ),
    _pdk_option,
)
deck_argument: Callable[[Any], Any] = together(
    click.argument("deck", required=False, callback=_deck_or_pdk, shell_complete=complete_deck),
    _pdk_option,
)
reports_option = click.option(
    "--report",
    "reports",
    type=FILE,
    multiple=True,
    help="A .csv, .html, .json, .lyrdb or .xml report. May be repeated.",
)
folder_option = click.option(
    "-o", "--output", type=FOLDER, required=True, help="The folder to write into."
)
simulator_option: Callable[[Any], Any] = choice(
    "--simulator", "ngspice xyce hspice", "ngspice", "The simulator that the values are for."
)
apply_option: Callable[[Any], Any] = choice(
    "--apply",
    "native folded",
    None,
    "Write the geometry, or evaluate it into delvto and mulu0.  [default: the deck's]",
)
file_limits = together(
    _limit("max_bytes", "unpacked bytes in a file"),
    _limit("max_yaml_nodes", "values in a YAML file"),
)
layout_options = together(
    click.option("--top", metavar="CELL", help="The layout's top cell."),
    click.option("--each-cell", is_flag=True, help="Treat every cell of a library as a top."),
    click.option("--context", metavar="CELL", help="Measure the top cell as it lies in this one."),
    click.option(
        "--placement",
        metavar="NUMBER|X,Y",
        callback=_placement,
        help="Which of its placements there: by number, or by a point in microns.",
    ),
    click.option(
        "-j", "--jobs", type=click.IntRange(1), help="Processes to use.  [default: all cores]"
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Measure on this Dask scheduler's workers."
    ),
    click.option(
        "--tile-size", type=Microns(), help="Largest side of a tile.  [default: by density]"
    ),
    click.option(
        "--printing-corner",
        metavar="NAME",
        help="Print the gates as at this corner of the deck, such as defocus.  [default: nominal]",
    ),
    _limit("max_shapes", "placed shapes"),
)
section_option = click.option(
    "--section", metavar="NAME", help="The .lib section.  [default: the typical corner]"
)
ngspice_option = click.option(
    "--ngspice", metavar="COMMAND", default="ngspice", show_default=True, help="The ngspice to run."
)
ngspice_options = together(
    ngspice_option,
    click.option(
        "--include",
        "includes",
        type=FILE,
        multiple=True,
        help="A further file that the models need.",
    ),
)
model_options = together(
    click.option(
        "--models",
        type=FILE,
        metavar="LIB",
        multiple=True,
        help="Take coefficients from this model library, and patch a copy.  [default: the PDK's]",
    ),
    section_option,
    click.option(
        "--patched-dir",
        type=FOLDER,
        metavar="DIR",
        help="Where that copy goes.  [default: patched_models beside the output]",
    ),
    ngspice_option,
)
netlist_options = together(
    click.option("--subckt", metavar="NAME", help="The netlist's top subcircuit."),
    click.option(
        "--library",
        "libraries",
        type=FILE,
        multiple=True,
        help="Bodies for missing or empty subcircuits. May be repeated.",
    ),
    choice("--fingers", "keep split", "keep", "Keep each card, or write one card per finger."),
    apply_option,
    simulator_option,
    click.option("--scale", type=Number(), help="The unit of the netlist's W and L, such as 1u."),
    click.option(
        "--taps-by-contact",
        is_flag=True,
        help="Only contacts join a tap to a source or drain that it abuts.",
    ),
    click.option("--w-per-finger", is_flag=True, help="A card's W is that of one finger."),
    click.option(
        "--patched-models", is_flag=True, help="You simulate with the copy from 'models patch'."
    ),
    model_options,
    _limit("max_devices", "cards in the flattened netlist"),
    _limit("max_tokens", "words and signs in one card"),
)
matching_options = together(
    click.option(
        "--allow-unmatched", is_flag=True, help="Leave transistors with no gate as they are."
    ),
    choice(
        "--rounding", "equivalent slices", "equivalent", "One equivalent card, or parallel slices."
    ),
)
verbosity_options = together(
    click.option("-q", "--quiet", is_flag=True, help="Print only failures."),
    click.option("-v", "--verbose", is_flag=True, help="Print every finding."),
)


def take_limits(flags: dict[str, Any]) -> Limits:
    return Limits(**{name: int(flags.pop(name)) for name in Limits._fields if name in flags})


def split_flags(flags: dict[str, Any]) -> tuple[Options, int]:
    """The options, and how much to say: 0, 1 or 2."""
    quiet, verbose = flags.pop("quiet"), flags.pop("verbose")
    if quiet and verbose:
        raise click.UsageError("give -q or -v, not both")
    limits = take_limits(flags)
    return Options(**flags, limits=limits, pdk=given_pdk()), 1 - quiet + verbose


def say(text: str) -> None:
    if text:
        click.echo(text, err=True)


class ProgressLine:
    """One line on a terminal, shown once a run has taken a while and erased when it ends."""

    def __init__(self, verbosity: int) -> None:
        self._wanted = verbosity > 0 and sys.stderr.isatty()
        self._start, self._shown = time.monotonic(), False

    def __enter__(self) -> "ProgressLine":
        return self

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self._wanted and (seconds := time.monotonic() - self._start) > _QUIET_SECONDS:
            bar = "#" * (_BAR * done // max(total, 1))
            steps = f" [{bar:.<{_BAR}}] {done:,}/{total:,}" if total > 1 else ""
            click.echo(f"\r\x1b[K{stage}{steps} ({seconds:.0f} s)", nl=False, err=True)
            self._shown = True

    def __exit__(self, *error: object) -> None:
        if self._shown:
            click.echo("\r\x1b[K", nl=False, err=True)
