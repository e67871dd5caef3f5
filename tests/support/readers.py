"""Runs a bench for two values of its parameter `p`, and reads its figures as `impact` does."""

from typing import NamedTuple

from ldeannotate.attribution.commands import BenchFile
from ldeannotate.attribution.reader import FigureReader
from ldeannotate.attribution.readings import values
from ldeannotate.simulate.runner import Ngspice, Run


class Found(NamedTuple):
    figures: dict
    """Each figure's values before and after."""
    units: dict
    leading: list
    reader: FigureReader
    errors: list


def figures_of(body, before=1, after=2, **flags):
    def bench(p):
        return f"bench\n.param p={p}\n{body}\n.end\n"

    def run(p):
        text = reader.instrumented(bench(p), False, True)
        return Run(text, collect=reader.collect)

    reader = FigureReader([BenchFile(bench(before), False)], **flags)
    replies = Ngspice(jobs=1, seconds=60).run_all([run(before), run(after)])
    readings = list(map(reader.read, replies))
    reader.keep(*replies)
    columns = reader.columns(*readings)
    first, second = (values(each, columns)[0].tolist() for each in readings)
    return Found(
        {column.name: pair for column, *pair in zip(columns, first, second, strict=True)},
        {column.name: column.unit for column in columns},
        [column.name for column in reader.leading(columns)],
        reader,
        replies[0].errors,
    )
