"""The step `completeness`: which events a catalogue holds in full, and their counts."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import binom

from psha.arrays import Floats
from psha.catalog.account import Account
from psha.catalog.choices import check
from psha.catalog.origins import decimal_years, finite
from psha.errors import HazardWarning, InputError

_TOLERANCE = 1e-6  # so that 4.95 + 7 * 0.1 counts as 5.65
BIN_WIDTH = 0.1
_FEWEST_EVENTS = 50
_WINDOW_EVENTS, _WINDOW_YEARS = 300, 10
_ABOVE_MODE = 0.2  # Woessner and Wiemer (2005): the fullest bin is itself still incomplete
_LEAST_RATIO, _SIGNIFICANCE = 0.8, 0.01
_GAP_YEARS, _GAP_EVENTS = 0.75, 15  # a silence longer than both is not chance


@dataclass(frozen=True)
class Completeness:
    """Pairs of (year, Mw): from that year until `end_year`, no event of that size is missing."""

    periods: tuple[tuple[float, float], ...]
    end_year: float

    def __post_init__(self) -> None:
        if not self.periods:
            raise InputError("completeness: give at least one year and magnitude")
        ordered = sorted(self.periods)
        if ordered[-1][0] >= self.end_year:
            raise InputError(
                f"completeness: {ordered[-1][0]:g} is not before the end, {self.end_year:g}"
            )
        for (year, mw), (later_year, later_mw) in pairwise(ordered):
            if later_mw > mw:
                raise InputError(
                    f"completeness: M{mw:g} from {year:g} contradicts M{later_mw:g} "
                    f"from {later_year:g}"
                )

    def years(self, mw: ArrayLike) -> Floats:
        """For how long events of each magnitude have been complete; 0 if never."""
        start, threshold = np.array(self.periods).T
        complete = np.asarray(mw)[..., None] >= threshold - _TOLERANCE
        return np.asarray(np.where(complete, self.end_year - start, 0.0).max(axis=-1))

    def threshold(self, year: ArrayLike) -> Floats:
        """The least complete magnitude at each time; infinite outside the catalogue."""
        start, threshold = np.array(self.periods).T
        when = np.asarray(year)[..., None]
        covered = (when >= start) & (when <= self.end_year)
        return np.asarray(np.where(covered, threshold, np.inf).min(axis=-1))

    def share(self, mw: ArrayLike, year: ArrayLike, rounding: ArrayLike = 0.0) -> Floats:
        """How much of each event counts as complete: see `share_above`."""
        return share_above(mw, self.threshold(year), rounding)


@dataclass(frozen=True)
class MagnitudeCounts:
    """Complete events in magnitude bins of equal width, and the years that each bin covers."""

    edges: Floats
    counts: Floats
    years: Floats

    @property
    def centres(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def cumulative_rates(self) -> Floats:
        """Events a year from each bin's lower edge up to the last edge."""
        return np.cumsum((self.counts / self.years)[::-1])[::-1]

    @property
    def cumulative_counts(self) -> Floats:
        return np.cumsum(self.counts[::-1])[::-1]

    def with_at_least_one(self) -> "MagnitudeCounts":
        """Top up the first bin to one event in all: to have seen none is not a rate of zero."""
        counts = self.counts.copy()
        counts[0] += max(1 - counts.sum(), 0)
        return replace(self, counts=counts)


def share_above(mw: ArrayLike, threshold: ArrayLike, rounding: ArrayLike = 0.0) -> Floats:
    """The part of each event's rounding interval, `rounding` wide, above a threshold.

    A reported 4.8 stands for 4.75 to 4.85. Converted, such an interval straddles bin edges; giving
    all of it to one side would shift every rate by up to half a bin, or 12%.
    """
    excess = np.asarray(mw, dtype=np.float64) - np.asarray(threshold, dtype=np.float64)
    width = np.asarray(rounding, dtype=np.float64)
    spread = np.clip(0.5 + excess / np.maximum(width, _TOLERANCE), 0.0, 1.0)
    return np.where(width > 0, spread.round(9), excess >= -_TOLERANCE)


