"""Help pages that list commands and options under headings."""

import enum
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import click

from .written import naming_written_files

F = TypeVar("F", bound=Callable[..., Any])
_FLAG_WIDTH = 22


class Heading(enum.Enum):
    """The groups of options, in the order of the help page. A plain `click.option` is in MAIN."""

    MAIN = "Main options"
    BENCH = "Test bench"
    CELLS = "Cells and subcircuits"
    READING = "How the input is read"
    EFFECTS = "Effects"
    WRITING = "How the values are written"
    MODELS = "Model library"
    SPEED = "Speed"
    LIMITS = "Size limits"
    MESSAGES = "Messages"

    def option(self, *flags: str, **settings: Any) -> Callable[[F], F]:
        """Declare an option as `click.option` does, and list it under this heading."""
        return click.option(*flags, cls=_HeadedOption, heading=self, **settings)


class _HeadedOption(click.Option):
    def __init__(self, *arguments: Any, heading: Heading, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


def options_by_heading(ctx: click.Context) -> Iterator[tuple[Heading, list[click.Option]]]:
    """Yield each heading that the context's command uses, with the options that its help shows."""
    groups: dict[Heading, list[click.Option]] = {heading: [] for heading in Heading}
    for option in ctx.command.params:
        if isinstance(option, click.Option) and not option.hidden:
            heading = option.heading if isinstance(option, _HeadedOption) else Heading.MAIN
            groups[heading].append(option)
    return ((heading, options) for heading, options in groups.items() if options)


def summary(command: click.Command) -> str:
    """Return the first line of a command's description."""
    return (command.help or "").strip().partition("\n")[0]


class HeadedCommand(click.Command):
    """A command whose help groups its options, and whose run ends by naming its files."""

    def invoke(self, ctx: click.Context) -> Any:
        with naming_written_files(ctx):
            return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups = [(heading.value, options) for heading, options in options_by_heading(ctx)]
        if len(groups) < 2:
            super().format_options(ctx, formatter)
            return
        if help_option := self.get_help_option(ctx):
            groups[0][1].append(help_option)
        for title, options in groups:
            with formatter.section(title):
                records = (option.get_help_record(ctx) for option in options)
                rows = [(flags.ljust(_FLAG_WIDTH), text) for flags, text in filter(None, records)]
                formatter.write_dl(rows, col_max=_FLAG_WIDTH)


class HeadedGroup(click.Group):
    """A group whose help lists its commands in the order of use, with their whole summaries."""

    command_class = HeadedCommand

    def headings(self) -> Mapping[str, Sequence[str]]:
        """Return the names of the commands under each heading."""
        return {"Commands": list(self.commands)}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in self.headings().values() for name in names]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        found = {name: self.get_command(ctx, name) for name in self.list_commands(ctx)}
        summaries = {name: summary(each) for name, each in found.items() if each}
        width = max(map(len, summaries))
        for title, names in self.headings().items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), summaries[name]) for name in names])
