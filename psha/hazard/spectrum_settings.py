"""The periods, levels and return periods of a site's spectra."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe import GMPE
from psha.model.job import Job

RETURN_PERIODS_YEARS = (100.0, 200.0, 475.0, 975.0, 2475.0, 4975.0, 9975.0)
MAX_RETURN_PERIODS = 50

_SHORTEST_RETURN_YEARS, _LONGEST_RETURN_YEARS = 1.0, 1e9
# With more return periods than this in the investigation time, a probability rounds towards 1.
_MOST_RETURNS = 25
_USUAL_PERIODS_S = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)
# These ranges are tried in turn. The first holds the spectra of all but the quietest sites.
_LEVEL_RANGES_G = ((1e-4, 32.0), (1e-8, 1000.0))
# Round numbers, evenly spread in their logarithm (the R20 series). At this spacing, a motion read
# off a curve errs by about 0.3% of its rate. Under 0.01 g every other level is enough,
# with an error of about 1%.
_DECADE = (
    1, 1.12, 1.25, 1.4, 1.6, 1.8, 2, 2.24, 2.5, 2.8, 3.15, 3.55, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9,
)  # fmt: skip
_WEAK_DECADES = range(-8, -2)


def classes_of(job: Job) -> list[str]:
    """Return the source classes that have sources, in the logic tree's order."""
    used = {source.source_class for source in job.sources}
    return [name for name in job.logic_tree.classes if name in used]


def used_gmpes(job: Job) -> dict[str, GMPE]:
    """Return the GMPEs of the classes that have sources, by their names in the logic tree."""
    trees = job.logic_tree.classes
    return {name: job.gmpes[name] for each in classes_of(job) for name in trees[each].gmpes}


def has_period(job: Job, period_s: float) -> bool:
    try:
        for gmpe in used_gmpes(job).values():
            gmpe.check_period(period_s)
    except InputError:
        return False
    return True


def shared_periods_s(job: Job) -> list[float]:
    """The usual periods and the job's own, from PGA to the longest that all its GMPEs have."""
    longest_s = min(gmpe.periods_s[-1] for gmpe in used_gmpes(job).values())
    wanted_s = {*map(float, _USUAL_PERIODS_S), *job.settings.periods_s, longest_s}
    return sorted(period_s for period_s in wanted_s if has_period(job, period_s))


def level_sets_g() -> Iterator[list[float]]:
    """Yield intensity levels for hazard curves, then a wider set for a spectrum outside them."""
    levels_g = [
        float(f"{step}e{power}")
        for power in range(-8, 4)
        for step in (_DECADE[::2] if power in _WEAK_DECADES else _DECADE)
    ]
    for lowest_g, highest_g in _LEVEL_RANGES_G:
        yield [level_g for level_g in levels_g if lowest_g <= level_g <= highest_g]


def checked_return_periods(
    given: float | Sequence[float] | None, time_years: float | None = None
) -> Floats:
    """Return the return periods in years, sorted and without repeats.

    `time_years` is the investigation time, if they must be stated as probabilities in it.
    """
    years = RETURN_PERIODS_YEARS if given is None else given
    shortest = _SHORTEST_RETURN_YEARS if time_years is None else time_years / _MOST_RETURNS
    return checked_numbers("return periods", years, (shortest, _LONGEST_RETURN_YEARS), "years")


def poes_of(return_periods_years: float | Sequence[float], time_years: float) -> list[float]:
    """Return the Poisson probability of each return period in an investigation time, falling."""
    years = checked_return_periods(return_periods_years, time_years)
    return list(map(float, -np.expm1(-time_years / years)))


def return_period_of(years: float | None, poe: float | None, time_years: float) -> float | None:
    """Return the one return period in years that a call gives in either way, or None."""
    refuse_both(years, poe)
    if poe is None:
        return years
    if not 0 < poe < 1:
        raise InputError(f"poe: should be between 0 and 1, not {poe:g}")
    return float(-time_years / np.log1p(-poe))


def refuse_both(return_periods_years: object, poes: object) -> None:
    if poes is not None and return_periods_years is not None:
        raise InputError("give either poes or return periods, not both")


def checked_numbers(what: str, given: Any, bounds: tuple[float, float], unit: str) -> Floats:
    try:
        values = np.unique(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{what}: should be numbers, not {given!r}") from None
    if not 1 <= len(values) <= MAX_RETURN_PERIODS:
        raise InputError(f"{what}: give 1 to {MAX_RETURN_PERIODS} of them, not {len(values)}")
    for value in values:
        if not bounds[0] <= value <= bounds[1]:
            low, high = (f"{bound:,.12f}".rstrip("0").rstrip(".") for bound in bounds)
            raise InputError(f"{what}: should be from {low} to {high} {unit}, not {value:g}")
    return values