def count_by_magnitude(
    mw: ArrayLike,
    year: ArrayLike,
    completeness: Completeness,
    edges: ArrayLike,
    rounding: ArrayLike = 0.0,
) -> MagnitudeCounts:
    """Count the events of each bin over the years in which the whole bin is complete."""
    mw, year, edges = finite(mw, "mw"), finite(year, "year"), finite(edges, "edges")
    widths = np.diff(edges)
    if widths.size == 0 or widths[0] <= 0 or not np.allclose(widths, widths[0]):
        raise InputError("magnitude bins must rise in equal steps")
    years = completeness.years(edges[:-1])
    if years[0] == 0:
        raise InputError(f"the catalogue is never complete at M{edges[0]:g}, the first bin's edge")
    threshold = completeness.threshold(year)
    counts = np.empty(widths.size)
    above = share_above(mw, edges[0], rounding)
    for index, (low, high) in enumerate(pairwise(edges)):
        above_low, above = above, share_above(mw, high, rounding)
        counts[index] = (above_low - above)[threshold <= low + _TOLERANCE].sum()
    return MagnitudeCounts(edges, counts, years)


def estimate_completeness(
    mw: ArrayLike, year: ArrayLike, rounding: ArrayLike = 0.0, end_year: float | None = None
) -> Completeness:
    """Thresholds for mainshocks, in windows of whole years from the end back.

    A window is complete from 0.2 above its fullest bin (maximum curvature, Wiemer and Wyss 2000),
    never lower than a later window, and only where its rate is not clearly under the later one.
    """
    mw, year = finite(mw, "mw"), finite(year, "year")
    end = float(year.max(initial=0)) if end_year is None else end_year
    rows = np.argsort(year)[: np.count_nonzero(year <= end)]
    mw, year, width = mw[rows], year[rows], np.broadcast_to(rounding, mw.shape)[rows]
    if len(mw) < _FEWEST_EVENTS or year[0] >= end:
        raise InputError(
            f"completeness: {len(mw)} events are too few to estimate it from, or too close in "
            "time; state it (--complete-from 2000:4.75)"
        )
    steps = np.arange(np.floor(mw.min() / BIN_WIDTH) - 1, np.ceil(mw.max() / BIN_WIDTH) + 4)
    edges = ((steps + 0.5) * BIN_WIDTH).round(2)
    starts: dict[int, float] = {}
    level, later, until, stop = 0, np.zeros(len(edges)), end, len(year)
    while stop > 0:
        enough = np.floor(year[max(stop - _WINDOW_EVENTS, 0)])
        start = max(min(enough, np.floor(until - 0.5)), np.ceil(until) - _WINDOW_YEARS, year[0])
        first = int(np.searchsorted(year, start))
        above = np.array([share_above(mw[first:stop], e, width[first:stop]).sum() for e in edges])
        level = max(level, int(np.argmax(-np.diff(above))) + round(_ABOVE_MODE / BIN_WIDTH))
        while level < len(edges) and _too_few(
            above[level], until - start, later[level], end - until
        ):
            level += 1
        if level >= len(edges) or above[level] == 0:
            break
        starts[level], later, until, stop = float(start), later + above, start, first
    if not starts:
        raise InputError("completeness: no magnitude looks complete; state it (--complete-from)")
    return Completeness(tuple(sorted((y, float(edges[at])) for at, y in starts.items())), end)


