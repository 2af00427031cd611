"""The rates of exceedance of each version of each source under each GMPE, computed once.

The versions of a source share its ruptures and differ only in each magnitude's rate. So exceedance
is summed by magnitude, and one small matrix product turns that into the rates of every version.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.geo import sphere
from psha.hazard.calculator import Calculator
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.error_bound import needs_of
from psha.hazard.source_arrays import PairSource
from psha.hazard.source_set import class_exceedance, may_reach, pair_sources
from psha.hazard.tiles import Tile
from psha.model.branch_sets import Condition, Family, Picks
from psha.model.job import Job
from psha.model.logic_tree import LogicTree
from psha.model.point_sources import Points
from psha.model.recurrence import MagnitudeRates
from psha.model.source_interface import NO_RATES, RuptureForms
from psha.model.sources import Grid
from psha.uncertainty.alike_ruptures import Merger
from psha.uncertainty.whole_tree import Motion, WholeTree

# More lists of points than this, with the same ruptures and branches, are taken as one source.
_MOST_SEPARATE_POINTS = 50


class Term(NamedTuple):
    """A source's annual rates by (version, motion, site, level, period), at the sites in reach."""

    name: str
    source_class: str
    conditions: tuple[Condition, ...]
    sites: Ints
    rates: Floats


class _Piece(NamedTuple):
    """Ruptures, and what each version multiplies the rates of each row of them by."""

    source: PairSource
    merger: Merger
    factors: Floats


class _Ruptures:
    """A source, or many points taken as one, whose ruptures are visited site by site."""

    def __init__(
        self,
        job: Job,
        families: Sequence[Family],
        motions: Sequence[Exceedance],
        mean: Exceedance | None,
    ) -> None:
        """`mean` is the class's mean motion, which guides merging; None on the exact path."""
        self._families, self._motions, self._mean = families, motions, mean
        self._exact, self._settings = mean is None, job.settings
        self._tree, self._class = job.logic_tree, job.class_of(families[0].source)
        self._inputs = frozenset(name for motion in motions for name in motion.source_inputs)
        self.family = families[0]
        if len(families) > 1:
            name = self.family.name.removesuffix(" and other points")
            self.family = replace(self.family, name=f"{name} and other points")

    @cached_property
    def _pieces(self) -> list[_Piece]:
        settings, pieces = self._settings, []
        usual = (self._class.longest_reach_km, settings.vs30_m_s, settings.target_rates)
        for source, factors in self._own() if len(self._families) == 1 else self._joined_points():
            rows = np.zeros(len(source.reach_km), np.int64)
            if factors.shape[1] > 1:
                rows = np.unique(source.magnitudes.round(9), return_inverse=True)[1]
            resolution = needs_of(self._mean, source, *usual).resolution if self._mean else None
            pieces.append(_Piece(source, Merger(source, rows, resolution), factors))
        return pieces

    def _own(self) -> Iterator[tuple[PairSource, Floats]]:
        """One source's sets of ruptures, with factors by (version, magnitude)."""
        family = self.family
        for forms in family.source.branch_ruptures(self._tree):
            versions: Sequence[MagnitudeRates] = family.rates
            if forms.by_branch:
                versions = [forms.by_branch.get(_labels(c), NO_RATES) for c in family.conditions]
            for source in self._as_arrays(forms):
                yield source, _factors(source.magnitudes, forms.rates, versions)

    def _joined_points(self) -> Iterator[tuple[PairSource, Floats]]:
        """A set of ruptures for each version, since each point's rates change in their own way."""
        tree = self._tree.stated_class[self.family.source.source_class]
        for version, factors in enumerate(np.eye(len(self.family.conditions))):
            points = [
                (source, tree.kept(family.rates[version]) if family.rates else mean)
                for family in self._families
                for source, mean in family.source.mean_ruptures(self._tree).points
            ]
            for joint in self._as_arrays(RuptureForms(points=points)):
                yield joint, factors[:, None]

    def _as_arrays(self, forms: RuptureForms) -> Iterator[PairSource]:
        truncation_sigma = self._settings.truncation_sigma
        return pair_sources([forms], self._class.reach_km, self._inputs, truncation_sigma)

    def rates(self, tile: Tile) -> Floats | None:
        total = None
        for source, merger, factors in self._pieces:
            if sphere.length(tile.xyz - source.centre_xyz).min() > source.outer_km:
                continue
            n_sites, n_rows, by_row = len(tile.xyz), factors.shape[1], None
            for ruptures, annual_rates, sites, _ in merger.terms(tile.xyz):
                rows = np.asarray(ruptures.pop("row"), np.int64)
                for part, ground in tile.batches(sites):
                    if by_row is None:
                        by_row = np.zeros((len(self._motions), *self._shape(n_rows * n_sites)))
                    scenarios = {name: values[part] for name, values in ruptures.items()} | ground
                    at = rows[part] * n_sites + sites[part]
                    for motion, out in zip(self._motions, by_row, strict=True):
                        add = motion.add_exact if self._exact else motion.add_quick
                        add(scenarios, annual_rates[part], at, out)
            if by_row is not None:
                flat = by_row.reshape(len(by_row), n_rows, -1)
                rates = np.einsum("vr,mrx->vmx", factors, flat)
                total = rates if total is None else total + rates
        return None if total is None else total.reshape(*total.shape[:2], *self._shape(n_sites))

    def _shape(self, count: int) -> tuple[int, ...]:
        return (count, *self._motions[0].zeros(0).shape[1:])


