"""The `rules` commands."""

from importlib import import_module
from typing import Any

import click

from . import common
from .headings import HeadedGroup
from .terminal import say
from .values import FILE


@click.group(cls=HeadedGroup)
def rules() -> None:
    """List, show, check and import process decks.

    \b
    Example:
      ldeannotate rules check my.yaml
    """
    import_module("..models.table", __package__)  # Its effects decide which sections a deck has.


@rules.command("list")
def list_decks() -> None:
    """List the decks that come with ldeannotate."""
    from ..deck.load import load_deck, shipped_names

    for name in shipped_names():
        click.echo(f"{name:20}{load_deck(name).deck.description}")


@rules.command()
@common.deck_argument
@common.file_limits
def show(deck: str, **flags: Any) -> None:
    """Print a deck, merged with the decks that it extends.

    \b
    Example:
      ldeannotate rules show sky130 > my.yaml
    """
    from ..base.files import write_files
    from ..base.settings import plain
    from ..base.yamltree import dump
    from ..deck.load import load_deck

    merged = load_deck(deck, common.take_limits(flags)).deck.replace(extends=None)
    write_files({"-": dump(plain(merged)).encode()})


@rules.command()
@common.deck_argument
@common.file_limits
def check(deck: str, **flags: Any) -> None:
    """Check a deck, and list the effects that each device has."""
    from ..deck.load import load_deck

    loaded = load_deck(deck, common.take_limits(flags))
    found = loaded.deck
    say("\n".join(f"warning: {text}" for text in loaded.log.warnings))
    click.echo(f"{found.title}: ok")
    for name, device in found.devices.items():
        sections = (*device.effect_names(), "variability", "mismatch")
        effects = [key for key in sections if getattr(device, key)]
        none = "left unchanged" if device.unchanged else "no coefficients"
        click.echo(f"  {name}: {', '.join(effects) or none}")


@rules.command()
@click.option("--constraints", is_flag=True, help="Print the schema of constraints files instead.")
def schema(constraints: bool) -> None:
    """Print the JSON Schema of decks, with every setting's meaning."""
    import json

    from ..base.settings import json_schema
    from ..deck.schema import Deck
    from ..signoff.constraints import Constraints

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    click.echo(json.dumps(dialect | json_schema(Constraints if constraints else Deck), indent=2))


@rules.command("import")
@click.argument("modelfile", type=FILE)
@common.rules_option
@common.section_option
@common.output_option("The new deck.")
def import_cards(modelfile: str, rules: str, section: str | None, output: str) -> None:
    """Write a deck with the coefficients of your model cards.

    The new deck extends DECK with the stress and well proximity coefficients of the BSIM4 or PSP
    model cards in MODELFILE.

    \b
    Example:
      ldeannotate rules import models.lib --section tt --rules sky130 -o my.yaml
    """
    from ..jobs.rules_import import import_rules

    say(import_rules(rules, modelfile, section, output))