def keep_complete(
    events: pd.DataFrame,
    *,
    complete_from: Sequence[tuple[float, float]] | None = None,
    end_year: float | None = None,
) -> pd.DataFrame:
    """Drop the events below the magnitude of completeness.

    Parameters
    ----------
    events : DataFrame
        A catalogue, as the step before returns it.
    complete_from : Sequence[tuple[float, float]], optional
        Pairs of a year and the least Mw that is complete since then. By default they are estimated
        by maximum curvature (Wiemer and Wyss 2000), raised by 0.2 (Woessner and Wiemer 2005).
    end_year : float, optional
        When the record ends, such as 2025.0 for the end of 2024. By default it ends with the last
        event.

    Returns
    -------
    pandas.DataFrame
        The events, with `share`: the part of each one's rounding interval that is complete.

    References
    ----------
    Wiemer, S. and Wyss, M. (2000). Minimum magnitude of completeness in earthquake catalogs:
    examples from Alaska, the western United States, and Japan. Bulletin of the Seismological
    Society of America 90(4), 859-869.

    Woessner, J. and Wiemer, S. (2005). Assessing the quality of earthquake catalogues: estimating
    the magnitude of completeness and its uncertainty. Bulletin of the Seismological Society of
    America 95(2), 684-698.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> events = psha.catalog.convert_magnitudes(events)
    >>> events = psha.catalog.keep_complete(events, complete_from=[(2000, 4.95)])
    >>> len(events)
    400
    """
    check(complete_from=complete_from, end_year=end_year)
    account = Account("completeness", events, ("mw", "time"))
    year = decimal_years(account.events["time"])
    mw, rounding = account.events["mw"], account.events.get("mw_rounding", 0.0)
    end = float(year.max()) if end_year is None else float(end_year)
    if complete_from is None:
        completeness = estimate_completeness(mw, year, rounding, end)
    else:
        completeness = Completeness(
            tuple(sorted((float(y), float(m)) for y, m in complete_from)), end
        )
    share = completeness.share(mw, year, rounding)
    start = completeness.periods[0][0]
    account.events = account.events.assign(share=share, year=year)
    account.drop(year > end, f"after the end, {end:g}")
    account.drop(account.events["year"] < start, f"before the first complete year, {start:g}")
    account.drop(account.events["share"] == 0, "below completeness", even_none=True)
    _warn_of_gaps(account.events.pop("year").to_numpy(), completeness)
    periods = ", ".join(f"Mw {mw:g} from {year:g}" for year, mw in completeness.periods)
    how = "estimated" if complete_from is None else "stated"
    account.note(f"{how}: {periods}")
    account.provenance["catalogue_span"] = f"{start:g} to {end:.2f}"
    account.provenance["completeness"] = f"{periods} ({how})"
    return account.close(complete_from=[list(each) for each in completeness.periods], end_year=end)


def completeness_of(events: pd.DataFrame) -> Completeness:
    """The completeness that `keep_complete` estimated or was given."""
    if not {"complete_from", "end_year"} <= events.attrs.keys():
        raise InputError("the catalogue has no completeness; the step 'completeness' comes first")
    periods = tuple((year, mw) for year, mw in events.attrs["complete_from"])
    return Completeness(periods, events.attrs["end_year"])


def _too_few(count: float, years: float, later_count: float, later_years: float) -> bool:
    if later_years <= 0 or count / years >= _LEAST_RATIO * later_count / later_years:
        return False
    chance = binom.cdf(round(count), round(count + later_count), years / (years + later_years))
    return bool(chance < _SIGNIFICANCE)


def unlikely_gap(years: Floats, start: float, end: float) -> tuple[float, float] | None:
    """Return the longest span without an event, if chance does not explain it.

    A missing file would lower every rate, and nothing else would show it.
    """
    times = np.sort(np.append(years[(years >= start) & (years <= end)], [start, end]))
    widest = np.diff(times).argmax()
    gap_years, count = times[widest + 1] - times[widest], len(times) - 2
    expected = count * gap_years / max(end - start - gap_years, 1e-9)
    if gap_years > _GAP_YEARS and (count == 0 or (count > 5 and expected > _GAP_EVENTS)):
        return times[widest], times[widest + 1]
    return None


def _warn_of_gaps(years: Floats, completeness: Completeness) -> None:
    for start, end in pairwise(
        [*(year for year, _ in completeness.periods), completeness.end_year]
    ):
        if gap := unlikely_gap(years, start, end):
            warnings.warn(
                f"no complete event from {gap[0]:.1f} to {gap[1]:.1f}, which lowers every rate; "
                "is a file missing, or is the catalogue shorter than stated?",
                HazardWarning,
                stacklevel=3,
            )
