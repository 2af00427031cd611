"""The code's map values, Ss, S1 and PGA, step by step from a job's hazard curves on rock."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, Ints
from psha.errors import HazardWarning
from psha.hazard.tiles import Tile
from psha.model.job import Job
from psha.scenario.characteristic import Earthquake, Motion, envelope
from psha.site_fields import GROUND_FIELDS, OPTIONAL_FIELDS, ground_of
from psha.sni.procedure import Procedure
from psha.sni.risk import LEVELS_G, levels_for, risk_targeted_g

PERIODS_S = {"pga": 0.0, "ss": 0.2, "s1": 1.0}
LABELS = {"pga": "PGA", "ss": "Ss", "s1": "S1", "crs": "CRS", "cr1": "CR1"}
RISK_COEFFICIENTS = {"crs": "ss", "cr1": "s1"}
GOVERNS = ("probabilistic", "plateau", "deterministic")
# 2% in 50 years.
MCE_RATE = float(-np.log1p(-0.02) / 50)


class Steps(NamedTuple):
    """One map value at each site. Every motion includes the direction factor; PGA has none.

    Attributes:
        probabilistic_g: Risk-targeted; for PGA, the uniform hazard.
        controlling: The position of the earthquake behind `deterministic_g`; -1 with none in reach.
        governs: A position in GOVERNS.
    """

    uniform_hazard_g: Floats
    probabilistic_g: Floats
    deterministic_g: Floats
    controlling: Ints
    governs: Ints
    value_g: Floats


def on_reference_rock(job: Job, procedure: Procedure) -> Job:
    """The job with the ground, periods and levels that the code's values need, whatever it had."""
    settings, rock_m_s = job.settings, procedure.rock_vs30_m_s
    own = {name for name, values in job.sites.conditions.items() if not np.isnan(values).all()}
    if (job.site_condition("vs30_m_s") != rock_m_s).any() or own & GROUND_FIELDS & OPTIONAL_FIELDS:
        warnings.warn(
            f"the code's map values are for rock of Vs30 {rock_m_s:g} m/s, so the sites' own Vs30 "
            "and basin depths are not used; `psha sni spectrum` applies the site factors",
            HazardWarning,
            stacklevel=2,
        )
    changes = {
        "periods_s": tuple(PERIODS_S.values()),
        "levels_g": levels_for(settings.truncation_sigma),
        "map_levels_g": None,
        "poes": (0.02, 0.1),
        "investigation_time_years": 50.0,
    }
    # A job that is about other ground has that ground's basin depths.
    rock = ground_of(rock_m_s) if settings.vs30_m_s != rock_m_s else {}
    settings = settings.model_copy(update=changes | rock)
    # Lying behind the arc is a matter of the path, not of the ground.
    conditions = {name: job.sites.conditions[name] for name in own - GROUND_FIELDS}
    return replace(job, settings=settings, sites=replace(job.sites, conditions=conditions))


def map_values(
    job: Job,
    annual_rate: Floats,
    uniform_g: Floats,
    earthquakes: list[Earthquake],
    procedure: Procedure,
    threads: int = 1,
) -> dict[str, Steps]:
    """Compute Ss, S1 and PGA step by step, for a job `on_reference_rock`.

    It takes the job's curves by (period, level, site), and its map at 2% in 50 years.
    """
    levels_g, periods_s = np.array(job.settings.levels_g), job.settings.periods_s
    places = Tile.of(job)

    def at_the_cap(earthquake: Earthquake) -> Motion:
        motion = earthquake.motion(places, periods_s)
        return motion._replace(sigma=procedure.cap_sigmas * motion.sigma)

    with ThreadPoolExecutor(threads) as pool:
        strongest = envelope(pool.map(at_the_cap, earthquakes), len(periods_s), len(job.sites))

    factors = dict(zip(("ss", "s1"), procedure.direction_factors, strict=True))
    found = {}
    for name, plateau_g in zip(("ss", "s1", "pga"), procedure.plateaus_g, strict=True):
        row, factor = periods_s.index(PERIODS_S[name]), factors.get(name, 1.0)
        probabilistic_g = uniform_g[row]
        if name != "pga":
            fragility = procedure.beta, procedure.collapse_probability
            probabilistic_g = factor * risk_targeted_g(annual_rate[row], levels_g, *fragility)
        deterministic_g = factor * strongest.p84_g[row]
        found[name] = Steps(
            factor * uniform_g[row],
            probabilistic_g,
            deterministic_g,
            strongest.controlling[row],
            *capped(probabilistic_g, deterministic_g, plateau_g if procedure.cap else np.inf),
        )
    _warn_of_doubts(found)
    return found


def capped(
    probabilistic_g: Floats, deterministic_g: Floats, plateau_g: float
) -> tuple[Ints, Floats]:
    """Return which value governs, and min(probabilistic, max(deterministic, plateau))."""
    cap_g = np.maximum(deterministic_g, plateau_g)
    governs = np.where(probabilistic_g > cap_g, 1 + (deterministic_g > plateau_g), 0)
    return governs, np.minimum(probabilistic_g, cap_g)


def _warn_of_doubts(found: dict[str, Steps]) -> None:
    unknown = np.any([np.isnan(steps.value_g) for steps in found.values()], axis=0)
    bare = np.any([(s.governs > 0) & (s.controlling < 0) for s in found.values()], axis=0)
    for sites, cause in (
        (unknown, f"the hazard is still high at {LEVELS_G[-1]:.3g} g, so a value is NaN"),
        (
            bare,
            "no fault or megathrust is in reach, so the plateau alone caps a value; if the "
            "model leaves its large earthquakes to areas or grids, do without the cap",
        ),
    ):
        if sites.any():
            message = f"at {sites.sum():,} of {len(sites):,} sites {cause}"
            warnings.warn(message, HazardWarning, stacklevel=3)
