"""The generated parts of docs/commands.md: each command's usage, description and flags."""

import inspect
import re
from collections.abc import Iterator

import click

from ldeannotate.cli.headings import options_by_heading
from ldeannotate.cli.main import command as program

_START, _END = "<!-- Generated from the help: python -m manual -->", "<!-- End -->"


def commands(parent: click.Context | None = None) -> Iterator[tuple[str, click.Context]]:
    """Yield the name and a context of each command that is no group, in the order of the help."""
    parent = parent or click.Context(program, info_name="ldeannotate")
    for name in parent.command.list_commands(parent):
        ctx = click.Context(parent.command.get_command(parent, name), parent, name)
        if isinstance(ctx.command, click.Group):
            yield from commands(ctx)
        else:
            yield " ".join([*_names(parent), name]), ctx


def _names(ctx: click.Context) -> list[str]:
    return [*_names(ctx.parent), ctx.info_name] if ctx.parent else []


def refreshed(page: str) -> str:
    """Return the page with today's text below each command's heading. The rest of it stays."""
    for name, ctx in commands():
        heading = f"\n## {name}\n\n"
        if heading not in page:
            page += heading
        before, _, after = page.partition(heading)
        if after.startswith(_START):
            after = after.partition(f"{_END}\n")[2]
        elif after:
            after = "\n" + after
        page = f"{before}{heading}{_START}\n\n{_section(name, ctx)}\n\n{_END}\n{after}"
    return page


def _section(name: str, ctx: click.Context) -> str:
    usage = " ".join(["ldeannotate", name, *ctx.command.collect_usage_pieces(ctx)])
    # Paragraphs that start with \b are examples or lists, which only a terminal shows well.
    paragraphs = inspect.cleandoc(ctx.command.help).split("\n\n")
    prose = " ".join(" ".join(each.split()) for each in paragraphs if not each.startswith("\b"))
    return "\n\n".join(filter(None, [f"`{usage}`", _markdown(prose), _table(ctx)]))


def _table(ctx: click.Context) -> str:
    groups, rows = list(options_by_heading(ctx)), []
    for heading, options in groups:
        if len(groups) > 1:
            rows.append(f"| **{heading.value}** | | |")
        rows += [_row(option, ctx) for option in options]
    return "\n".join(["| Flag | Meaning | Default |", "|---|---|---|", *rows]) if rows else ""


def _row(option: click.Option, ctx: click.Context) -> str:
    flags, text = option.get_help_record(ctx)
    meaning, _, note = text.partition("  [")
    default = note.removesuffix("]").removeprefix("default: ")
    cells = [f"`{flags}`", _markdown(meaning), _markdown(default)]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _markdown(text: str) -> str:
    """Set flags, variables and quoted commands as code.

    >>> _markdown("Give --top or $PDK, as 'rules list' says of the deck's name.")
    "Give `--top` or `$PDK`, as `rules list` says of the deck's name."
    """
    code = r"(?<!\w)'([^']+)'(?!\w)|((?<![\w-])--[a-z][\w-]*|[$~][\w/$.]*\w)"
    return re.sub(code, lambda found: f"`{found[1] or found[2]}`", text)
