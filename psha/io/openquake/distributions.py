"""NRML's magnitude distributions, in OpenQuake's bins."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log10

import numpy as np

from psha.arrays import Floats, Ints
from psha.errors import InputError
from psha.geo.mesh_building import half_up
from psha.io.openquake.nrml import Element
from psha.model.recurrence import MagnitudeRates
from psha.model.stated_magnitudes import MAX_LISTED

_LOG10_MOMENT_AT_M0_NM = 9.05
# OpenQuake takes another value where it turns a slip rate into earthquakes.
SLIP_LOG10_MOMENT_AT_M0_NM = 9.1
# Points whose bins' shares agree to this relative tolerance take one distribution, their mean.
_SAME_SHARE = 1e-3


@dataclass(frozen=True)
class Bins:
    magnitudes: tuple[float, ...]
    annual_rates: tuple[float, ...]

    def rates(self) -> MagnitudeRates:
        return MagnitudeRates(np.round(self.magnitudes, 9), np.array(self.annual_rates))


@dataclass(frozen=True)
class GutenbergRichter:
    """N(>=M) = 10^(a - b M), between limits that are rounded to whole bins."""

    a: float
    b: float
    mmin: float
    mmax: float
    step: float

    def rates(self) -> MagnitudeRates:
        if self.b <= 0:
            raise ValueError(f"b should be above 0, not {self.b:g}")
        edges = _edges(self.mmin, self.mmax, self.step)
        return MagnitudeRates(_centres(edges), -np.diff(10 ** (self.a - self.b * edges)))

    def spending_the_same(self, b: float, mmax: float) -> "GutenbergRichter":
        """Return the relation with a new b and Mmax, and the a-value that keeps the moment rate."""
        if b <= 0 or mmax <= self.mmin:
            raise ValueError(f"b {b:g} with magnitudes {self.mmin:g} to {mmax:g} is not possible")
        changed = replace(self, b=b, mmax=mmax)
        return replace(changed, a=self.a + log10(self._moment() / changed._moment()))

    def spending_slip(
        self, slip: Element, area_km2: float, log10_moment_at_m0_nm: float
    ) -> "GutenbergRichter":
        """Return the relation with the a-value that spends an element's slipRate and rigidity.

        This is the exponential model of Youngs and Coppersmith (1985), from magnitude 0 up.
        """
        slip_mm_yr, rigidity_gpa = slip.number("slipRate"), slip.number("rigidity")
        if min(slip_mm_yr, rigidity_gpa) <= 0 or not 0 < self.b < 1.5:
            raise ValueError("needs a slipRate and a rigidity above 0, and b between 0 and 1.5")
        log10_moment_rate_nm = log10(slip_mm_yr * rigidity_gpa * area_km2) + 12
        shape = (1.5 - self.b) / self.b * (10 ** (self.b * self.mmax) - 1)
        log10_largest_nm = log10_moment_at_m0_nm + 1.5 * self.mmax
        return replace(self, a=log10_moment_rate_nm - log10_largest_nm + log10(shape))

    def _moment(self) -> float:
        """The moment rate for an a-value of 0, but for a constant factor."""
        slope = 1.5 - self.b
        if abs(slope) < 1e-9:
            return float(self.b * np.log(10) * (self.mmax - self.mmin))
        return float(self.b / slope * (10 ** (slope * self.mmax) - 10 ** (slope * self.mmin)))


Distribution = Bins | GutenbergRichter


def _edges(mmin: float, mmax: float, step: float) -> Floats:
    if not 0 < (mmax - mmin) / MAX_LISTED < step <= mmax - mmin + 1e-9:
        raise ValueError(
            f"magnitudes {mmin:g} to {mmax:g} should span 1 to {MAX_LISTED} bins of {step:g}"
        )
    return step * np.arange(half_up(mmin / step), half_up(mmax / step) + 1, dtype=np.float64)


def _centres(edges: Floats) -> Floats:
    return ((edges[:-1] + edges[1:]) / 2).round(9)


def _bins(magnitudes: Floats, annual_rates: Floats) -> Bins:
    if len(magnitudes) != len(annual_rates):
        raise ValueError(f"{len(magnitudes)} magnitudes have {len(annual_rates)} rates")
    if annual_rates.min() < 0:
        raise ValueError(f"the rate {annual_rates.min():g} is negative")
    return Bins(tuple(magnitudes.tolist()), tuple(annual_rates.tolist()))


def _incremental(first: float, step: float, annual_rates: Floats) -> Bins:
    if step <= 0:
        raise ValueError(f"the bin width should be above 0, not {step:g}")
    return _bins(first + step * np.arange(len(annual_rates), dtype=np.float64), annual_rates)


def _tapered(a: float, b: float, mmin: float, mmax: float, corner: float, step: float) -> Bins:
    """Bin the tapered Gutenberg-Richter relation of Kagan (2002).

    Each bin is scaled by its taper, relative to the taper at magnitude 9.05.
    """
    edges = _edges(mmin, mmax, step)
    above = 10 ** (a - b * edges)
    tapered, nearly_straight = (
        np.diff(above * np.exp(10 ** (1.5 * (4 - at)) - 10 ** (1.5 * (edges - at))))
        for at in (corner, 9.05)
    )
    return _bins(_centres(edges), -np.diff(above) * tapered / nearly_straight)


def youngs_coppersmith(
    mmin: float, b: float, magnitude: float, step: float, rate: float | None, moment: float | None
) -> Bins:
    """Bin Youngs and Coppersmith (1985). A bin is in the characteristic box if its centre is."""
    low = magnitude - 0.25
    if not 0 < b < 1.5 or not 0 < step <= 0.5 or low < mmin + step:
        raise ValueError("needs b under 1.5, and bins of at most 0.5 that start below its box")
    # The number a year above magnitude M is 10^(-b M) times this, for a box of one a year.
    scale = 10 ** (b * (low - 1)) / (0.5 * b * np.log(10))
    edges = _edges(mmin, magnitude + 0.25, step)
    # Summed step by step as in OpenQuake, where rounding decides a centre on the box's edge.
    centres = np.cumsum([edges[0] + step / 2, *[step] * (len(edges) - 2)])
    rates = np.where(centres < low, -np.diff(scale * 10 ** (-b * edges)), step / 0.5)
    if rate is None:
        # The moment of the density itself, from the smallest earthquakes up, and not of its bins.
        exponential = scale * b / (1.5 - b) * 10 ** ((1.5 - b) * low)
        box = (10 ** (1.5 * (low + 0.5)) - 10 ** (1.5 * low)) / (0.5 * 1.5 * np.log(10))
        rate = (moment or 0.0) / (10**_LOG10_MOMENT_AT_M0_NM * (exponential + box))
    return _bins(centres, rate * rates)


def _find(source: Element) -> Element:
    found = [child for child in source.children if child.tag.endswith("MFD")]
    if len(found) != 1:
        source.fail(f"needs one magnitude distribution, and has {len(found)}")
    return found[0].use()


def _job_step(element: Element, step: float | None) -> float:
    if step is None:
        element.fail(f"<{element.tag}> needs width_of_mfd_bin in the job")
    return step


def read_distribution(
    source: Element, step: float | None, area_km2: Callable[[], float] | None = None
) -> Distribution:
    """The distribution that is a child of an element. `step` is the job's bin width.

    `area_km2` measures the source, if it is a fault that can have a slip rate.
    """
    mfd = _find(source)
    limits = ("aValue", "bValue", "minMag", "maxMag")
    try:
        match mfd.tag:
            case "truncGutenbergRichterMFD" if "slipRate" in mfd.attributes:
                if area_km2 is None:
                    mfd.refuse("a slipRate, except on a simple or complex fault source")
                # The slip rate comes before any a-value, as in OpenQuake.
                b, mmin, mmax = map(mfd.use("aValue").number, limits[1:])
                relation = GutenbergRichter(0.0, b, mmin, mmax, _job_step(mfd, step))
                relation.rates()
                return relation.spending_slip(mfd, area_km2(), SLIP_LOG10_MOMENT_AT_M0_NM)
            case "truncGutenbergRichterMFD":
                a, b, mmin, mmax = map(mfd.number, limits)
                relation = GutenbergRichter(a, b, mmin, mmax, _job_step(mfd, step))
                relation.rates()
                return relation
            case "taperedGutenbergRichterMFD":
                a, b, mmin, mmax = map(mfd.number, limits)
                return _tapered(a, b, mmin, mmax, mfd.number("cornerMag"), _job_step(mfd, step))
            case "incrementalMFD":
                rates = mfd.one("occurRates").numbers()
                return _incremental(mfd.number("minMag"), mfd.number("binWidth"), rates)
            case "arbitraryMFD":
                return _bins(mfd.one("magnitudes").numbers(), mfd.one("occurRates").numbers())
            case "YoungsCoppersmithMFD":
                sizes = ("characteristicRate", "totalMomentRate")
                rate, moment = (mfd.number(n) if n in mfd.attributes else None for n in sizes)
                if (rate is None) == (moment is None):
                    mfd.fail("give either characteristicRate or totalMomentRate")
                mmin, b, top, own = map(
                    mfd.number, ("minMag", "bValue", "characteristicMag", "binWidth")
                )
                return youngs_coppersmith(mmin, b, top, own, rate, moment)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        mfd.fail(f"<{mfd.tag}>: {error}")
    mfd.refuse(f"<{mfd.tag}>")


# A distribution, the points that have its shape, and the factor on its rates at each of them.
Shared = tuple[Distribution, Ints, Floats]


def read_multi_distribution(source: Element, n_points: int, step: float | None) -> list[Shared]:
    mfd = source.one("multiMFD")
    if mfd.number("size") != n_points:
        mfd.fail(f"has size {mfd.get('size')}, and the source has {n_points} points")

    def column(tag: str) -> Floats:
        values = mfd.one(tag).numbers()
        if len(values) not in (1, n_points):
            mfd.one(tag).fail(f"<{tag}> should hold 1 value or {n_points}, not {len(values)}")
        return np.broadcast_to(values, n_points)

    def rows(tag: str) -> list[Floats]:
        values, lengths = mfd.one(tag).numbers(), column("lengths")
        if lengths.sum() != len(values) or lengths.min() < 1 or (lengths % 1).any():
            mfd.fail(f"<lengths> sum to {lengths.sum():g}, and <{tag}> has {len(values)} values")
        return np.split(values, np.cumsum(lengths).astype(int)[:-1])

    def steps() -> Floats:
        if mfd.optional("bin_width"):
            return column("bin_width")
        return np.full(n_points, _job_step(mfd, step))

    found: list[Shared] = []
    try:
        match kind := mfd.get("kind"):
            case "truncGutenbergRichterMFD":
                a = column("a_val")
                others = [column("b_val"), column("min_mag"), column("max_mag"), steps()]
                for (b, mmin, mmax, own), at in _alike(others):
                    found += scaled_relations(GutenbergRichter(0.0, b, mmin, mmax, own), a[at], at)
            case "incrementalMFD":
                rates = rows("occurRates")
                for (first, own, _), at in _alike([column("min_mag"), steps(), column("lengths")]):
                    table = np.array([rates[point] for point in at])
                    found += scaled_bins(_incremental(first, own, table[0]), table, at)
            case "arbitraryMFD":
                rates, points = rows("occurRates"), defaultdict(list)
                for point, magnitudes in enumerate(rows("magnitudes")):
                    points[tuple(magnitudes.tolist())].append(point)
                for values, listed in points.items():
                    table = np.array([rates[point] for point in listed])
                    found += scaled_bins(_bins(np.array(values), table[0]), table, np.array(listed))
            case _:
                mfd.refuse(f"<multiMFD> of kind {kind}")
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        mfd.fail(f"<multiMFD>: {error}")
    return found


def _alike(columns: list[Floats]) -> list[tuple[list[float], Ints]]:
    """Each distinct row of some columns, with the places where it stands."""
    table = np.column_stack(columns)
    order = np.lexsort(table.T)
    starts = np.flatnonzero(np.diff(table[order], axis=0).any(axis=1)) + 1
    return [(table[at[0]].tolist(), at) for at in np.split(order, starts)]


def scaled_relations(relation: GutenbergRichter, a: Floats, points: Ints) -> list[Shared]:
    """The distribution of points whose Gutenberg-Richter relations differ only in a-value."""
    relation.rates()
    if a.max() > 30:
        raise ValueError(f"the a-value {a.max():g} is too large")
    return [(replace(relation, a=0.0), points, 10**a)]


def scaled_bins(bins: Bins, rates: Floats, points: Ints) -> list[Shared]:
    """Group points of the same magnitudes by the shape of their rates, by (point, magnitude)."""
    if rates.min() < 0:
        raise ValueError(f"the rate {rates.min():g} is negative")
    totals = rates.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        codes = np.nan_to_num(np.log(rates / totals[:, None]) / _SAME_SHARE, neginf=1.0).round()
    found: list[Shared] = []
    for _, at in _alike(list(codes.T)):
        mean = rates[at].sum(axis=0) / (totals[at].sum() or 1.0)
        found.append((replace(bins, annual_rates=tuple(mean.tolist())), points[at], totals[at]))
    return found
