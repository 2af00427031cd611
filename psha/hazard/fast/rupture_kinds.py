"""A source's ruptures as runs along strike, each of one kind.

Ruptures that look alike to the GMPEs are of one kind, whichever source they belong to. Runs that
are at one distance from a site form a bundle, whose kind is a mixture of theirs.
"""

import threading
from itertools import islice
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo.distances import rjb_above_km
from psha.hazard.fast.rupture_bundles import Run, bundled
from psha.hazard.source_arrays import PairSource, SurfaceSource
from psha.model.ruptures import Properties

# These vary without end over curved surfaces, so they are rounded: by the first step, which
# moves motion by a few tenths of a percent at most; or by the second where a run wanders over more
# than that, so that the errors cancel.
_ROUNDING = {"hypo_depth_km": (0.2, 2.0), "dip_deg": (0.5, 2.0), "width_km": (0.1, 1.0)}

Mixture = tuple[tuple[int, float], ...]


class Runs(NamedTuple):
    """A bundle comes just before its members, and stands for them at the distances in `ranges_km`.

    Attributes:
        spans: By run: its first rupture, their number, its kind, a bundle's offset, and how many
            of the following runs it stands for.
        ranges_km: By run: its reach, and the least and greatest Rjb at which it may be used.
        annual_rates: Of each of a run's ruptures, by (recurrence, run).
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
        if source not in self._runs:
            with self._lock:
                self._runs[source] = self._runs.get(source) or self._make_runs(source)
        return self._runs[source]

    def properties(self, kinds: Ints) -> Properties:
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

        spans, ranges_km = np.zeros((len(firsts), 5), np.int64), np.zeros((len(firsts), 3))
        spans[:, 0], spans[:, 1] = firsts, np.diff(firsts, append=len(source.reach_km))
        spans[:, 2] = 2 * np.array(kinds)
        ranges_km[:, 0], ranges_km[:, 1], ranges_km[:, 2] = source.reach_km[firsts], -1, 1e9
        runs = Runs(spans, ranges_km, source.annual_rates[:, firsts].copy(), source.step_km)
        if not isinstance(source, SurfaceSource):
            return runs
        at = np.searchsorted(firsts, own_firsts)
        whole = (spans[at, 1] == source.run_lengths) & (runs.annual_rates[0, at] > 0)
        windows = dict(
            zip(
                at[whole].tolist(), map(tuple, source.ruptures.windows[whole].tolist()), strict=True
            )
        )
        columns = (spans[:, :3].tolist(), ranges_km[:, 0].tolist(), runs.annual_rates[0].tolist())
        plain = [
            Run(first, length, reach_km, ((kind, rate),), windows.get(number))
            for number, ((first, length, kind), reach_km, rate) in enumerate(
                zip(*columns, strict=True)
            )
        ]
        # The hanging wall that takes Ry0 does not fade with distance.
        from_afar = "ry0_km" not in source.wanted
        bundles = bundled(
            plain, source.ruptures, self._closeness, from_afar=from_afar, by_shadow=source.by_shadow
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
            first, offset, reach_km = found.spans[:, 0], found.spans[:, 3], found.ranges_km[:, 0]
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
