"""The command group, and the one place where errors become exit codes."""

import os
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import click

from ..base.errors import InputError
from ..version import __version__
from .headings import HeadedGroup

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141
_COMMANDS = {
    "Get started": {"example": "setup"},
    "Work on a design": {
        "annotate": "netlists",
        "impact": "impact",
        "measure": "netlists",
        "estimate": "netlists",
        "clearance": "clearance",
        "sample": "netlists",
    },
    "Process decks and model libraries": {"rules": "decks", "models": "simulation"},
    "Calibrate a process": {"structures": "calibration", "wafer": "calibration", "fit": "fits"},
    "Set up your tools": {"klayout": "setup", "completion": "setup"},
}
"""Each command's name and module, under the headings of the help page, in the order of use."""


class _Program(HeadedGroup):
    """The top group. To start quickly, it imports only the module of the command that is run."""

    def headings(self) -> Mapping[str, Sequence[str]]:
        return {title: list(modules) for title, modules in _COMMANDS.items()}

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        modules = {name: module for group in _COMMANDS.values() for name, module in group.items()}
        # For an unknown name all are loaded, so that click can suggest the closest one.
        for name in [cmd_name] if cmd_name in modules else modules:
            self.add_command(getattr(import_module(f".{modules[name]}", __package__), name))
        return self.commands.get(cmd_name)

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