class _Cells:
    """A gridded source's terms. It has one version, so each GMPE is run as a tree of one branch."""

    def __init__(
        self,
        job: Job,
        family: Family,
        motions: Sequence[Motion],
        ball: tuple[Floats, float],
        exact: bool,
    ) -> None:
        self.family, self._exact = family, exact
        name, self._calculators = family.source.source_class, []
        for motion in motions:
            branch = {"gmpes": {motion.name: 1.0}, "sigmas": None}
            own = job.logic_tree.grid_class[name].model_copy(update=branch)
            tree = LogicTree(grid_class={name: own})
            gmpes = {motion.name: motion.gmpe}
            alone = replace(job, sources=(family.source,), logic_tree=tree, gmpes=gmpes)
            self._calculators.append(Calculator(alone, ball))

    def rates(self, tile: Tile) -> Floats | None:
        return np.array([[each.rates(tile, self._exact) for each in self._calculators]])


class BranchCalculator:
    """A tree's sources, made ready for sites within a ball. Threads may share one."""

    def __init__(self, job: Job, tree: WholeTree, ball: tuple[Floats, float], exact: bool) -> None:
        motions = {
            name: [Exceedance([(motion.gmpe, 1.0)], job.settings) for motion in own]
            for name, own in tree.motions.items()
        }
        periods_s = job.settings.periods_s
        some_s = sorted({periods_s[0], periods_s[len(periods_s) // 3], periods_s[-1]})
        means = {
            name: class_exceedance(job, job.logic_tree.classes[name]).at(np.ones(1), some_s)
            for name in tree.motions
        }
        self._parts: list[_Cells | _Ruptures] = []
        for families in _joined(tree.families):
            source = families[0].source
            name = source.source_class
            if not may_reach(job, source, ball):
                continue
            self._parts.append(
                _Cells(job, families[0], tree.motions[name], ball, exact)
                if isinstance(source, Grid)
                else _Ruptures(job, families, motions[name], None if exact else means[name])
            )
        self.families = [part.family for part in self._parts]

    def terms(self, tile: Tile) -> list[Term]:
        """Compute a term for each source that reaches any of the sites."""
        found = []
        for part in self._parts:
            rates, family = part.rates(tile), part.family
            if rates is not None and len(sites := np.flatnonzero(rates[..., 0, :].any((0, 1, 3)))):
                labels = (family.name, family.source.source_class, family.conditions)
                found.append(Term(*labels, sites, rates[:, :, sites]))
        return found


def _joined(families: Sequence[Family]) -> Iterator[Sequence[Family]]:
    points: dict[Hashable, list[Family]] = defaultdict(list)
    for family in families:
        if isinstance(source := family.source, Points):
            points[source.source_class, source.ruptures, family.conditions].append(family)
        else:
            yield [family]
    for alike in points.values():
        yield from [alike] if len(alike) > _MOST_SEPARATE_POINTS else ([f] for f in alike)


def _labels(condition: Condition) -> tuple[str, ...]:
    assert isinstance(condition, Picks)
    return tuple(label for _, label in condition.branches)


def _factors(
    magnitudes: Floats, mean: MagnitudeRates, versions: Sequence[MagnitudeRates]
) -> Floats:
    """Each version's rate over the mean rate, by (version, distinct magnitude)."""
    if not versions:
        return np.ones((1, 1))
    distinct = np.unique(magnitudes.round(9))
    table = np.zeros((1 + len(versions), len(distinct)))
    for row, rates in zip(table, (mean, *versions), strict=True):
        gaps = np.abs(rates.magnitudes[:, None] - distinct)
        kept = gaps.min(axis=1) < 1e-8
        np.add.at(row, gaps.argmin(axis=1)[kept], rates.annual_rates[kept])
    return np.asarray(table[1:] / np.where(table[0] > 0, table[0], np.inf))
