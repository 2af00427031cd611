"""Which events a catalogue holds in full, and their counts by magnitude."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.catalog.origins import finite
from psha.errors import InputError

_TOLERANCE = 1e-6  # so that 4.95 + 7 * 0.1 counts as 5.65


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
