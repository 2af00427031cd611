"""A source's ruptures as runs along strike, each of one kind.

Ruptures that look alike to the GMPEs are of one kind, whichever source they belong to. Runs that
are at one distance from a site form a bundle, whose kind is a mixture of theirs.
"""

import threading
from itertools import islice
from typing import NamedTuple

import numpy as np

from psha.arrays import Bools, Floats, Ints
from psha.geo.distances import rjb_above_km
from psha.hazard.fast.rupture_bundles import ANY_RJB_KM, Run, bundled
from psha.hazard.source_arrays import PairSource
from psha.model.ruptures import Properties

# These properties vary continuously over a curved surface, so they are rounded to keep kinds few.
# The fine step moves ground motion by a few tenths of a percent at most. The coarse step is for a
# run whose values spread over more than that step, so that its rounding errors cancel.
_ROUNDING = {"hypo_depth_km": (0.2, 2.0), "dip_deg": (0.5, 2.0), "width_km": (0.1, 1.0)}

# The columns of `Runs.spans`, and of `Runs.ranges_km`.
FIRST, LENGTH, KIND, OFFSET, N_MEMBERS = range(5)
REACH_KM, FROM_KM, TO_KM = range(3)

# Plain kinds, each with its share of the rate.
Mixture = tuple[tuple[int, float], ...]


def is_mixture(kinds: Ints) -> Bools:
    """Plain kinds have even numbers, and mixtures odd."""
    return np.asarray(kinds % 2 == 1)


class Runs(NamedTuple):
    """A source's runs as arrays. A bundle comes just before its members.

    Attributes:
        spans: By (run, column): its FIRST rupture, its LENGTH in ruptures, its KIND, a bundle's
            OFFSET as in `Run`, and N_MEMBERS, the number of following runs that it stands for.
        ranges_km: By (run, column): its maximum distance, REACH_KM, and the range FROM_KM to TO_KM
            of the source's least Rjb within which it may be used.
        annual_rates: The rate of each of a run's ruptures, by (recurrence, run).
        step_km: The most that a distance changes from one rupture of a run to the next.
    """

    spans: Ints
    ranges_km: Floats
    annual_rates: Floats
    step_km: float


