"""Fractile curves and maps: which trees they are taken over, and how."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from psha.arrays import Floats, Ints
from psha.errors import InputError
from psha.hazard.maps import SIGNIFICANT_G, stored_reading
from psha.hazard.result_checks import is_coarse
from psha.hazard.tiles import Tile
from psha.model.branch_sets import BranchedJob
from psha.model.job import Job
from psha.model.settings import Settings
from psha.uncertainty import combining, realisations
from psha.uncertainty.terms import Term
from psha.uncertainty.whole_tree import Weighting, WholeTree

USUAL_FRACTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
MOST_FRACTILES = 50
USUAL_SAMPLES, MOST_SAMPLES = 2000, 100_000
USUALLY_ENUMERATED = 5000
MOST_SEED = 2**31 - 1


class FractilePlan:
    """The trees that fractiles are taken over. They are the same at every site.

    A layer is the mean, a fractile, or a fractile's sampling error, in that order. Fractiles are
    taken at the levels of `settings`, and those at the positions `stored` are kept.
    """

    def __init__(
        self,
        job: Job,
        tree: WholeTree,
        *,
        settings: Settings,
        stored: Ints,
        fractiles: Sequence[float] | None,
        samples: int | None,
        seed: int,
        interpolate: bool | None,
    ) -> None:
        self._tree, self._mean = tree, Weighting.mean(tree)
        self._settings, self._stored = settings, stored
        asked = job.fractiles if isinstance(job, BranchedJob) else ()
        self.fractiles = _checked((asked or USUAL_FRACTILES) if fractiles is None else fractiles)
        self._seed = _whole("seed", seed, 0, MOST_SEED)
        samples = None if samples is None else _whole("samples", samples, 1, MOST_SAMPLES)
        self._size = tree.count()
        self.is_sampled = self._size > (samples or USUALLY_ENUMERATED)
        if self.is_sampled:
            if interpolate:
                raise InputError(
                    f"interpolate: is for a tree that is enumerated, and this one has "
                    f"{_count_text(self._size)} combinations, so it is sampled"
                )
            self._trees = realisations.sampled(tree, samples or USUAL_SAMPLES, self._seed)
            self._ranks = combining.sample_ranks(self._trees.count, self.fractiles)
            self._check_ranks()
        else:
            self._trees = realisations.enumerated(tree)
        usual = isinstance(job, BranchedJob) and not self.is_sampled
        self._interpolate = usual if interpolate is None else interpolate
        in_poes = isinstance(job, BranchedJob) and not job.uses_rates
        self._years = settings.investigation_time_years if in_poes else None
        self.n_layers = 1 + 2 * len(self.fractiles)
        self.n_rows = self.n_layers * (len(stored) + len(settings.poes)) + 1
        self.identity = {
            "the fractiles": self.fractiles.tolist(),
            "the samples or seed": [self._trees.count, self._seed] if self.is_sampled else 0,
            "the interpolation": [self._interpolate, self._years],
            "the levels": list(settings.levels_g),
        }

    def _check_ranks(self) -> None:
        outside = ((self._ranks < 0) | (self._ranks >= self._trees.count)).any(axis=0)
        if outside.any():
            fractile = self.fractiles[outside][0]
            if fractile in (0, 1):
                raise InputError(f"fractiles: a tree that is sampled cannot give {fractile:g}")
            tail = (1 - combining.CONFIDENCE) / 2
            needed = np.ceil(np.log(tail) / np.log1p(-min(fractile, 1 - fractile)))
            raise InputError(
                f"samples: the error of the {fractile:g} fractile cannot be stated from "
                f"{self._trees.count:,}; that takes at least {needed:,.0f}"
            )

    def rows(
        self, terms_of: Callable[[Tile], list[Term]], tile: Tile
    ) -> tuple[Floats, dict[str, float]]:
        """A tile's values by (site, row, period), as the tile runner takes them.

        The rows are each layer's curve and maps, and lastly a count of coarsely read map values.
        """
        settings, count = self._settings, len(self.fractiles)
        terms, n_sites = terms_of(tile), len(tile.xyz)
        shape = (n_sites, len(settings.levels_g), len(settings.periods_s))
        mean = np.zeros(shape)
        for term in terms:
            mean[term.sites] += combining.mean_by_motion(term, self._tree, self._mean).sum(axis=0)
        # Each fractile, and the two ends of its confidence interval.
        found = np.zeros((3, count, n_sites, mean[0].size))
        for site, cells, by_tree in combining.site_rates(terms, self._tree, self._trees, n_sites):
            found[:, :, site, cells] = self._fractiles_of(by_tree)
        curves = np.concatenate([mean[None], found.reshape(-1, *shape)]).transpose(0, 3, 2, 1)
        readings = [stored_reading(each, settings) for each in curves]
        maps_g = np.array([reading.motion_g for reading in readings])
        # A sampled fractile is rough by its sampling error, which is stated apart.
        judged = readings[: 1 if self.is_sampled else 1 + count]
        n_coarse = np.sum([is_coarse(reading) for reading in judged], axis=(0, 1))
        layers = np.concatenate([curves[:, :, self._stored].swapaxes(1, 2), maps_g], axis=1)
        rows = _with_errors(layers, count).reshape(-1, *n_coarse.shape)
        return np.concatenate([rows, n_coarse[None]]).transpose(2, 0, 1), {}

    def unpack(self, values: Floats) -> tuple[Floats, Floats, int]:
        """Split values by (period, row, site) into curves by (layer, period, level, site), maps by
        (layer, poe, period, site), and the count of coarsely read map values."""
        layers = values[:, :-1].reshape(len(values), self.n_layers, -1, values.shape[2])
        curves, maps_g = np.split(layers, [len(self._stored)], axis=2)
        return curves.swapaxes(0, 1), maps_g.transpose(1, 2, 0, 3), int(values[:, -1].sum())

    def _fractiles_of(self, by_tree: Floats) -> Floats:
        weights = self._trees.weights
        if weights is None:
            return combining.order_statistics(by_tree, self._ranks)
        if self._interpolate:
            return combining.interpolated_fractiles(by_tree, weights, self.fractiles, self._years)
        return combining.weighted_fractiles(by_tree, weights, self.fractiles)

    def attributes(self, maps_g: Floats) -> dict[str, Any]:
        values_g, errors_g = np.split(maps_g[1:], 2)
        counted = (values_g > SIGNIFICANT_G) & ~np.isnan(errors_g)
        errors = errors_g[counted] / values_g[counted] if counted.any() else np.zeros(1)
        return {
            "fractile_method": "sampled" if self.is_sampled else "enumerated",
            "fractile_definition": "interpolated" if self._interpolate else "step",
            "tree_size": _count_text(self._size),
            "trees_used": np.int32(self._trees.count),
            **({"seed": np.int32(self._seed)} if self.is_sampled else {}),
            "sampling_error_median": float(np.median(errors)),
            "sampling_error_max": float(errors.max()),
        }


def _with_errors(layers: Floats, count: int) -> Floats:
    own, low, high = np.split(layers[1:], 3)
    return np.concatenate([layers[: 1 + count], np.maximum(own - low, high - own)])


def _count_text(count: int) -> str:
    """The number of combinations as text, since it can be too large for a float."""
    return str(count) if count < 1e9 else f"{Decimal(count):.1e}"


def _checked(given: Sequence[float]) -> Floats:
    try:
        fractiles = np.unique(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"fractiles: should be numbers such as 0.16, not {given!r}") from None
    if not 1 <= len(fractiles) <= MOST_FRACTILES:
        raise InputError(f"fractiles: give 1 to {MOST_FRACTILES}, not {len(fractiles)}")
    if len(wrong := fractiles[~((fractiles >= 0) & (fractiles <= 1))]):
        raise InputError(f"fractiles: {wrong[0]:g} is not from 0 to 1; write 84% as 0.84")
    return fractiles


def _whole(name: str, value: object, low: int, high: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not low <= value <= high
    ):
        raise InputError(f"{name}: should be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)
