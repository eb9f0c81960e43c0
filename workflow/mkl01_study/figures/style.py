"""The look that all figures share, and saving them.

Panels are placed by arithmetic. Matplotlib's layout engines measure every label, several times
over, which takes longer than all the drawing.
"""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mkl01.host.files import atomic_writer
from mkl01_study.figures.catalogue import FORMATS, SIGNATURE, sections
from mkl01_study.methods.contract import Method
from mkl01_study.tables.display import metric_name
from mkl01_study.tables.store import Results

GREY = "#555555"
MOST_PANELS = 24  # beyond that a figure is slow to draw, and nobody reads it

# Lengths are in inches. Every figure has one width, so text has one size throughout the report.
WIDTH = 10.5
_LINE = 0.19  # the height of a line of text
_CHARACTER = 0.075  # the mean width of a letter
_WIDEST_PANEL = 6.0
_MOST_KEYS_IN_A_ROW = 6

_THEME: dict[Any, Any] = {
    **sns.axes_style("whitegrid"),
    "text.parse_math": False,  # a "$" in a user's name is a dollar sign
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # a fixed place, so that no labels are measured to find one
    "axes.titlepad": 4,
    "grid.color": "#ebebeb",
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.3,
    "lines.markeredgewidth": 0,
    "lines.solid_capstyle": "butt",
}


class NothingToDraw(Exception):
    """The results hold nothing for a figure, as when the method that it shows has failed."""


def draw_section(section: str, folder: Path, names: Sequence[str] | None = None) -> None:
    """Save figures of a section in every format: `names`, or else all that apply."""
    results = Results(folder)
    module = import_module(f"mkl01_study.figures.{section}")
    with mpl.rc_context(_THEME), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name in names or sections(results.study)[section]:
            try:
                figure = getattr(module, name)(results)
            except NothingToDraw:
                figure = Figure(figsize=(WIDTH, 0.5))
                figure.text(0.5, 0.5, "The results hold nothing for this figure.", ha="center")
            for suffix in FORMATS:
                with atomic_writer(folder / "figures" / f"{name}.{suffix}") as stream:
                    figure.savefig(stream, format=suffix, dpi=130, metadata={"Creator": SIGNATURE})


def panels(
    titles: Sequence[str],
    height: float = 2.6,
    *,
    most_columns: int = 4,
    legend: Sequence[Artist] = (),
    xlabel: str = "",
    ylabel: str = "",
    row_labels: Sequence[str] = (),
    left: float = 0.55,
    below: float = 0.45,
) -> tuple[Figure, list[Axes]]:
    """A titled panel for each of the first `MOST_PANELS` titles, in rows as even as can be.

    Parameters
    ----------
    height : of a panel's plotting area.
    legend, xlabel, ylabel : shared by all panels.
    row_labels : names for y = 0, 1, 2 … from the top, written beside the first column.
    left, below : the room for each panel's tick labels.
    """
    if not titles:
        raise NothingToDraw
    shown = titles[:MOST_PANELS]
    n_rows = math.ceil(len(shown) / most_columns)
    n_columns = math.ceil(len(shown) / n_rows)
    n_legend_rows = math.ceil(len(legend) / _MOST_KEYS_IN_A_ROW)
    footer = [xlabel] if xlabel else []
    if len(shown) < len(titles):
        footer.append(f"These are the first {len(shown)} of {len(titles)} panels.")

    outer_left = 1.5 * _LINE if ylabel else 0.0
    if row_labels:
        outer_left += text_width(row_labels)
        left = 0.25
    above = _LINE * (0.4 + max(len(title.splitlines()) for title in shown))
    row_height = above + height + below
    column_width = min((WIDTH - outer_left - 0.2) / n_columns, _WIDEST_PANEL + left)
    outer_left += (WIDTH - outer_left - 0.2 - n_columns * column_width) / 2  # centres a lone panel
    bottom = _LINE * len(footer)
    total_height = bottom + n_rows * row_height + 1.2 * _LINE * n_legend_rows + 0.1

    figure = Figure(figsize=(WIDTH, total_height))
    axes = []
    for place, title in enumerate(shown):
        row, column = divmod(place, n_columns)
        x = outer_left + column * column_width + left
        y = bottom + (n_rows - 1 - row) * row_height + below
        box = (x / WIDTH, y / total_height, (column_width - left) / WIDTH, height / total_height)
        ax = _panel(figure, box, title, int(column_width / _CHARACTER) - 3)
        if row_labels:
            _name_rows(ax, row_labels, visible=column == 0)
        axes.append(ax)

    figure.text(0.5, 0.06 / total_height, "\n".join(footer), ha="center", va="bottom", size=10)
    if ylabel:
        x = (outer_left - 0.7 * _LINE) / WIDTH
        figure.text(x, 0.5, ylabel, ha="center", va="center", rotation=90, size=10)
    if legend:
        n_keys = math.ceil(len(legend) / n_legend_rows)
        figure.legend(
            handles=legend, loc="upper center", ncols=n_keys, frameon=False, borderaxespad=0.2
        )
    return figure, axes