class RuptureKinds:
    """Numbers the kinds as they are met: plain ones even, mixtures odd. Threads may share one."""

    def __init__(self, closeness: float) -> None:
        self._closeness = closeness
        self._lock = threading.Lock()
        self._names: list[str] = []
        self._numbers: dict[tuple[float, ...], int] = {}
        self._properties = np.empty((0, 0))
        self._mixture_numbers: dict[Mixture, int] = {}
        self._mixtures: list[Floats] = []
        self._runs: dict[PairSource, Runs] = {}

    def runs(self, source: PairSource) -> Runs:
        """The source's runs, which are made on first use."""
        if source not in self._runs:
            with self._lock:
                self._runs[source] = self._runs.get(source) or self._make_runs(source)
        return self._runs[source]

    def properties(self, kinds: Ints) -> Properties:
        """The magnitude, dip and other GMPE inputs of some plain kinds."""
        with self._lock:
            if len(self._properties) < len(self._numbers):
                new = np.array(list(islice(self._numbers, len(self._properties), None)))
                self._properties = (
                    np.vstack([self._properties, new]) if len(self._properties) else new
                )
            return dict(zip(self._names, self._properties[kinds // 2].T.copy(), strict=True))

    def parts(self, mixtures: Ints) -> tuple[Ints, Ints, Floats]:
        """How many parts each mixture has; and all their kinds and shares, end to end."""
        distinct, index = np.unique(mixtures // 2, return_inverse=True)
        listed = [self._mixtures[number] for number in distinct]
        sizes = np.array([len(parts) for parts in listed], np.int64)
        counts = sizes[index]
        shifts = np.cumsum(sizes)[index] - np.cumsum(counts)
        chosen = np.arange(counts.sum()) + shifts.repeat(counts)
        kinds, shares = np.concatenate([np.empty((0, 2)), *listed])[chosen].T
        return counts, kinds.astype(np.int64), shares

    def _make_runs(self, source: PairSource) -> Runs:
        self._names = sorted(source.properties)
        described = _described(source, self._names)
        varying = np.vstack([described, source.annual_rates, source.reach_km])
        changes = np.flatnonzero((varying[:, 1:] != varying[:, :-1]).any(axis=0)) + 1
        own_firsts = np.cumsum(source.run_lengths) - source.run_lengths
        firsts = np.union1d(own_firsts, changes)
        numbers = self._numbers
        kinds = [numbers.setdefault(tuple(d), len(numbers)) for d in described.T[firsts].tolist()]

        spans = np.zeros((len(firsts), N_MEMBERS + 1), np.int64)
        spans[:, FIRST], spans[:, KIND] = firsts, 2 * np.array(kinds)
        spans[:, LENGTH] = np.diff(firsts, append=len(source.reach_km))
        ranges_km = np.zeros((len(firsts), TO_KM + 1))
        ranges_km[:, REACH_KM] = source.reach_km[firsts]
        ranges_km[:, FROM_KM], ranges_km[:, TO_KM] = ANY_RJB_KM
        runs = Runs(spans, ranges_km, source.annual_rates[:, firsts].copy(), source.step_km)
        if source.surface is None:
            return runs

        # Only a run that is of one kind from end to end has a window, and may be bundled.
        at = np.searchsorted(firsts, own_firsts)
        whole = (spans[at, LENGTH] == source.run_lengths) & (runs.annual_rates[0, at] > 0)
        whole_windows = map(tuple, source.surface.windows[whole].tolist())
        windows = dict(zip(at[whole].tolist(), whole_windows, strict=True))
        columns = (*spans.T[[FIRST, LENGTH, KIND]], ranges_km[:, REACH_KM], runs.annual_rates[0])
        rows = zip(*(column.tolist() for column in columns), strict=True)
        plain = [
            Run(first, length, reach_km, ((kind, rate),), windows.get(number))
            for number, (first, length, kind, reach_km, rate) in enumerate(rows)
        ]
        # A hanging-wall term that takes Ry0 does not fade with distance.
        from_afar = "ry0_km" not in source.wanted
        bundles = bundled(
            plain, source.surface, self._closeness, from_afar=from_afar, by_shadow=source.by_shadow
        )
        return self._as_arrays([run for each in bundles for run in each.flattened()], source)

    def _as_arrays(self, runs: list[Run], source: PairSource) -> Runs:
        spans = [
            (run.first, run.length, self._kind(run), run.offset, len(run.flattened()) - 1)
            if run.members
            else (run.first, run.length, run.kinds[0][0], 0, 0)
            for run in runs
        ]
        ranges_km = [(run.reach_km, run.from_km, run.to_km) for run in runs]
        annual_rates = [[run.annual_rate for run in runs]]
        found = Runs(np.array(spans), np.array(ranges_km), np.array(annual_rates), source.step_km)
        if source.by_shadow:
            # Only Rjb is measured, so the maximum distance is turned from Rrup into Rjb.
            first, offset = found.spans[:, FIRST], found.spans[:, OFFSET]
            reach_km = found.ranges_km[:, REACH_KM]
            ztor_km = (
                source.properties["ztor_km"][first],
                source.properties["ztor_km"][first + offset],
            )
            reach_km[:] = np.mean(rjb_above_km(reach_km, np.array(ztor_km)), axis=0)
        return found

    def _kind(self, bundle: Run) -> int:
        total = bundle.annual_rate
        mixture = tuple((kind, round(rate / total, 12)) for kind, rate in bundle.kinds)
        if mixture not in self._mixture_numbers:
            self._mixture_numbers[mixture] = 2 * len(self._mixtures) + 1
            self._mixtures.append(np.array(mixture))
        return self._mixture_numbers[mixture]


def _described(source: PairSource, names: list[str]) -> Floats:
    """The ruptures' rounded properties, by (name, rupture)."""
    starts = np.cumsum(source.run_lengths) - source.run_lengths
    described = np.empty((len(names), len(source.reach_km)))
    for row, name in zip(described, names, strict=True):
        row[:] = source.properties[name]
        if name in _ROUNDING:
            spread = np.maximum.reduceat(row, starts) - np.minimum.reduceat(row, starts)
            fine, coarse = _ROUNDING[name]
            step = np.repeat(np.where(spread > coarse, coarse, fine), source.run_lengths)
            row[:] = np.where(row < step, row.round(2), (row / step).round() * step).round(6)
    return described
