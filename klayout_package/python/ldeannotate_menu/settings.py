"""The files that belong to each layout, which are remembered from one session to the next."""

import json
import os
from typing import NamedTuple


class Settings(NamedTuple):
    """Paths may be relative to the layout's folder. An empty text means that there is none."""

    netlist: str = ""
    pdk: str = ""
    deck: str = ""
    constraints: str = ""
    bench: str = ""
    flags: str = ""


class SettingsFile:
    """Holds the settings of every layout that was checked, the most recent one last."""

    def __init__(self, path: str) -> None:
        self._path = path

    def remembered(self, layout: str) -> "Settings | None":
        entry = self._entries().get(layout)
        return None if entry is None else _settings(entry)

    def suggested(self, layout: str) -> Settings:
        """Suggest the most recent process, and a netlist that has the layout's name."""
        recent = [_settings(entry) for entry in self._entries().values()]
        pdk = os.path.join(os.environ.get("PDK_ROOT", ""), os.environ.get("PDK", ""))
        process = recent[-1] if recent else Settings(pdk=pdk if _is_pdk(pdk) else "")
        netlist = os.path.splitext(layout)[0] + ".spice"
        return Settings(
            netlist=os.path.basename(netlist) if os.path.isfile(netlist) else "",
            pdk=process.pdk,
            deck=process.deck,
        )

    def remember(self, layout: str, settings: Settings) -> None:
        entries = self._entries()
        entries.pop(layout, None)
        entries[layout] = dict(settings._asdict())
        os.makedirs(os.path.dirname(self._path), exist_ok=True)
        temporary = f"{self._path}.{os.getpid()}.part"
        with open(temporary, "w", encoding="utf-8") as file:
            json.dump({"version": 1, "layouts": entries}, file, indent=1)
        os.replace(temporary, self._path)

    def _entries(self) -> dict:
        """The file is read each time, because another KLayout window may have changed it."""
        try:
            with open(self._path, encoding="utf-8") as file:
                return {name: dict(entry) for name, entry in json.load(file)["layouts"].items()}
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return {}


def _settings(entry: dict) -> Settings:
    return Settings(*(str(entry.get(name, "")) for name in Settings._fields))


def _is_pdk(folder: str) -> bool:
    return os.path.isabs(folder) and os.path.isdir(os.path.join(folder, "libs.tech"))
