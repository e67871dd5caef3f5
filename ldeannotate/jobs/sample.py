"""The `sample` job: netlists with random variation on top of the layout's effects."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..annotation.design import MatchedDesign
from ..annotation.rewrite import Rewrite
from ..annotation.sampling import RandomSpreads, about_pdk_mismatch, constant_transistors, draws
from ..base.errors import InputError, counted, listing
from ..base.files import StrPath, check_outputs, read_text, write_files
from ..base.log import Log, note, warning
from ..extract.run import Progress
from ..options import Options
from ..report.outcome import Outcome
from ..spice.marks import header_facts
from .annotate import Annotation, annotate

_SAMPLE_NAME = re.compile(r"sample_\d{4,}\.spice")


def sample(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None,
    folder: str,
    count: int,
    seed: int,
    options: Options,
    progress: Progress,
) -> Outcome:
    inside = os.path.join(folder, "")
    annotation = annotate(layout, netlist, rules, options, progress, _one_sample, inside)
    outcome = annotation.outcome
    if outcome.exit_code:
        return outcome
    spreads = [RandomSpreads(design) for design in outcome.matched]
    if not any(each.varies.any() for each in spreads):
        raise InputError(
            f"deck {outcome.deck.name} has no variability coefficients for these devices, so every "
            "sample would be the same; fit some with 'ldeannotate fit variability'"
        )
    paths = [os.path.join(folder, f"sample_{n:04}.spice") for n in range(1, count + 1)]
    write_files(_samples(annotation, spreads, seed, paths, progress), outcome.log.inputs)
    log = Log.of([*about_pdk_mismatch(spreads), *constant_transistors(spreads)])
    return replace(outcome, log=outcome.log + log + _clear_older(folder, paths, outcome.log.inputs))


def _one_sample(design: MatchedDesign) -> Rewrite:
    """Return any one sample, as that shows which parameters must reach the simulator."""
    return design.rewrite.drawn(*draws([RandomSpreads(design)], 0, 0))


def _samples(
    annotation: Annotation,
    spreads: Sequence[RandomSpreads],
    seed: int,
    paths: Sequence[str],
    progress: Progress,
) -> Iterator[tuple[str, bytes]]:
    outcome = annotation.outcome
    yield from annotation.links.files.items()
    for number, path in enumerate(paths, 1):
        progress("sampling", number - 1, len(paths))
        drawn = zip(annotation.rewrites, draws(spreads, seed, number), strict=True)
        log = outcome.log + Log(facts={"sample": f"{number} of seed {seed}"})
        one = annotation._replace(
            outcome=replace(outcome, log=log), rewrites=[each.drawn(draw) for each, draw in drawn]
        )
        yield path, one.text(path)


def _clear_older(folder: str, written: Sequence[str], inputs: Sequence[str]) -> Log:
    """Remove what is left of a longer run, which `sample_*.spice` would mix with this one."""
    named = (os.path.join(folder, n) for n in os.listdir(folder) if _SAMPLE_NAME.fullmatch(n))
    others = sorted(set(named).difference(written))
    kept = [os.path.basename(path) for path in others if not _removed(path, inputs)]
    log = Log()
    if removed := len(others) - len(kept):
        log += note("samples-removed", f"removed {counted(removed, 'older sample')} from {folder}")
    if kept:
        log += warning(
            "samples-foreign", f"{folder} also holds {listing(kept, 5)}, not of this run"
        )
    return log


def _removed(path: str, inputs: Sequence[str]) -> bool:
    """Remove a file if its header says that it is a sample and it is no input.

    Return whether it went.
    """
    try:
        check_outputs([path], inputs)
        if not os.path.isfile(path) or "sample" not in header_facts(read_text(path).text):
            return False
        os.unlink(path)
    except (InputError, OSError):
        return False
    return True
