"""What the report's figures share: their look, axes in the report's language, and SVG."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, Transform
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.plotting.language import Language

WIDTH_IN = 7.0
INK, GRID = "#1a1a1a", "#dddddd"
# Okabe and Ito's colours, which can be told apart without red-green vision.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#777777")
LEGEND_ROW_IN = 0.17
_PGA_AT_S = 0.02
_LONGEST_LABEL = 46
_BEYOND_TWO_DECIMALS = re.compile(r"(?<=\.\d\d)\d+")
_IDS = re.compile(r'( id="|url\(#|xlink:href="#)')
_UNWANTED = re.compile(r'(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?| xmlns(:xlink)?="[^"]*"')
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "text.parse_math": False,
    "text.usetex": False,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "psha",
}


@contextmanager
def report_style() -> Iterator[None]:
    """Apply the report's style to the figures drawn within.

    Text stays text, which the browser draws, so a letter that our font lacks does no harm.
    """
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def panels(
    count: int,
    columns: int,
    height_in: float,
    *,
    legend_rows: int = 0,
    left_in: float = 0.58,
    gap_in: float = 0.65,
    right_in: float = 0.15,
) -> tuple[Figure, list[Axes]]:
    """Place the panels by fixed margins, which takes a fraction of the time of a layout engine."""
    columns = min(columns, count)
    above_in, below_in = 0.24, 0.38
    row_in, width_in = above_in + height_in + below_in, WIDTH_IN - left_in - right_in
    each_in = (width_in - gap_in * (columns - 1)) / columns
    legend_in = legend_rows * LEGEND_ROW_IN + 0.06 if legend_rows else 0
    total_in = -(-count // columns) * row_in + legend_in
    figure = Figure(figsize=(WIDTH_IN, total_in))
    found = []
    for row, column in (divmod(number, columns) for number in range(count)):
        left, bottom = (
            left_in + column * (each_in + gap_in),
            total_in - (row + 1) * row_in + below_in,
        )
        box = left / WIDTH_IN, bottom / total_in, each_in / WIDTH_IN, height_in / total_in
        found.append(framed(figure, box))
    return figure, found


def legend_below(figure: Figure, entries: Sequence[tuple[Any, str]], columns: int) -> None:
    """Add a legend. Its texts are set last, as matplotlib drops a label that starts with `_`."""
    if entries:
        handles, labels = zip(*entries, strict=True)
        legend = figure.legend(
            handles, ["x"] * len(labels), loc="lower center", ncols=columns, borderaxespad=0,
            labelspacing=0.45, columnspacing=1.5,
        )  # fmt: skip
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


def linear_axis(
    axes: Axes, which: str, ends: tuple[float, float], words: Language, label: str, most: int = 6
) -> None:
    """Set a linear axis, with its ends widened to round numbers."""
    low, high = ends if ends[1] > ends[0] else (0.0, 1.0)
    ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)).round(12)
    ticks = ticks[
        (ticks >= ticks[ticks <= low + 1e-12].max()) & (ticks <= ticks[ticks >= high - 1e-12].min())
    ]
    set_axis(axes, which, (ticks[0], ticks[-1]), ticks, list(map(words.number, ticks)), label)
    _rule(axes, which, ticks, GRID)


def log_axis(
    axes: Axes,
    which: str,
    ends: Sequence[float],
    name: Callable[[float], str],
    label: str,
    most: int = 0,
) -> None:
    """Set an axis for values that went through `log`, with up to `most` ticks at 1, 2 and 5."""
    low, high = np.log10(ends)
    decades = np.arange(np.floor(low), np.ceil(high) + 1)
    for multiples in ([1, 2, 5], [1, 3], [1]):
        ticks = np.add.outer(decades, np.log10(multiples)).ravel()
        ticks = ticks[(ticks >= low - 1e-9) & (ticks <= high + 1e-9)]
        if len(ticks) <= most:
            break
    set_axis(axes, which, (low, high), ticks, [name(10**tick) for tick in ticks], label)
    _rule(axes, which, np.add.outer(decades, np.log10(np.arange(2, 10))).ravel(), "#f0f0f0")
    _rule(axes, which, ticks, GRID)


def log(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, float)
    return np.asarray(np.log10(np.where(numbers > 0, numbers, np.nan)))


def round_ends(values: ArrayLike, multiples: Sequence[int] = (1, 2, 5)) -> tuple[float, float]:
    """Return the ends of a logarithmic axis that holds the values, and spans a decade at least."""
    powers = log(values)
    if np.isnan(powers).all():
        return 0.01, 1.0
    steps = np.add.outer(np.arange(-15, 6), np.log10(multiples)).ravel()
    high = steps[steps >= np.nanmax(powers) - 1e-9][0]
    low = steps[steps <= min(np.nanmin(powers), high - 1) + 1e-9][-1]
    return float(10**low), float(10**high)


def highest(*values: ArrayLike) -> tuple[float, float]:
    """Return the ends of an axis from zero to just above the highest value."""
    return 0.0, 1.03 * max(
        float(np.nan_to_num(np.asarray(v, float)).max(initial=0)) for v in values
    )


def period_axis(axes: Axes, periods_s: Floats, words: Language, most: int = 7) -> Floats:
    """Set a logarithmic axis of periods, with PGA at its left end. Return where the periods lie."""
    shortest_s = periods_s[periods_s > 0].min(initial=1.0)
    pga_at_s = min(_PGA_AT_S, shortest_s / 2)
    at = log(np.where(periods_s > 0, periods_s, pga_at_s))
    wanted_s = np.array([0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10] if most > 5 else [0.1, 0.3, 1, 3, 10])
    ticks_s = wanted_s[(wanted_s >= shortest_s) & (wanted_s <= periods_s[-1])]
    if len(ticks_s) < 2:
        ticks_s = np.unique(periods_s[periods_s > 0][[0, -1]]) if periods_s[-1] else periods_s[:0]
    ticks, names = log(ticks_s).tolist(), list(map(words.number, ticks_s))
    if periods_s[0] == 0:
        ticks, names = [at[0], *ticks], ["PGA", *names]
    margin = 0.3 if len(at) == 1 else 0.0
    set_axis(axes, "x", (at[0] - margin, at[-1] + margin), ticks, names, words("axes.period"))
    _rule(axes, "x", ticks, GRID)
    return at


def set_axis(
    axes: Axes,
    which: str,
    ends: Sequence[float],
    ticks: ArrayLike,
    names: Sequence[str],
    label: str = "",
    size: float = 7.5,
) -> None:
    """Set an axis's ends, and label it in plain text: matplotlib's ticks double a report's time."""
    (axes.set_xlim if which == "x" else axes.set_ylim)(ends[0], ends[1])
    if which == "x":
        base, shift, look = axes.get_xaxis_transform(), (0, -10.0), {"ha": "center"}
    else:
        base, shift, look = axes.get_yaxis_transform(), (-3, -0.5), {"ha": "right", "va": "center"}
    beside = _shifted(axes, base, *shift)
    for tick, name in zip(np.asarray(ticks, float), names, strict=True):
        x, y = (tick, 0.0) if which == "x" else (0.0, tick)
        axes.text(x, y, name, look, fontsize=size, transform=beside)
    if label and which == "x":
        axes.text(0.5, 0, label, ha="center", transform=_shifted(axes, axes.transAxes, 0, -22))
    elif label:
        left = _shifted(axes, axes.transAxes, -9 - 4.2 * max(map(len, names)), 0)
        axes.text(0, 0.5, label, ha="right", va="center", rotation=90, transform=left)


