"""One run of the command on a copy of the open layout."""

import contextlib
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile

import pya

from .settings import Settings

REPORT_FOLDER = "lde_reports"
_COMMAND_FILE = os.path.join(os.path.dirname(__file__), "command.json")
_OWN_VARIABLES = ("PYTHONHOME",)
"""KLayout sets these for its own Python, and they would mislead the command's."""


class CannotStart(Exception):
    """The message tells the user what to change."""


class Run:
    """The command runs in the background. Ask `exit_code` until it is no longer None."""

    def __init__(self, cell_view: pya.CellView, settings: Settings) -> None:
        if not settings.netlist:
            raise CannotStart("choose the netlist of this layout")
        if not (settings.pdk or settings.deck):
            raise CannotStart("choose the installed PDK, or name a process deck")
        self._layout_name = cell_view.filename() or cell_view.name
        folder = layout_folder(cell_view)
        top = _shown_cell(cell_view).name
        stem = os.path.join(_report_folder(folder), re.sub(r"[^\w.-]", "_", top))
        self.markers, self.page = f"{stem}.lyrdb", f"{stem}.html"
        self._scratch = tempfile.TemporaryDirectory(prefix="ldeannotate")
        self._copy = os.path.join(self._scratch.name, "layout.gds")
        self._output = os.path.join(self._scratch.name, "output.txt")
        arguments = [*_installed_command(), *self._arguments(settings, top, folder)]
        environment = {k: v for k, v in os.environ.items() if k not in _OWN_VARIABLES}
        try:
            for report in (self.markers, self.page):
                with contextlib.suppress(FileNotFoundError):
                    os.remove(report)
            _save_copy(cell_view.layout(), self._copy)
            with open(self._output, "wb") as output:
                self._process = subprocess.Popen(
                    arguments,
                    cwd=folder,
                    env=dict(environment, PYTHONIOENCODING="utf-8", PYTHONUNBUFFERED="1"),
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                )
        except (OSError, RuntimeError) as error:
            self._scratch.cleanup()
            raise CannotStart(f"the run could not be started: {error}") from error

    def _arguments(self, settings: Settings, top: str, folder: str) -> list:
        given = Settings(*(os.path.expanduser(os.path.expandvars(each)) for each in settings))
        files = [self._copy, given.netlist]
        if given.bench:
            arguments = ["impact", *files]
        else:
            # The annotated netlist is thrown away, so it needs no patched copy of the models.
            netlist = os.path.join(self._scratch.name, "annotated.spice")
            arguments = ["annotate", *files, "--patched-models", "-o", netlist]
        flags = {
            "--top": top,
            "--pdk": given.pdk,
            "--rules": given.deck,
            "--constraints": given.constraints,
            "--bench": given.bench,
        }
        arguments += [f"{flag}={value}" for flag, value in flags.items() if value]
        for report in (self.markers, self.page):
            arguments += ["--report", min(report, os.path.relpath(report, folder), key=len)]
        try:
            return [*arguments, *shlex.split(given.flags)]
        except ValueError as error:
            raise CannotStart("a quotation mark in the other flags is not closed") from error

    def exit_code(self) -> "int | None":
        return self._process.poll()

    def stop(self) -> None:
        self._process.terminate()

    def finish(self) -> str:
        """Remove the temporary files, and return all that the command printed."""
        self._process.wait()
        with open(self._output, encoding="utf-8", errors="replace") as output:
            text = output.read()
        self._scratch.cleanup()
        thrown_away = os.path.join(self._scratch.name, "annotated.spice, ")
        return text.replace(self._copy, self._layout_name).replace(thrown_away, "")


def layout_folder(cell_view: pya.CellView) -> str:
    """Return the folder of the layout's file, or the home folder if it was never saved."""
    folder = os.path.dirname(os.path.abspath(cell_view.filename()))
    return folder if cell_view.filename() and os.path.isdir(folder) else os.path.expanduser("~")


def _shown_cell(cell_view: pya.CellView) -> pya.Cell:
    """Return the top of the view, even if the user has descended into one of its instances."""
    cell = cell_view.ctx_cell
    # Some releases of KLayout have a method here, and others a property.
    return cell() if callable(cell) else cell


def _report_folder(folder: str) -> str:
    """Reports go beside the layout, since a browser in a sandbox cannot read temporary files."""
    if os.access(folder, os.W_OK):
        return os.path.join(folder, REPORT_FOLDER)
    return os.path.join(pya.Application.instance().application_data_path(), REPORT_FOLDER)


def _installed_command() -> list:
    """Return the command that installed this package, or else the one on the search path."""
    with contextlib.suppress(OSError, ValueError), open(_COMMAND_FILE, encoding="utf-8") as file:
        command = json.load(file)
        if os.path.exists(command[0]):
            return command
    found = shutil.which("ldeannotate")
    if found is None:
        raise CannotStart("the command was not found; run 'ldeannotate klayout install' again")
    return [found]


def _save_copy(layout: pya.Layout, path: str) -> None:
    """Write the layout as it is in the editor. Its own file stays as it is."""
    options = pya.SaveLayoutOptions()
    options.format = "GDS2"
    options.write_context_info = False
    options.gds2_write_timestamps = False
    layout.write(path, options)
