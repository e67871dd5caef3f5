"""The window that holds a layout's settings and the command's messages."""

import html
import os

import pya

from .settings import Settings

_FIELDS = (
    ("netlist", "Netlist", "The SPICE netlist of the cell that is shown"),
    ("pdk", "PDK", "The installed PDK, such as $PDK_ROOT/sky130A"),
    ("deck", "Process deck", "A deck's name or file. With a PDK it may stay empty"),
    ("constraints", "Constraints", "Optional: a YAML file of limits to check"),
    ("bench", "Test bench", "Optional: an ngspice bench to simulate"),
    ("flags", "Other flags", "Optional, such as --library cells.spice"),
)
_COLOURS = {"plain": "palette(text)", "passed": "#1b7f37", "failed": "#c62828"}


class Window(pya.QDialog):
    """It is not modal, so the user can edit the layout while it is open."""

    def __init__(self, parent: pya.QWidget) -> None:
        super().__init__(parent)
        self.objectName, self.windowTitle = "ldeannotate", "Layout-dependent effects"
        self.folder = ""
        """The folder that relative paths start from."""
        self._fields = {}
        rows, grid, buttons = pya.QVBoxLayout(self), pya.QGridLayout(), pya.QHBoxLayout()
        for row, (name, title, advice) in enumerate(_FIELDS):
            self._add_field(grid, row, name, title, advice)
        self.run_button = self._add_button(buttons, "run", "Check Layout")
        self.stop_button = self._add_button(buttons, "stop", "Stop")
        self.page_button = self._add_button(buttons, "page", "Open HTML Report")
        self.run_button.default = True
        buttons.addStretch(1)
        self._status, self._messages = pya.QLabel(self), pya.QPlainTextEdit(self)
        self._status.objectName, self._messages.objectName = "status", "messages"
        self._messages.readOnly = True
        font = pya.QFont("Monospace")
        font.setStyleHint(pya.QFont.TypeWriter)
        self._messages.font = font
        rows.addLayout(grid)
        rows.addLayout(buttons)
        rows.addWidget(self._status)
        rows.addWidget(self._messages, 1)
        self.resize(860, 620)

    def _add_field(
        self, grid: pya.QGridLayout, row: int, name: str, title: str, advice: str
    ) -> None:
        field = self._fields[name] = pya.QLineEdit(self)
        field.objectName, field.placeholderText, field.toolTip = name, advice, advice
        grid.addWidget(pya.QLabel(title, self), row, 0)
        grid.addWidget(field, row, 1)
        if name != "flags":
            button = pya.QPushButton("Browse…", self)
            button.autoDefault = False
            button.clicked = lambda: self._browse(name, title)
            grid.addWidget(button, row, 2)

    def _add_button(self, row: pya.QHBoxLayout, name: str, title: str) -> pya.QPushButton:
        button = pya.QPushButton(title, self)
        button.objectName, button.autoDefault = name, False
        row.addWidget(button)
        return button

    def _browse(self, name: str, title: str) -> None:
        start = os.path.join(self.folder, self._fields[name].text)
        if name == "pdk":
            path = pya.FileDialog.ask_existing_dir(title, start)
        else:
            path = pya.FileDialog.ask_open_file_name(title, start, "All files (*)")
        if path:
            self._fields[name].text = path

    def settings(self) -> Settings:
        return Settings(**{name: field.text.strip() for name, field in self._fields.items()})

    def show_settings(self, settings: Settings) -> None:
        for name, field in self._fields.items():
            field.text = getattr(settings, name)

    def show_status(self, text: str, kind: str = "plain") -> None:
        self._status.text = f'<b style="color: {_COLOURS[kind]}">{html.escape(text)}</b>'

    def show_messages(self, text: str) -> None:
        self._messages.plainText = text
        # Violations and errors come last.
        self._messages.moveCursor(pya.QTextCursor.End)
        self._messages.ensureCursorVisible()