def _panel(
    figure: Figure, box: tuple[float, float, float, float], title: str, longest_line: int
) -> Axes:
    ax = figure.add_axes(box)
    ax.set_title("\n".join(shorten(line, longest_line) for line in title.splitlines()))
    width = ax.bbox.width / figure.dpi
    height = ax.bbox.height / figure.dpi
    # Each tick costs time, so small panels get few.
    ax.xaxis.set_major_locator(MaxNLocator(4 if width < 3 else 8, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(4 if height < 2.5 else 7, steps=[1, 2, 5, 10]))
    # Fixed places again, at a distance in inches from the panel.
    ax.xaxis.set_label_coords(0.5, -1.3 * _LINE / height)
    ax.yaxis.set_label_coords(-0.4 / width, 0.5)
    return ax


def _name_rows(ax: Axes, labels: Sequence[str], visible: bool) -> None:
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.grid(False, axis="y")
    if visible:
        ax.set_yticks(range(len(labels)), labels)
    else:
        ax.set_yticks([])


def text_width(texts: Iterable[str]) -> float:
    """Roughly the inches that the longest of `texts` takes."""
    return _CHARACTER * max(map(len, texts), default=0)


def shorten(text: str, length: int) -> str:
    """Cut the middle out of a long name."""
    if len(text) <= length:
        return text
    return f"{text[: length // 2]}…{text[1 - length // 2 :]}"


def look_of(method: Method, size: float = 7) -> dict[str, Any]:
    """The arguments that give a line or a point a method's colour and marker."""
    if method.marker == "*":  # a star looks smaller than other markers
        size *= 1.6
    return {"color": method.colour, "marker": method.marker, "markersize": size}


def key(label: str, **look: Any) -> Line2D:
    """A legend entry: a marker without a line, unless `look` says otherwise."""
    look.setdefault("linestyle", "")
    look.setdefault("color", GREY)
    return Line2D([], [], label=label, **look)


def method_keys(methods: Mapping[str, Method]) -> list[Artist]:
    """Legend entries for methods."""
    return [key(shorten(method.label, 22), **look_of(method)) for method in methods.values()]


def plain_log_ticks(axis: Axis) -> None:
    """A few ordinary numbers on a logarithmic axis, as mathematical text is switched off."""
    low, high = axis.get_view_interval()
    if high < 3.5 * low:
        axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 3, 5, 10]))
    elif high < 12 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    else:
        axis.set_major_locator(LogLocator(numticks=5))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short_number(value)))
    axis.set_minor_locator(NullLocator())


def _short_number(value: float) -> str:
    """Such as "300" or "10k", so that neighbouring ticks do not touch."""
    if value >= 1e6:
        return f"{value / 1e6:g}M"
    return f"{value / 1e3:g}k" if value >= 1e3 else f"{value:g}"


def metric_label(metric: str) -> str:
    """Such as "Test accuracy (%)"."""
    return f"Test {metric_name(metric)} (%)"
