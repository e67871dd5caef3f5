"""The `klayout` jobs: put the package where KLayout looks for it, or take it away."""

import json
import os
import shutil
import sys
from pathlib import Path

from ..base.errors import InputError
from ..base.files import write_files
from ..base.shipped import shipped_folder
from ..version import __version__

_DESCRIPTION = "grain.xml"
_COMMAND = "python/ldeannotate_menu/command.json"
"""This file tells the package how to start this installation. Only we write it."""


def install_package(home: str | None) -> None:
    """Write the package, and remove the files that only an earlier release had."""
    source, folder = Path(shipped_folder("klayout_package")), _package_folder(home)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _COMMAND).is_file():
        raise InputError(f"{folder}: holds files that ldeannotate did not install; move them away")
    files = {str(path.relative_to(source)): path.read_bytes() for path in _files_in(source)}
    files[_DESCRIPTION] = files[_DESCRIPTION].replace(b"@VERSION@", __version__.encode())
    # With -P, no file in the layout's folder can be taken for one of our modules.
    files[_COMMAND] = json.dumps([sys.executable, "-P", "-m", "ldeannotate"]).encode()
    write_files({str(folder / name): data for name, data in files.items()})
    for path in _files_in(folder):
        if str(path.relative_to(folder)) not in files and path.suffix in (".py", ".lym"):
            path.unlink()


def remove_package(home: str | None) -> Path:
    """Remove the package and return its folder. The remembered settings stay."""
    folder = _package_folder(home)
    if not (folder / _COMMAND).is_file():
        raise InputError(f"{folder}: the package is not installed there; check --home")
    try:
        shutil.rmtree(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be removed: {error}; remove it yourself") from error
    return folder


def _package_folder(home: str | None) -> Path:
    usual = "~/KLayout" if os.name == "nt" else "~/.klayout"
    chosen = home or os.environ.get("KLAYOUT_HOME") or usual
    return Path(chosen).expanduser() / "salt" / "ldeannotate"


def _files_in(folder: Path) -> list[Path]:
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return sorted(path for path in paths if path.is_file())
