"""From a validated job to its curves and maps."""

import warnings

import numpy as np
import xarray as xr

from psha.arrays import Floats, Ints
from psha.errors import HazardWarning
from psha.geo import sphere
from psha.hazard.curves import Progress, hazard_curves
from psha.hazard.dataset import result_dataset
from psha.hazard.maps import hazard_maps
from psha.hazard.source_set import source_sets
from psha.model.job import Job
from psha.model.sites import SITE_CONDITIONS

# The fast path's promise: this close to the exact map, wherever that is above this motion.
FAST_TOLERANCE = 0.01
SIGNIFICANT_G = 0.01
_SPOT_CHECK_SITES = 3


def compute(job: Job, *, exact: bool, threads: int, progress: Progress | None) -> xr.Dataset:
    settings, sources = job.settings, source_sets(job)
    xyz = sphere.to_xyz(job.sites.lon, job.sites.lat)
    conditions = {name: job.site_condition(name) for name in SITE_CONDITIONS}
    # With little or no scatter, exceedance is a step, which nodes cannot follow.
    exact = exact or settings.truncation_sigma < 1

    rates = hazard_curves(
        sources, settings, xyz, conditions, exact=exact, threads=threads, progress=progress
    )
    maps_g = hazard_maps(rates, settings)
    _warn_of_short_ladder(maps_g, rates, settings.levels_g)
    result = result_dataset(job, rates, maps_g, exact)

    spots = _choose_spots(maps_g)
    if not exact and len(spots):
        at_spots = {name: values[spots] for name, values in conditions.items()}
        exact_rates = hazard_curves(
            sources, settings, xyz[spots], at_spots, exact=True, threads=threads
        )
        difference = largest_difference(maps_g[..., spots], hazard_maps(exact_rates, settings))
        result.attrs |= {
            "spot_check_lon": job.sites.lon[spots],
            "spot_check_lat": job.sites.lat[spots],
            "spot_check_max_difference": difference,
        }
        if difference > FAST_TOLERANCE:
            _warn(
                f"the fast path is {difference:.1%} from the exact one at a spot-checked site; "
                "use more levels, or the exact path"
            )
    return result


def largest_difference(fast_g: Floats, exact_g: Floats) -> float:
    """The largest relative difference among the significant values of two maps."""
    counted = (exact_g > SIGNIFICANT_G) & ~np.isnan(fast_g)
    return float(np.abs(fast_g[counted] / exact_g[counted] - 1).max(initial=0.0))


def _choose_spots(maps_g: Floats) -> Ints:
    """Sites of the highest, a middling and the lowest significant hazard."""
    strongest_g = np.nan_to_num(maps_g).max(axis=(0, 1))
    ranked = np.argsort(strongest_g, kind="stable")
    ranked = ranked[strongest_g[ranked] > SIGNIFICANT_G]
    count = min(_SPOT_CHECK_SITES, len(ranked))
    return np.take(ranked, np.linspace(0, len(ranked) - 1, count).astype(np.int64))


def _warn_of_short_ladder(maps_g: Floats, rates: Floats, levels_g: tuple[float, ...]) -> None:
    if n_above := np.isnan(maps_g).sum():
        _warn(
            f"{n_above:,} map values lie above the highest level, {levels_g[-1]:g} g, "
            "and are NaN; add higher levels"
        )
    n_below = ((maps_g == 0) & (rates[:, 0] > 0)).sum()
    if n_below and levels_g[0] > SIGNIFICANT_G:
        _warn(
            f"{n_below:,} map values lie below the lowest level, {levels_g[0]:g} g, "
            "and are 0; add lower levels"
        )


def _warn(message: str) -> None:
    warnings.warn(message, HazardWarning, stacklevel=5)
