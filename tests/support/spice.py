"""A plain reader of the netlists in the tests, and a way to run ngspice on them."""

import csv
import io
import re
import subprocess
from pathlib import Path

SUFFIXES = {"u": 1e-6, "n": 1e-9, "m": 1e-3}


def number(text):
    return float(text[:-1]) * SUFFIXES[text[-1]] if text[-1] in SUFFIXES else float(text)


def cards(text, folder="."):
    text = re.sub(r"(?m)^\s*\*.*$|[ \t]\$(?!\d).*$", "", text.replace("\r", ""))
    for line in re.sub(r"\n\s*\+", " ", text).split("\n"):
        if line.lower().startswith(".inc"):
            path = Path(folder, line.split(None, 1)[1].strip('" '))
            yield from cards(path.read_text(), path.parent)
        elif words := re.findall(r"\S*'[^']*'|\S+", re.sub(r"\s*=\s*", "=", line.lower())):
            plain = [word for word in words if "=" not in word and word != "/"]
            yield plain, dict(word.split("=", 1) for word in words if "=" in word)


def subcircuits(text, folder="."):
    found = {"": ([], [])}
    current = found[""]
    for words, parameters in cards(text, folder):
        if words[0] == ".subckt":
            current = found[words[1]] = (words[2:], [])
        elif words[0] == ".ends":
            current = found[""]
        elif words[0][0] != ".":
            current[1].append((words, parameters))
    return found


def flatten(known, top, library=None):
    """Each device's path, with its other words (nets by their flat names) and its parameters."""
    devices = {}

    def visit(name, prefix, nets):
        pins, body = known.get(name, ((), ()))
        if not body and library and name in library:
            pins, body = pins or library[name][0], library[name][1]
        outer = dict(zip(pins, nets or pins, strict=True))
        for (card, *words), parameters in body:
            count = {"x": len(words) - 1, "m": 4}.get(card[0], 2)
            flat = [outer.get(word, prefix + word) for word in words[:count]] + words[count:]
            if card[0] == "x" and (words[-1] in known or words[-1] in (library or ())):
                visit(words[-1], f"{prefix}{card}/", flat[:-1])
            else:
                devices[prefix + card] = flat, parameters

    visit(top.lower(), "", None)
    return devices


def values(text, top="top", folder="."):
    """Each device's parameters, as numbers where they are."""
    text = text.decode() if isinstance(text, bytes) else text
    return {
        path: {
            k: number(v) if re.fullmatch(r"[-+.\de]*\d[unm]?", v) else v for k, v in found.items()
        }
        for path, (_, found) in flatten(subcircuits(text, folder), top).items()
    }


def table(text):
    def cell(value):
        return float(value) if re.fullmatch(r"-?\d[-+.\de]*", value) else value

    return [{k: cell(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(text))]


def operating_point(folder, lines, vectors):
    """The values of some vectors. The `hsa` mode is the one that the open PDKs ask for."""
    prints = [f"print {vector}" for vector in vectors]
    deck = ["test", *lines, ".option reltol=1e-7", ".control", "set numdgt=12", "op", *prints]
    path = Path(folder, "bench.spice")
    path.write_text("\n".join([*deck, "quit", ".endc", ".end", ""]))
    command = ["ngspice", "-b", "-n", "-D", "ngbehavior=hsa", path]
    result = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    found = [float(value) for value in re.findall(r"(?m)^\S+ = (\S+)$", result.stdout)]
    assert len(found) == len(vectors) and all(found), result.stdout[-2000:] + result.stderr[-2000:]
    return found
