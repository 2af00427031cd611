"""What a run checks of its own result."""

import warnings
from itertools import islice
from typing import Any

import numpy as np

from psha.arrays import Bools, Floats, Ints
from psha.errors import HazardWarning
from psha.hazard.maps import SIGNIFICANT_G, TOLERANCE, Reading
from psha.hazard.ranges import Outside, mean_of
from psha.hazard.spot_check import RATE_TOLERANCE
from psha.model.branch_sets import BranchedJob
from psha.model.job import Job
from psha.model.settings import Settings

# How a result's maps were read, as its attribute `map_reading` says.
TRUE_CROSSINGS, ON_NAMED_LEVELS, FROM_STORED_CURVES = "crossing", "log-log", "stored curves"
_RANGE_SITES = 5
_LARGE_SHARE = 0.5
# The two means of branches differ by half the probability times the square of the branches'
# coefficient of variation. For a coefficient of 1, that is 1% at this probability.
_NOTICEABLE_POE = 0.02


def choose_range_sites(maps_g: Floats) -> Ints:
    """Choose sites evenly spaced in rank of hazard, from the significant ones if there are any."""
    significant = _spread(maps_g, _RANGE_SITES, SIGNIFICANT_G)
    return significant if len(significant) else _spread(maps_g, _RANGE_SITES, 0.0)


def _spread(maps_g: Floats, most: int, above_g: float) -> Ints:
    strongest_g = np.nan_to_num(np.fmax.reduce(maps_g, axis=(0, 1)))
    counted = np.flatnonzero(strongest_g > above_g)
    ranked = counted[np.argsort(-strongest_g[counted], kind="stable")]
    count = min(most, len(ranked))
    return np.take(ranked, np.arange(count) * len(ranked) // max(count, 1))


def is_coarse(reading: Reading) -> Bools:
    """The significant values that the levels do not fix to within the tolerance."""
    could_count = reading.motion_g * np.exp(np.minimum(reading.doubt, 50)) > SIGNIFICANT_G
    return np.asarray(could_count & (reading.doubt > TOLERANCE))


def reading_attributes(
    settings: Settings, n_coarse: int, *, stored: bool = False
) -> dict[str, Any]:
    """The attributes that say how maps were read, by a run or from `stored` curves."""
    reading = TRUE_CROSSINGS if settings.map_levels_g is None else ON_NAMED_LEVELS
    return {
        "map_reading": FROM_STORED_CURVES if stored else reading,
        "coarse_map_values": np.int32(n_coarse),
    }


def range_attributes(sites: list[Outside]) -> dict[str, Any]:
    if not sites:
        return {}
    mean = mean_of(sites)
    return {
        "outside_gmpe_ranges_share": mean.share,
        "outside_gmpe_ranges_by_site": np.array([site.share for site in sites]),
        "outside_gmpe_ranges_causes": "; ".join(
            f"{breach.gmpe} with {breach.input} {breach.side} {breach.limit:g} ({share:.0%})"
            for breach, share in islice(mean.by_breach.items(), 3)
            if share >= 0.005
        ),
    }


def warn_of_averaged_rates(job: Job, highest_annual_rate: float) -> None:
    """Warn where OpenQuake would average a job's probabilities, and so give a lower mean."""
    if not isinstance(job, BranchedJob) or job.uses_rates:
        return
    weights = [fork.branch_set.weights for fork in job.forks]
    weights += [tuple(each.gmpes.values()) for each in job.logic_tree.classes.values()]
    poe = -np.expm1(-highest_annual_rate * job.settings.investigation_time_years)
    if poe > _NOTICEABLE_POE and any(np.count_nonzero(each) > 1 for each in weights):
        warnings.warn(
            "the mean averages the branches' rates, as with use_rates = true; without that key "
            "OpenQuake averages their probabilities, so its curves and maps can be a few per cent "
            f"lower at probabilities over {_NOTICEABLE_POE:.0%}, and these curves reach {poe:.0%}",
            HazardWarning,
            stacklevel=4,
        )


def warn_of_doubts(maps_g: Floats, levels_g: tuple[float, ...], found: dict[str, Any]) -> None:
    """Warn of map values beyond the intensity levels, and of what a run's checks have `found`."""
    messages = []
    if n_above := np.isnan(maps_g).sum():
        messages.append(
            f"{n_above:,} map values lie above the highest level, {levels_g[-1]:g} g, "
            "and are NaN; add higher levels"
        )
    if levels_g[0] > SIGNIFICANT_G and (n_below := (maps_g == 0).sum()):
        messages.append(
            f"{n_below:,} map values lie below the lowest level, {levels_g[0]:g} g, "
            "and are 0; add lower levels"
        )
    if n_coarse := found.get("coarse_map_values", 0):
        cure = "add levels about them"
        if found.get("map_reading") == ON_NAMED_LEVELS:
            cure += ", or give --levels in place of the job's, for the true crossings"
        elif found.get("map_reading") == FROM_STORED_CURVES:
            cure = "`psha run` with these probabilities finds the true crossings"
        messages.append(
            f"{n_coarse:,} map values are read between levels that are too coarse for the curve "
            f"there, and may miss its crossing by {TOLERANCE:.0%} or by far more; {cure}"
        )
    if (difference := found.get("spot_check_max_difference", 0)) > TOLERANCE:
        messages.append(
            f"the fast path is {difference:.1%} from the exact one at a spot-checked site; "
            "use the exact path"
        )
    elif (difference := found.get("spot_check_max_rate_difference", 0)) > RATE_TOLERANCE:
        messages.append(
            f"a curve of the fast path is {difference:.1%} from the exact one at a spot-checked "
            "site; use the exact path"
        )
    if (share := found.get("outside_gmpe_ranges_share", 0)) > _LARGE_SHARE:
        messages.append(
            f"{share:.0%} of the hazard comes from outside the GMPEs' ranges, where they may give "
            f"absurd values: {found['outside_gmpe_ranges_causes']}"
        )
    for message in messages:
        warnings.warn(message, HazardWarning, stacklevel=4)
