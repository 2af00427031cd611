"""Rates of exceedance sorted by magnitude, distance and epsilon, by source, and on a map."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from psha.arrays import Bools, Floats, Ints
from psha.disaggregation.exceeding import Exceeding, Targets
from psha.errors import InputError
from psha.hazard.ranges import Breach, breaches
from psha.hazard.spectrum_settings import classes_of
from psha.model.fields import Number, Record
from psha.model.job import Job

MAX_BINS = 40_000_000
# A magnitude or distance that lies on an edge belongs to the bin above, despite rounding.
_NUDGE = 1e-9
_MEANS = ("magnitude", "rrup_km", "epsilon")


class Bins(Record):
    """The bins of a disaggregation.

    Edges lie at whole multiples of each step. The first and last bins of epsilon are open.
    """

    magnitude_step: Annotated[Number, Field(ge=0.01, le=5)] = 0.2
    distance_step_km: Annotated[Number, Field(ge=0.5, le=1000)] = 20.0
    epsilon_edges: Annotated[
        tuple[Annotated[Number, Field(ge=-12, le=12)], ...], Field(min_length=1, max_length=100)
    ] = (-1.0, 0.0, 1.0, 2.0)
    map_step_deg: Annotated[Number, Field(ge=0.01, le=5)] = 0.1

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        if any(low >= high for low, high in pairwise(self.epsilon_edges)):
            raise ValueError("epsilon_edges should rise")
        return self


class Scenarios(NamedTuple):
    """Rate-weighted means of the ruptures' properties; NaN where there is no rate."""

    magnitude: Floats
    rrup_km: Floats
    epsilon: Floats


class _Tally:
    """Sums by (layer, target, row, column), over rows and columns that grow to fit what comes."""

    def __init__(self, n_layers: int, n_targets: int, what: str) -> None:
        self.sums, self.first = np.zeros((n_layers, n_targets, 0, 0)), np.zeros(2, np.int64)
        self._what = what

    def positions(self, terms: Exceeding, row: Ints, column: Ints) -> Ints:
        """Return each term's index in a flattened layer, given each rupture's row and column."""
        low, end = np.array([row.min(), column.min()]), np.array([row.max(), column.max()]) + 1
        if self.sums.size == 0:
            self.first = low
        before = np.maximum(self.first - low, 0)
        after = np.maximum(end - self.first - self.sums.shape[2:], 0)
        if before.any() or after.any():
            shape = (*self.sums.shape[:2], *(before + after + self.sums.shape[2:]).tolist())
            if math.prod(shape) > MAX_BINS:
                raise InputError(
                    f"disaggregation: needs over {MAX_BINS:,} bins of {self._what}; use wider "
                    "steps, or fewer periods and return periods"
                )
            self.sums = np.pad(self.sums, [(0, 0), (0, 0), *zip(before, after, strict=True)])
            self.first = self.first - before
        n_rows, n_columns = self.sums.shape[2:]
        within = (row - self.first[0]) * n_columns + column - self.first[1]
        return np.asarray(terms.target * (n_rows * n_columns) + within[terms.rupture])

    def add(self, layer: int | Ints, positions: Ints, values: Floats) -> None:
        np.add.at(self.sums.reshape(-1), layer * self.sums[0].size + positions, values)

    def steps(self, axis: int) -> Ints:
        """Return the bin numbers of the rows (axis 0) or columns; one, if the tally is empty."""
        return np.asarray(self.first[axis] + np.arange(max(self.sums.shape[2 + axis], 1)))

    def filled(self) -> Floats:
        return self.sums if self.sums.size else np.zeros((*self.sums.shape[:2], 1, 1))


