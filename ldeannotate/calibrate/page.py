"""The fit report: one page with the errors, each sweep's data and curve, and the residuals."""

import base64
import io
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..base.log import Log
from .quality import FitQuality, Plot, Quantity, Score

_INCHES = (5.6, 3.6)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 76em; padding: 0 1em; }
img { width: 36em; max-width: 100%; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .8em; text-align: right; border-bottom: 1px solid #ddd; }
th:first-child, td:first-child { text-align: left; }
.detail { color: #555; } .detail td:first-child { padding-left: 2em; }
.warning { color: #a32d00; }
"""


def fit_page(title: str, quality: FitQuality, log: Log) -> bytes:
    """Return a web page that needs no other file."""
    scores = [score for score in quality.scores if not score.is_detail]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1><ul>",
        *(f'<li class="warning">Warning: {escape(text)}</li>' for text in log.warnings),
        *(f"<li>{escape(text)}</li>" for text in log.notes),
        "</ul><h2>Data and curves</h2>",
        *map(_sweep, quality.plots),
        "<h2>Residuals</h2>",
    ]
    for quantity in dict.fromkeys(score.quantity for score in scores):
        own = [score for score in scores if score.quantity == quantity]
        parts += [_by_row(quantity, own), _histogram(quantity, own)]
    parts += [
        "<h2>Mean absolute errors</h2>",
        "<p>“Held out” is the error on points that the fit had not seen. Replicas are averaged.",
        *_table(quality.scores),
        "</html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def _table(scores: Sequence[Score]) -> Iterator[str]:
    heads = ("Rows", "Quantity", "Points", "This deck", "Worst", "Held out", "No fit")
    yield "<table><tr>" + "".join(f"<th>{head}</th>" for head in heads) + "</tr>"
    for score in scores:
        error, held_out, unfitted = score.by_point()
        means = error.mean(), error.max(), held_out.mean(), unfitted.mean()
        shown = ("" if np.isnan(value) else score.quantity.show(value) for value in means)
        cells = (score.group, score.quantity.name, str(len(error)), *shown)
        row = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        yield f'<tr class="{"detail" if score.is_detail else "total"}">{row}</tr>'
    yield "</table>"


def _axes(title: str, x_label: str, y_label: str) -> Any:
    figure = Figure(figsize=_INCHES)
    figure.subplots_adjust(left=0.14, right=0.97, bottom=0.14, top=0.91)
    axes = figure.subplots()
    # Names come from the user's files, and a $ in one must not start a formula.
    axes.set_title(title, fontsize=11, parse_math=False)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    return axes


def _image(axes: Any) -> str:
    if axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize=7, framealpha=0.7).get_texts():
            text.set_parse_math(False)
    picture = io.BytesIO()
    axes.figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(axes.get_title())}" src="{source}">'


def _sweep(plot: Plot) -> str:
    axes = _axes(plot.title, plot.x_label, plot.y_label)
    for index, series in enumerate(plot.series):
        colour = f"C{index}"
        axes.plot(series.x, series.y, "o", color=colour, markersize=3.5, label=series.label)
        axes.plot(series.curve_x, series.curve_y, color=colour, linewidth=1.2)
    if plot.log_y:
        axes.set_yscale("log")
    if plot.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    return _image(axes)


def _by_row(quantity: Quantity, scores: Sequence[Score]) -> str:
    name, unit, scale, _ = quantity
    axes = _axes(f"{name} error by row", "Line of the table", f"Deck minus measured ({unit})")
    for score in scores:
        axes.plot(score.lines, scale * score.error, "o", markersize=2.5, label=score.group)
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _image(axes)


def _histogram(quantity: Quantity, scores: Sequence[Score]) -> str:
    name, unit, scale, _ = quantity
    axes = _axes(f"{name} error histogram", f"Error ({unit})", "Rows")
    error, held_out, unfitted = scale * np.hstack(
        [(score.error, score.held_out, score.unfitted) for score in scores]
    )
    every = np.hstack([error, held_out, unfitted])
    reach = float(np.abs(every[np.isfinite(every)]).max(initial=1e-6))
    bins = np.linspace(-reach, reach, 42)
    axes.hist(error, bins, color="C0", label="This deck")
    axes.hist(held_out[np.isfinite(held_out)], bins, histtype="step", color="C1", label="Held out")
    axes.hist(unfitted[np.isfinite(unfitted)], bins, histtype="step", color="0.3", label="No fit")
    return _image(axes)
