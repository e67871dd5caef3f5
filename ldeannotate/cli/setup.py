"""The commands that set a new user up: `example`, `klayout` and `completion`."""

import shlex

import click

from .headings import HeadedCommand, HeadedGroup
from .terminal import say
from .values import FOLDER


@click.command(cls=HeadedCommand)
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option(
    "--rules", metavar="DECK", help="The process of the example.  [default: the first one above]"
)
def example(folder: str, rules: str | None) -> None:
    """Write a small project to try the commands on.

    DIR gets an amplifier with a mismatch in its layout, a test bench, constraints, the corrected
    layout and a Makefile. The Makefile is also a pattern for your own project.

    There are two examples. The one for 'sky130' needs the installed PDK to be simulated. The one
    for 'demo45', an invented process, needs no PDK.

    \b
    Examples:
      ldeannotate example ota && make -C ota PDK=$PDK_ROOT/sky130A
      ldeannotate example amp --rules demo45 && make -C amp
    """
    from ..jobs.example import write_example

    write_example(folder, rules)
    say(f"Run 'make -C {shlex.quote(folder)}' next. The first lines of its Makefile explain it.")


@click.group(cls=HeadedGroup)
def klayout() -> None:
    """Add ldeannotate to KLayout's Tools menu, or remove it.

    \b
    Example:
      ldeannotate klayout install
    """


_home_option = click.option(
    "--home",
    type=FOLDER,
    help="KLayout's folder of settings and packages.  [default: $KLAYOUT_HOME, or ~/.klayout]",
)


@klayout.command()
@_home_option
def install(home: str | None) -> None:
    """Install the KLayout package, or bring it up to date.

    The package runs this installation of ldeannotate. Install it again after you move or upgrade
    ldeannotate.
    """
    from ..jobs.klayout_package import install_package

    install_package(home)
    say("Restart KLayout, and open Tools > Layout-Dependent Effects.")


@klayout.command()
@_home_option
def uninstall(home: str | None) -> None:
    """Remove the KLayout package."""
    from ..jobs.klayout_package import remove_package

    say(f"Removed {remove_package(home)}.")


@click.command(cls=HeadedCommand)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a script for tab completion in your shell.

    It completes commands, flags and the names of decks.

    \b
    Example:
      eval "$(ldeannotate completion bash)"
    """
    from click.shell_completion import get_completion_class

    program = click.get_current_context().find_root().command
    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(program, {}, "ldeannotate", "_LDEANNOTATE_COMPLETE").source())
