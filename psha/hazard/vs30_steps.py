"""Steps of a job's GMPEs that lie near its sites' Vs30, and the hazard on their other side."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from psha.arrays import Bools, Floats
from psha.errors import HazardWarning
from psha.gmpe.vs30_scan import find_vs30_breaks, largest_change
from psha.hazard import spectrum_settings
from psha.hazard.calculator import Calculator, needs_exact_path
from psha.hazard.tiles import Tiling
from psha.model.job import Job
from psha.site_fields import SITE_FIELDS, VS30

if TYPE_CHECKING:
    import xarray as xr

# Distances from a step, as shares of the site's Vs30. A study lists values; a run only warns.
NEAR_IN_A_STUDY, NEAR_IN_A_RUN = 0.05, 0.01
# A smaller change in motion cannot be told from the fast path's 1% on each side.
NOTICEABLE_CHANGE = 0.02
_MOST_SIDES = 4  # each costs a hazard run at the site
_REFERENCE_ROCK_M_S = 760.0
_MOST_SPEEDS = 100  # sites with more different Vs30 are a map, of which some must lie by a step
_BESIDE = 1e-9


class Side(NamedTuple):
    """One side of a step, and the GMPEs that step there."""

    step_m_s: float
    is_above: bool
    gmpes: tuple[str, ...]


class Crossing(NamedTuple):
    """The spectra by (return period, period) just beyond a step and just short of it.

    `near_g` is None for a site that lies on the step, since its own spectra are those.
    """

    side: Side
    far_g: Floats
    near_g: Floats | None


def crossings(job: Job, years: Floats) -> list[Crossing]:
    """A crossing for each step near the Vs30 of the job's one site, nearest first."""
    own_m_s, found = job.settings.vs30_m_s, []
    for side in _far_sides(job, np.array([own_m_s]), NEAR_IN_A_STUDY)[:_MOST_SIDES]:
        far_g = _spectra_g(job, _beside(side.step_m_s, side.is_above), years)
        near_g = None
        if side.step_m_s != own_m_s:
            near_g = _spectra_g(job, _beside(side.step_m_s, not side.is_above), years)
        found.append(Crossing(side, far_g, near_g))
    return found


def steps_dataset(
    found: Sequence[Crossing], own_g: Floats, years: Floats, periods_s: Sequence[float]
) -> "xr.Dataset | None":
    """The crossings that move the site's spectra, `own_g`, noticeably; None if none does."""
    # A run only warns, and should not wait for xarray.
    import xarray as xr

    from psha.hazard.variables import described, period_axis, return_period_axis

    kept, changes = [], []
    for crossing in found:
        near_g = own_g if crossing.near_g is None else crossing.near_g
        change = crossing.far_g / np.where(near_g > 0, near_g, np.nan) - 1
        if (np.abs(change) >= NOTICEABLE_CHANGE).any():
            kept.append(crossing)
            changes.append(change)
    if not kept:
        return None
    dims, sides = ("row", "return_period", "period"), [crossing.side for crossing in kept]
    variables = {
        "spectrum": described(
            dims, [each.far_g for each in kept], "uniform hazard spectrum beyond a step", "g"
        ),
        "change": described(dims, changes, "relative change in motion across the step", "1"),
    }
    coordinates = {
        "vs30": described("row", [side.step_m_s for side in sides], "the step's Vs30", "m s-1"),
        "side": described(
            "row",
            ["above" if side.is_above else "below" for side in sides],
            "the side of the step that the site is not on",
        ),
        "gmpes": described("row", [", ".join(side.gmpes) for side in sides], "those that step"),
    }
    return xr.Dataset(variables, coordinates | return_period_axis(years) | period_axis(periods_s))


