"""The command group, and the one place where errors become exit codes."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

from ..base.errors import InputError
from ..version import __version__
from . import calibration, clearance, decks, fits, impact, netlists, setup, simulation
from .headings import HeadedGroup

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


class _Program(HeadedGroup):
    def headings(self) -> Mapping[str, Sequence[str]]:
        return {title: [str(each.name) for each in group] for title, group in _COMMANDS.items()}

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo("\n".join(f"error: {line}" for line in str(error).split("\n")), err=True)
        except MemoryError:
            click.echo("error: out of memory; choose a smaller --top or --tile-size", err=True)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            sys.exit(_INTERRUPTED)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(_PIPE_CLOSED)
        sys.exit(_BAD_INPUT)


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="ldeannotate", message="%(prog)s %(version)s")
def command() -> None:
    """Measure layout-dependent effects (LDE) and back-annotate them to a netlist.

    \b
    Examples:
      ldeannotate example ota && make -C ota
      ldeannotate annotate amp.gds amp.spice --pdk $PDK_ROOT/$PDK -o out.spice
      ldeannotate impact amp.gds amp.spice --pdk $PDK_ROOT/$PDK --bench tb.cir

    \b
    Exit codes: 0 done; 1 a constraint is violated; 2 bad usage or input;
    3 a transistor of the netlist has no gate in the layout.
    """


@command.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a script for tab completion in your shell.

    It completes commands, flags and the names of decks.

    \b
    Example:
      eval "$(ldeannotate completion bash)"
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(command, {}, "ldeannotate", "_LDEANNOTATE_COMPLETE").source())


_COMMANDS: dict[str, list[click.Command]] = {
    "Get started": [setup.example],
    "Work on a design": [
        netlists.annotate,
        impact.impact,
        netlists.measure,
        netlists.estimate,
        clearance.clearance,
        netlists.sample,
    ],
    "Process decks and model libraries": [decks.rules, simulation.models],
    "Calibrate a process": [calibration.structures, calibration.wafer, fits.fit],
    "Set up your tools": [setup.klayout, completion],
}
"""The commands under the headings of the help page, in the order of use."""
for _group in _COMMANDS.values():
    for _each in _group:
        command.add_command(_each)
