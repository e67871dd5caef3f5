"""The entries in the Tools menu, and what they do."""

import atexit
import os
import time

import pya

from .run import CannotStart, Run, layout_folder
from .settings import SettingsFile
from .window import Window

MENU = "tools_menu.ldeannotate"
_POLL_MILLISECONDS = 100
_ENDINGS = {
    0: ("Done, with no violation.", "passed"),
    1: ("A limit is violated. The marker browser shows where, and what to redraw.", "failed"),
    3: ("A transistor of the netlist has no gate in the layout.", "failed"),
}
"""The status line for each exit code with which the command writes its reports."""

_controllers = []
"""Keeps the menu's objects alive."""


def add_to_main_window() -> None:
    if not _controllers:
        _controllers.append(Controller(pya.MainWindow.instance()))


class Controller:
    """Connects the menu, the window and the running command."""

    def __init__(self, main: pya.MainWindow) -> None:
        home = pya.Application.instance().application_data_path()
        self._main, self._stored = main, SettingsFile(os.path.join(home, "ldeannotate.json"))
        self._window = Window(main)
        self._layout = None
        """The name of the layout whose settings the window holds."""
        self._run, self._cell_view, self._started, self._page = None, None, 0.0, ""
        self._was_stopped = False
        self._timer = pya.QTimer(main)
        self._timer.interval, self._timer.timeout = _POLL_MILLISECONDS, self._poll
        main.menu().insert_menu("tools_menu.end", "ldeannotate", "Layout-Dependent Effects")
        self._actions = {}
        self._add_action("run", "Check Layout", self._check_from_menu)
        self._add_action("settings", "Settings and Messages…", self._show_window)
        self._add_action("page", "Open HTML Report", self._open_page)
        self._add_action("stop", "Stop", self._stop)
        self._window.run_button.clicked = self._check_from_window
        self._window.stop_button.clicked = self._stop
        self._window.page_button.clicked = self._open_page
        self._enable()
        atexit.register(self._abandon)

    def _add_action(self, name: str, title: str, function: object) -> None:
        action = self._actions[name] = pya.Action()
        action.title, action.on_triggered = title, function
        self._main.menu().insert_item(f"{MENU}.end", name, action)

    def _enable(self) -> None:
        is_running, window = self._run is not None, self._window
        self._actions["run"].enabled = window.run_button.enabled = not is_running
        self._actions["stop"].enabled = window.stop_button.enabled = is_running
        self._actions["page"].enabled = window.page_button.enabled = bool(self._page)

    def _show_window(self) -> "pya.CellView | None":
        """Show the settings of the open layout. Return its view, or None if there is none."""
        view, window = self._main.current_view(), self._window
        cell_view = view.active_cellview() if view else None
        window.show()
        if cell_view is None or not cell_view.is_valid():
            window.show_status("Open a layout first.", "failed")
            return None
        name = os.path.abspath(cell_view.filename()) if cell_view.filename() else cell_view.name
        if name != self._layout:
            self._layout, window.folder = name, layout_folder(cell_view)
            window.windowTitle = f"Layout-dependent effects: {os.path.basename(name)}"
            window.show_settings(self._stored.remembered(name) or self._stored.suggested(name))
            window.show_status("Choose the files of this layout, and press Check Layout.")
        return cell_view

    def _check_from_menu(self) -> None:
        """The first time for each layout, the user sees the settings before anything runs."""
        cell_view = self._show_window()
        if cell_view is not None and self._stored.remembered(self._layout) is not None:
            self._start(cell_view)

    def _check_from_window(self) -> None:
        """If the user has changed to another layout, the window only takes up its settings."""
        shown = self._layout
        cell_view = self._show_window()
        if cell_view is not None and shown in (None, self._layout):
            self._start(cell_view)

    def _start(self, cell_view: pya.CellView) -> None:
        if self._run is not None:
            return
        settings, self._page = self._window.settings(), ""
        _remove_markers(cell_view.view())
        self._window.show_messages("")
        try:
            self._stored.remember(self._layout, settings)
        except OSError as error:
            self._window.show_messages(f"warning: the settings could not be saved: {error}")
        try:
            self._run = Run(cell_view, settings)
        except CannotStart as error:
            self._window.show_status("The check could not run.", "failed")
            self._window.show_messages(f"error: {error}")
        else:
            self._cell_view, self._started, self._was_stopped = cell_view, time.monotonic(), False
            self._window.show_status("Running…")
            self._timer.start()
        self._enable()

    def _poll(self) -> None:
        code = self._run.exit_code()
        if code is None:
            self._window.show_status(f"Running… ({time.monotonic() - self._started:.0f} s)")
            return
        self._timer.stop()
        run, self._run = self._run, None
        self._window.show_messages(run.finish())
        if code in _ENDINGS and os.path.isfile(run.markers):
            self._page = run.page
            self._window.show_status(*_ENDINGS[code])
            _show_markers(self._cell_view, run.markers)
        elif self._was_stopped:
            self._window.show_status("Stopped.")
        else:
            self._window.show_status("The check could not run.", "failed")
            self._window.show()
            self._window.activateWindow()
        self._enable()

    def _stop(self) -> None:
        if self._run is not None:
            self._was_stopped = True
            self._run.stop()

    def _abandon(self) -> None:
        """KLayout is closing, so no command may stay behind."""
        if self._run is not None:
            self._run.stop()
            self._run.finish()

    def _open_page(self) -> None:
        if not pya.QDesktopServices.openUrl(pya.QUrl.fromLocalFile(self._page)):
            self._window.show_status(f"No browser was found. Open {self._page} yourself.", "failed")
            self._window.show()


def _remove_markers(view: pya.LayoutView) -> None:
    """Markers of an earlier run would describe a layout that has changed since."""
    for index in reversed(range(view.num_rdbs())):
        if view.rdb(index).generator.startswith("ldeannotate"):
            view.remove_rdb(index)


def _show_markers(cell_view: pya.CellView, path: str) -> None:
    if cell_view.is_valid():  # The user may have closed the layout during the run.
        view = cell_view.view()
        index = view.create_rdb("ldeannotate")
        view.rdb(index).load(path)
        view.show_rdb(index, cell_view.index())