def warn_of_vs30_steps(job: Job) -> None:
    """Say how many sites lie within 1% of a step. No hazard is computed.

    It passes over a map of Vs30, and over reference rock, which is a convention and has no error.
    """
    vs30_m_s = job.site_condition("vs30_m_s")
    if job.has_vs30_map or (vs30_m_s == _REFERENCE_ROCK_M_S).all():
        return
    speeds_m_s, counts = np.unique(vs30_m_s[vs30_m_s != _REFERENCE_ROCK_M_S], return_counts=True)
    if len(speeds_m_s) > _MOST_SPEEDS:
        return
    steps: dict[float, set[str]] = defaultdict(set)
    for side in _far_sides(job, speeds_m_s, NEAR_IN_A_RUN):
        steps[side.step_m_s].update(side.gmpes)
    if not steps:
        return
    near = np.any([_is_near(speeds_m_s, step_m_s, NEAR_IN_A_RUN) for step_m_s in steps], axis=0)
    listed = [f"{v:g} m/s in {', '.join(sorted(steps[v]))}" for v in sorted(steps)]
    warnings.warn(
        f"at {counts[near].sum():,} of {len(vs30_m_s):,} sites, Vs30 is within "
        f"{NEAR_IN_A_RUN:.0%} of a step in a GMPE ({'; '.join(listed)}), so a slightly different "
        "Vs30 may give a very different hazard; `psha site` gives the values on the other side",
        HazardWarning,
        stacklevel=3,
    )


def _far_sides(job: Job, speeds_m_s: Floats, share: float) -> list[Side]:
    """Return the far side of each step within this share of any of these Vs30, nearest first."""
    settings, classes = job.settings, job.logic_tree.classes
    conditions = {name: getattr(settings, name) for name in SITE_FIELDS}
    lowest_m_s, highest_m_s = VS30.bounds
    range_m_s = (
        max(float(speeds_m_s.min()) * (1 - share - _BESIDE), lowest_m_s),
        min(float(speeds_m_s.max()) * (1 + share + _BESIDE), highest_m_s),
    )
    weighted = {
        job.gmpes[name].name: job.gmpes[name]
        for each in spectrum_settings.classes_of(job)
        for name, weight in classes[each].gmpes.items()
        if weight > 0
    }
    found: dict[tuple[float, bool], list[str]] = defaultdict(list)
    for name, gmpe in sorted(weighted.items()):
        for step_m_s, is_step in find_vs30_breaks(gmpe, settings.periods_s, conditions, range_m_s):
            near_m_s = speeds_m_s[_is_near(speeds_m_s, step_m_s, share)]
            for is_above in (False, True) if is_step else ():
                far_m_s = _beside(step_m_s, is_above)
                # A site on the step itself is on one side or the other, as the GMPE decides.
                starts_m_s = [step_m_s] if step_m_s in near_m_s else []
                if (near_m_s < step_m_s if is_above else near_m_s > step_m_s).any():
                    starts_m_s.append(_beside(step_m_s, not is_above))
                if lowest_m_s <= far_m_s <= highest_m_s and any(
                    largest_change(gmpe, settings.periods_s, conditions, start_m_s, far_m_s)
                    >= NOTICEABLE_CHANGE / 2  # a change in sigma counts about twice
                    for start_m_s in starts_m_s
                ):
                    found[step_m_s, is_above].append(name)
    sides = [Side(*where, tuple(names)) for where, names in found.items()]
    return sorted(sides, key=lambda side: np.abs(side.step_m_s / speeds_m_s - 1).min())


def _is_near(speeds_m_s: Floats, step_m_s: float, share: float) -> Bools:
    return np.abs(speeds_m_s - step_m_s) <= share * speeds_m_s


def _beside(step_m_s: float, is_above: bool) -> float:
    return step_m_s * (1 + _BESIDE if is_above else 1 - _BESIDE)


def _spectra_g(job: Job, vs30_m_s: float, years: Floats) -> Floats:
    """The spectra on this Vs30. A run's checks are skipped, since it is not the site's."""
    for levels_g in spectrum_settings.level_sets_g():
        changes = {"vs30_m_s": vs30_m_s, "levels_g": tuple(levels_g), "map_levels_g": None}
        moved = replace(job, settings=job.settings.model_copy(update=changes))
        exact = needs_exact_path(job)
        tiling = Tiling(moved, exact=exact)
        calculator = Calculator(moved, tiling.bounding_ball(), 1 / years)
        uhs_g: Floats = calculator.curves(tiling.tile(tiling.sites[0]), exact).maps_g[0]
        if (uhs_g > 0).all():
            break
    return uhs_g
