"""Test benches for `impact`, and a plain ngspice to check what it says."""

import json
import re
import subprocess
from pathlib import Path

import ldeannotate

_MODEL = re.compile(r"(?im)^\.model\s+(\S+?)__model\.\d+.*\n(?:[+*].*\n)*")
PASSIVES = "".join(
    f".subckt sky130_fd_pr__{name}\n{body}\n.ends\n"
    for name, body in {
        "res_xhigh_po_0p35 a b sub l=1 mult=1": "R0 a b 'l * 2k / 0.35'",
        "res_xhigh_po_0p69 a b sub l=1 mult=1": "R0 a b 'l * 2k / 0.69'",
        "res_high_po_1p41 a b sub l=1 mult=1": "R0 a b 'l * 320 / 1.41'",
        "cap_mim_m3_1 a b w=1 l=1 mf=1": "C0 a b 'w * l * 2f'",
        "cap_var_lvt a b sub w=1 l=1": "C0 a b 'w * l * 6f'",
        "diode_pw2nd_05v5 a b area=1 perim=1": "C0 a b 0.2f",
        "pnp_05v5_w0p68l0p68 c b e": ".model ideal pnp is=1.5e-19 bf=15\nQ0 c b e ideal",
    }.items()
)
"""Ideal parts for those that the corpus has no models of."""


def small_library(corpus, netlist, folder):
    """The SKY130 library with only the bins that a netlist uses, which loads many times faster."""
    text = Path(netlist).read_text().lower()
    sizes = {
        (name, float(l) * 1e-6, float(w) / count * 1e-6)
        for name, l, w, nf in re.findall(r"(\w+fet\w+) l=(\S+) w=(\S+) nf=(\d+)", text)
        for count in (1, int(nf))
    }

    def kept(card):
        low_l, high_l, low_w, high_w = (
            float(re.search(rf"\b{key}\s*=\s*(\S+)", card[0])[1])
            for key in ("lmin", "lmax", "wmin", "wmax")
        )
        return card[0] * any(
            name == card[1]
            and 0.98 * low_l < l < 1.02 * high_l
            and 0.98 * low_w < w < 1.02 * high_w
            for name, l, w in sizes
        )

    folder.mkdir()
    for path in (corpus / "sky130/models").glob("*.spice"):
        (folder / path.name).write_text(_MODEL.sub(kept, path.read_text()))
    top, used = folder / "sky130.lib.spice", tuple(f'.include "{name}__' for name, _, _ in sizes)
    lines = top.read_text().splitlines(keepends=True)
    top.write_text("".join(e for e in lines if '"sky130' not in e or e.startswith(used)))
    shared = folder / "invariant.spice"
    others = "".join(path.read_text() for path in folder.iterdir() if path != shared)
    names = set(re.findall(r"\w+", others.lower()))
    settings = re.findall(r"(?m)^(?:\+|\.param)\s*((\w+)\s*=.*)", shared.read_text().lower())
    shared.write_text("".join(f".param {line}\n" for line, name in settings if name in names))
    return top


def impact(layout, netlist, rules, bench=None, *, options=None, **arguments):
    """The JSON report's `impact`, with figures by name, findings by code, and the exit code."""
    report = Path(bench or netlist).parent / "impact.json"
    chosen = ldeannotate.Options(**{"jobs": 1, **(options or {})})
    result = ldeannotate.impact(
        layout, netlist, rules, bench, reports=[report], options=chosen, **arguments
    )
    whole = json.loads(report.read_text())
    report.unlink()
    return whole["impact"] | {
        "figures": {each["name"]: each for each in whole["impact"]["figures"]},
        "findings": {each["code"]: each["text"] for each in whole["findings"]},
        "exit_code": result.exit_code,
    }


def plain(bench, name):
    """One figure, from ngspice itself."""
    said = subprocess.run(
        ["ngspice", "-b", bench.name], cwd=bench.parent, capture_output=True, text=True
    )
    found = re.search(rf"(?m)^{re.escape(name)}\s*=\s*(\S+)", said.stdout)
    assert found, said.stderr
    return float(found[1])


def only(instances, original, annotated):
    """The netlist with just these cards annotated. Their subcircuits must be used once."""

    def cards(text):
        inside = None
        for card in re.findall(r"(?m)^[^*+\s].*(?:\n\+.*)*", text):
            name, *words = card.lower().split()
            inside = words[0] if name == ".subckt" else inside
            yield (inside, name), card

    old, new, wanted = dict(cards(original)), dict(cards(annotated)), set()
    for path in instances:
        steps = path.lower().split("/")
        key = next(key for key in old if key[1] == steps[0])
        for step in steps[1:]:
            key = old[key].lower().split()[-1], step
        wanted.add(key)
    assert wanted <= old.keys()
    return "".join(f"{new[key] if key in wanted else card}\n" for key, card in cards(original))


def unexplained(figure):
    """The remainder as a share of the causes' summed sizes, once it is seen that they add up."""
    changes = [cause["change"] for cause in figure["causes"]]
    size = sum(map(abs, changes))
    assert (
        abs(figure["after"] - figure["before"] - sum(changes) - figure["remainder"]) < 1e-9 * size
    )
    assert changes == sorted(changes, key=lambda change: -abs(change))
    return abs(figure["remainder"]) / size
