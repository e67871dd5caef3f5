"""The `models` commands."""

import sys

import click

from . import common
from .headings import HeadedGroup, Heading
from .terminal import say
from .values import FILE


@click.group(cls=HeadedGroup)
def models() -> None:
    """Patch a model library to accept the annotation, and check it.

    \b
    Examples:
      ldeannotate models patch sky130.lib.spice -o patched
      ldeannotate models probe patched/sky130.lib.spice --rules sky130
    """


@models.command()
@click.argument("modelfile", type=click.Path(dir_okay=False))
@common.folder_option
@common.simulator_choice(Heading.MAIN)
def patch(modelfile: str, output: str, simulator: str) -> None:
    """Copy a model library so that it accepts the annotated parameters.

    MODELFILE is copied with every file that it includes, and with every corner. In the copy,
    each transistor's subcircuit passes the parameters on to its model card. Their defaults change
    no result, and the original files are not touched.
    """
    from ..simulate.patch import patch_library

    say("\n".join(patch_library(modelfile, output, simulator)))


@models.command()
@click.argument("modelfile", type=FILE)
@common.rules_option
@common.section_option
@common.apply_choice(Heading.MAIN)
@common.together(common.include_option, common.ngspice_option)
def probe(
    modelfile: str,
    rules: str,
    section: str | None,
    apply: str | None,
    ngspice: str,
    includes: tuple[str, ...],
) -> None:
    """Test in ngspice what each annotated parameter does to each device.

    The exit code is 1 if the deck would write a parameter that MODELFILE ignores, scales wrongly
    or counts twice.
    """
    from typing import cast

    from ..base.errors import counted
    from ..deck.schema import Route
    from ..modelset.models import ModelSet
    from ..options import Options
    from ..simulate.probe import probe_library

    options = Options(models=modelfile, section=section, ngspice=ngspice)
    tracer = ModelSet.of_deck(rules, options).tracer_of_given_library(includes)
    library = tracer.library
    say("\n".join(f"warning: {text}" for text in library.document.missing))
    faults: dict[str, list[str]] = {}
    for device, findings in probe_library(tracer, cast(Route | None, apply)).items():
        click.echo(device)
        for parameter, text, remedy in findings:
            click.echo(f"  {'FAULT' if remedy else 'ok':7}{parameter:13}{text}")
            if remedy:
                faults.setdefault(remedy, []).append(parameter)
    if faults:
        say(f"{counted(sum(map(len, faults.values())), 'fault')} with deck {library.deck.title}:")
        for remedy, parameters in faults.items():
            say(f"  for {', '.join(dict.fromkeys(parameters))}: {remedy}")
    sys.exit(1 if faults else 0)
