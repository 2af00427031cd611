"""Fractile curves and maps: which trees they are taken over, and how."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.hazard.maps import SIGNIFICANT_G, stored_reading
from psha.hazard.result_checks import is_coarse
from psha.model.branch_sets import BranchedJob
from psha.model.settings import Settings
from psha.uncertainty import combining, realisations
from psha.uncertainty.branch_rates import BranchRates
from psha.uncertainty.terms import Term

USUAL_FRACTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
MOST_FRACTILES = 50
USUAL_SAMPLES, MOST_SAMPLES = 2000, 100_000
USUALLY_ENUMERATED = 5000
MOST_SEED = 2**31 - 1


class Layers(NamedTuple):
    """Curves by (layer, period, level, site) and maps by (layer, poe, period, site).

    The layers are the mean, each fractile, and each fractile's sampling error.
    """

    curves: Floats
    maps_g: Floats
    n_coarse: int


class FractilePlan:
    """It depends on the job's tree and not on its sites, so that every site has the same trees."""

    def __init__(
        self,
        rates: BranchRates,
        settings: Settings,
        fractiles: Sequence[float] | None,
        samples: int | None,
        seed: int,
        interpolate: bool | None,
    ) -> None:
        job, tree = rates.job, rates.tree
        self._rates, self._settings = rates, settings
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

    def _check_ranks(self) -> None:
        outside = ((self._ranks < 0) | (self._ranks >= self._trees.count)).any(axis=0)
        for fractile in self.fractiles[outside]:
            if fractile in (0, 1):
                raise InputError(f"fractiles: a tree that is sampled cannot give {fractile:g}")
            tail = (1 - combining.CONFIDENCE) / 2
            needed = np.ceil(np.log(tail) / np.log1p(-min(fractile, 1 - fractile)))
            raise InputError(
                f"samples: the error of the {fractile:g} fractile cannot be stated from "
                f"{self._trees.count:,}; that takes at least {needed:,.0f}"
            )

    def layers(self, terms: list[Term], n_sites: int) -> Layers:
        rates, settings, count = self._rates, self._settings, len(self.fractiles)
        shape = (n_sites, len(settings.levels_g), len(settings.periods_s))
        mean = np.zeros(shape)
        for term in terms:
            mean[term.sites] += combining.mean_by_motion(term, rates.tree, rates.mean).sum(axis=0)
        # Each fractile, and the two ends of its confidence interval.
        found = np.zeros((3, count, n_sites, mean[0].size))
        for site, cells, by_tree in combining.site_rates(terms, rates.tree, self._trees, n_sites):
            found[:, :, site, cells] = self._fractiles_of(by_tree)
        curves = np.concatenate([mean[None], found.reshape(-1, *shape)]).transpose(0, 3, 2, 1)
        readings = [stored_reading(each, settings) for each in curves]
        maps_g = np.array([reading.motion_g for reading in readings])
        # A sampled fractile is rough by its sampling error, which is stated apart.
        judged = readings[: 1 if self.is_sampled else 1 + count]
        n_coarse = sum(int(is_coarse(reading).sum()) for reading in judged)
        return Layers(_with_errors(curves, count), _with_errors(maps_g, count), n_coarse)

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
    """A tree can have more combinations than a float can count."""
    return str(count) if count < 1e9 else f"{Decimal(count):.1e}"


def _checked(given: Sequence[float]) -> Floats:
    try:
        fractiles = np.unique(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"fractiles: should be numbers such as 0.16, not {given!r}") from None
    if not 1 <= len(fractiles) <= MOST_FRACTILES:
        raise InputError(f"fractiles: give 1 to {MOST_FRACTILES}, not {len(fractiles)}")
    for wrong in fractiles[~((fractiles >= 0) & (fractiles <= 1))]:
        raise InputError(f"fractiles: {wrong:g} is not from 0 to 1; write 84% as 0.84")
    return fractiles


def _whole(name: str, value: object, low: int, high: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not low <= value <= high
    ):
        raise InputError(f"{name}: should be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)
