"""What the pictures of a catalogue share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter
from scipy.stats import chi2

from psha.arrays import Floats

KEPT, DROPPED, ACCENT = "#1f5fa8", "#b5b5b5", "#c22339"
_MOST_POINTS = 20_000


def new_figure(title: str, width: float = 12.0, height: float = 4.6) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", fontsize=12, fontweight="bold", parse_math=False)
    return figure


def as_text(text: str) -> str:
    """A user's words in a legend: on one line, and no formula."""
    return " ".join(text.split())[:50].replace("$", r"\$").lstrip("_")


def thinned(events: pd.DataFrame, magnitude: str) -> pd.DataFrame:
    """The events to draw, small ones first: all the largest, and an even sample of the rest."""
    rising = events.iloc[np.argsort(events[magnitude].to_numpy(), kind="stable")]
    if len(rising) <= _MOST_POINTS:
        return rising
    small, large = rising.iloc[: -_MOST_POINTS // 10], rising.iloc[-_MOST_POINTS // 10 :]
    return pd.concat([small.iloc[:: len(small) // _MOST_POINTS + 1], large])


def dot_size(count: int) -> float:
    """In points: large where there are few, and fine enough to show a dense cloud's shape."""
    return float(np.interp(np.log10(max(count, 1)), [2.5, 4], [7, 2.5]))


def sample_note(shown: pd.DataFrame, events: pd.DataFrame) -> str:
    return f" ({len(shown):,} of {len(events):,} drawn)" if len(shown) < len(events) else ""


def log_counts(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter(LogFormatter(labelOnlyBase=True))


def rate_limits(rates: Floats, counts: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Return the Poisson confidence limits of rates that rest on these counts of events."""
    tail = (1 - confidence) / 2
    low, high = chi2.ppf(tail, 2 * counts), chi2.ppf(1 - tail, 2 * counts + 2)
    return rates * low / (2 * counts), rates * high / (2 * counts)
