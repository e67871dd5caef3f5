"""Messages and the progress line, which go to standard error."""

import sys
import time

import click

_QUIET_SECONDS = 1.0
_BAR = 20


def say(text: str) -> None:
    """Print a message, unless it is empty."""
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

    def tell(self, text: str) -> None:
        """Print a line that stays, on a terminal or not."""
        self._erase()
        say(text)

    def __exit__(self, *error: object) -> None:
        self._erase()

    def _erase(self) -> None:
        if self._shown:
            click.echo("\r\x1b[K", nl=False, err=True)