def framed(figure: Figure, box: tuple[float, float, float, float]) -> Axes:
    """Axes that draw nothing but their frame; `set_axis` labels them."""
    axes = figure.add_axes(box)
    axes.set_axis_off()
    look: dict[str, Any] = {"fill": False, "lw": 0.6, "color": "#555555", "clip_on": False}
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=9, **look))
    return axes


def _shifted(axes: Axes, base: Transform, right_pt: float, up_pt: float) -> Transform:
    return base + ScaledTranslation(right_pt / 72, up_pt / 72, axes.figure.dpi_scale_trans)


def _rule(axes: Axes, which: str, at: ArrayLike, shade: str) -> None:
    """Draw grid lines, as one path."""
    along = np.repeat(np.asarray(at, float), 3)
    across = np.resize([0, 1, np.nan], len(along))
    points = (along, across) if which == "x" else (across, along)
    transform = axes.get_xaxis_transform() if which == "x" else axes.get_yaxis_transform()
    axes.plot(
        *points, transform=transform, color=shade, lw=0.5, zorder=0, scalex=False, scaley=False
    )


def svg(figure: Figure, name: str) -> str:
    """Return a figure as inline SVG, with ids of its own and the page's font."""
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    FigureCanvasSVG(figure).print_svg(buffer, metadata=no_metadata)  # type: ignore[no-untyped-call]
    text = buffer.getvalue()
    text = re.sub(r"(?s)<style.*?</style>", "", text[text.index("<svg") :], count=1)

    def tidy(found: re.Match[str]) -> str:
        tag = found[0]
        if tag.startswith("<path"):
            tag = _BEYOND_TWO_DECIMALS.sub("", tag)
        return _IDS.sub(rf"\1{name}-", _UNWANTED.sub("", tag))

    # Only tags are touched. In a user's text, matplotlib has turned each "<" into "&lt;".
    return re.sub(r"<[a-z][^>]*>", tidy, text)