class Disaggregation:
    """One site's rates of exceedance, summed into bins.

    Give `add` all of the site's terms. Every array then has an axis of flattened targets.

    Attributes:
        classes: The job's classes that have sources.
        by_source: Annual rates by (source, target).
        by_gmpe: Annual rates by target.
        outside_limits: The part of those that lies outside any of the GMPE's limits.
        by_breach: The same for each limit. One rupture may break several.
    """

    def __init__(self, job: Job, targets: Targets, bins: Bins) -> None:
        self.targets, self.bins, self._n_targets = targets, bins, targets.levels_g.size
        self.classes = classes_of(job)
        self._site_lon, self._site_lat = job.sites.lon[0], job.sites.lat[0]
        # For each class, a layer for each bin of epsilon and then one for each of the means.
        self._n_epsilons = len(bins.epsilon_edges) + 1
        self._n_layers = self._n_epsilons + len(_MEANS)
        n_layers = len(self.classes) * self._n_layers
        self._scenarios = _Tally(n_layers, self._n_targets, "magnitude, distance and epsilon")
        self._map = _Tally(1, self._n_targets, "the map")
        self.by_source = np.zeros((len(job.sources), self._n_targets))
        self.by_gmpe: dict[str, Floats] = defaultdict(self._zeros)
        self.outside_limits: dict[str, Floats] = defaultdict(self._zeros)
        self.by_breach: dict[Breach, Floats] = defaultdict(self._zeros)

    def _zeros(self) -> Floats:
        return np.zeros(self._n_targets)

    def add(self, terms: Exceeding) -> None:
        self._add_scenarios(terms)
        self._add_places(terms)
        self._add_limits(terms)
        positions = terms.of_terms("source").astype(np.int64) * self._n_targets + terms.target
        np.add.at(self.by_source.reshape(-1), positions, terms.annual_rate)

    def _add_scenarios(self, terms: Exceeding) -> None:
        tally, bins = self._scenarios, self.bins
        row = _floor(terms.columns["magnitude"] / bins.magnitude_step + _NUDGE)
        column = _floor(terms.columns["rrup_km"] / bins.distance_step_km + _NUDGE)
        positions = tally.positions(terms, row, column)
        first = self.classes.index(terms.source_class) * self._n_layers
        band = np.searchsorted(bins.epsilon_edges, terms.epsilon, side="right")
        tally.add(first + band, positions, terms.annual_rate)
        means = terms.of_terms("magnitude"), terms.of_terms("rrup_km"), terms.epsilon
        for layer, values in enumerate(means, first + self._n_epsilons):
            tally.add(layer, positions, terms.annual_rate * values)

    def _add_places(self, terms: Exceeding) -> None:
        lon = (terms.columns["lon"] - self._site_lon + 180) % 360 - 180 + self._site_lon
        row, column = (
            _floor(degrees / self.bins.map_step_deg + 0.5 + _NUDGE)
            for degrees in (terms.columns["lat"], lon)
        )
        self._map.add(0, self._map.positions(terms, row, column), terms.annual_rate)

    def _add_limits(self, terms: Exceeding) -> None:
        n_ruptures = len(terms.columns["annual_rate"])

        def rates_of(chosen: Bools) -> Floats:
            weights = terms.annual_rate * np.broadcast_to(chosen, n_ruptures)[terms.rupture]
            return np.asarray(np.bincount(terms.target, weights, self._n_targets), float)

        outside = np.zeros(n_ruptures, bool)
        for breach, broken in breaches(terms.gmpe_name, terms.gmpe, terms.columns):
            self.by_breach[breach] += rates_of(broken)
            outside |= broken
        self.by_gmpe[terms.gmpe_name] += rates_of(np.array(True))
        self.outside_limits[terms.gmpe_name] += rates_of(outside)

    @property
    def magnitude_edges(self) -> Floats:
        return _edges(self._scenarios.steps(0), self.bins.magnitude_step)

    @property
    def distance_edges_km(self) -> Floats:
        return _edges(self._scenarios.steps(1), self.bins.distance_step_km)

    @property
    def by_bin(self) -> Floats:
        """Annual rates by (class, target, magnitude, distance, epsilon)."""
        return np.moveaxis(self._by_class()[:, : self._n_epsilons], 1, -1)

    def on_map(self) -> tuple[Floats, Floats, Floats]:
        """The cells' longitudes and latitudes, and annual rates by (target, lat, lon)."""
        lat, lon = ((self._map.steps(axis) * self.bins.map_step_deg).round(10) for axis in (0, 1))
        if self._map.sums.size == 0:
            lon, lat = np.array([self._site_lon]), np.array([self._site_lat])
        return lon.astype(float), lat.astype(float), self._map.filled()[0]

    def means(self, *, by_class: bool) -> Scenarios:
        """Return the mean scenario by target, or by (class, target)."""
        rates, moments = self._moments(by_class)
        return _mean(moments.sum(axis=-1), rates.sum(axis=-1))

    def modes(self, *, by_class: bool) -> tuple[Scenarios, Floats]:
        """Return the mean scenario within the modal magnitude-distance bin, and that bin's rate."""
        rates, moments = self._moments(by_class)
        highest = rates.argmax(axis=-1)[..., None]
        in_mode = np.take_along_axis(moments, highest[None], -1)[..., 0]
        return _mean(in_mode, rates.max(axis=-1)), rates.max(axis=-1)

    def _by_class(self) -> Floats:
        sums = self._scenarios.filled()
        return sums.reshape(len(self.classes), self._n_layers, *sums.shape[1:])

    def _moments(self, by_class: bool) -> tuple[Floats, Floats]:
        """Return rates by ([class,] target, bin), and the weighted sums that give the means."""
        layers = np.moveaxis(self._by_class(), 1, 0)
        layers = layers.reshape(*layers.shape[:3], -1)
        layers = layers if by_class else layers.sum(axis=1)
        return layers[: self._n_epsilons].sum(axis=0), layers[self._n_epsilons :]


def _floor(values: Floats) -> Ints:
    return np.floor(values).astype(np.int64)


def _edges(steps: Ints, step: float) -> Floats:
    return (np.append(steps, steps[-1] + 1) * step).round(10)


def _mean(moments: Floats, rates: Floats) -> Scenarios:
    return Scenarios(*(moments / np.where(rates > 0, rates, np.nan)))
