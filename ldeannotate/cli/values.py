"""The kinds of value that options and arguments take."""

from typing import Any

import click

from ..base.units import parse_number

FILE = click.Path(allow_dash=True, readable=False)
FILE.name = "file"
FOLDER = click.Path(file_okay=False)
FOLDER.name = "dir"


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


class Count(click.ParamType):  # type: ignore[type-arg]  # Older releases are not generic.
    """A whole number within bounds. Unlike click's own, it keeps the bounds out of the help."""

    name = "n"

    def __init__(self, least: int, most: int | None = None) -> None:
        self._range = click.IntRange(least, most)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        return self._range.convert(click.INT.convert(value, param, ctx), param, ctx)


def read_placement(
    ctx: click.Context, param: click.Parameter, text: str | None
) -> int | tuple[float, float] | None:
    """Read the value of --placement, which is a number or a point."""
    try:
        if text is None or "," not in text:
            return None if text is None else int(text)
        x, y = map(float, text.strip("() ").split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a number nor a point like 10,2.5") from None
    return x, y
