"""Random trees of includes, sections, branches and overrides. Plain ngspice is the judge."""

import os
import random
from pathlib import Path

import pytest

from tests.support import libraries
from tests.support.lone import CARD, annotator, reported

FOLDERS = ("", "one", "two", "on_sourcepath")
NAMES = ("a.inc", "b.lib", "c.inc", "d.lib", "e.inc")
"""A file loads only those after it. Each name stands for other files in several folders."""
MODEL = ".model {} nmos level=54 version=4.7 vth0=0.45 saref=0.72u sbref=0.72u kvth0={}"
WRAPPER = """.subckt demo45_nmos d g s b w=1u l=1u nf=1 sa=0 sb=0 sd=0 mode={}
.if (mode == 1)
m0 d g s b first w=w l=l nf=nf sa=sa sb=sb sd=sd
.else
m0 d g s b second w=w l=l nf=nf sa=sa sb=sb sd=sd
.endif
.ends"""
JUDGE = """Xjudge d g 0 0 demo45_nmos w=1u l=0.1u sa=0.2u sb=0.2u
Xplain d g 0 0 demo45_nmos w=1u l=0.1u
"""
COMMANDS = "vd d 0 0.05\nvg g 0 1\n.control\nop\n{}\nquit\n.endc\n.end\n"


class RandomTree:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.is_lax = rng.random() < 0.3
        self.homes = {name: rng.sample(FOLDERS, rng.randint(1, 3)) for name in NAMES}
        for index, name in enumerate(NAMES):
            for folder in self.homes[name]:
                sections = ("tt", "ss") if name.endswith(".lib") else ("",)
                bodies = ((each, self.lines(folder, NAMES[index + 1 :])) for each in sections)
                text = "".join(f".lib {s}\n{b}.endl\n" if s else b for s, b in bodies)
                Path(folder or ".").mkdir(exist_ok=True)
                Path(folder, name).write_text(f"* {name}\n{text}")
        if rng.random() < 0.4:
            Path(".spiceinit").write_text("set sourcepath = ( on_sourcepath )\n")
        last = [MODEL.format(name, "{k}") for name in ("first", "second")] + [WRAPPER.format(1)]
        self.top = "* bench\n.param k=1n c=0\n" + self.lines("", NAMES) + self.lines("", NAMES)
        self.top += "\n".join(last) + "\n"

    def lines(self, folder, names, depth=0):
        count = self.rng.randint(1, 3)
        return "".join(self.line(folder, names, depth) + "\n" for _ in range(count))

    def line(self, folder, names, depth):
        rng, value = self.rng, f"{self.rng.uniform(1, 9):.2f}n"
        kinds = ["param", "model", "model", "wrapper", *["load"] * 4 * bool(names)]
        kind = rng.choice(kinds + ["if"] * 2 * (depth < 2))
        if kind == "param":
            return rng.choice([f".param k={value}", f".param c={rng.randint(0, 2)}"])
        if kind == "model":
            return MODEL.format(rng.choice(["first", "second"]), rng.choice([value, "{2*k}"]))
        if kind == "wrapper":
            return WRAPPER.format(rng.choice(["0", "1", "{c}"]))
        if kind == "if":
            one, two, three = (self.lines(folder, names, depth + 1) for _ in range(3))
            return f".if (c == 1)\n{one}.elseif (c > 1)\n{two}.else\n{three}.endif"
        name = rng.choice(names)
        path = os.path.join(rng.choice(self.homes[name]), name)
        is_beside = folder in self.homes[name] and name.endswith(".inc")
        spelled = rng.choice(
            [path, os.path.abspath(path), *[name] * (4 if is_beside or self.is_lax else 0)]
        )
        section = rng.choice(["tt", "ss"])
        return f".lib {spelled} {section}" if name.endswith(".lib") else f".include {spelled}"


def thresholds(text, instances, path="judge.spice"):
    prints = "\n".join(f"print @m.{name}.m0[vth]" for name in instances)
    Path(path).write_text(text + COMMANDS.format(prints))
    reply = libraries.batch(path)
    # ngspice 39 goes on without a file whose own include is missing.
    return [] if "Could not find" in reply.stderr else libraries.printed(reply)


def check_tree(annotate, seed):
    """Return whether this ngspice can simulate the tree, and so can judge it."""
    tree = RandomTree(seed)
    if not (found := thresholds(tree.top + JUDGE, ["xjudge", "xplain"])):
        return False
    stressed, plain = found
    Path("in.spice").write_text(tree.top + CARD)
    annotate("--bench", "in.spice", "--report", "r.csv", "-o", "build/first.spice")
    assert reported() == pytest.approx(stressed - plain, abs=5e-4), f"seed {seed}"
    # These wrappers forward SA and SB, so the moved netlist needs no patched copy of them.
    annotate("--bench", "in.spice", "--patched-models", "-o", "build/out.spice")
    [simulated] = thresholds(Path("build/out.spice").read_text(), ["x1"], "build/judge.spice")
    assert simulated == pytest.approx(stressed, abs=5e-4), f"seed {seed}"
    return True


def test_the_reported_shift_is_the_one_that_ngspice_simulates(run, each_ngspice, monkeypatch):
    home, judged = Path.cwd(), 0
    seeds = range(40 if each_ngspice == "installed" else 8)
    for seed in seeds:
        (home / str(seed)).mkdir()
        monkeypatch.chdir(home / str(seed))
        judged += check_tree(annotator(run), seed)
    assert judged >= len(seeds) / 3
