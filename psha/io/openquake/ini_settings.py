"""A job.ini's levels, probabilities, reference ground and limits, as our settings and classes."""

import math
from collections.abc import Mapping
from typing import Any

from psha.intensity_measure import IntensityMeasure
from psha.io.documents import validate
from psha.io.openquake.calculation import is_event_based, read_truncation
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini
from psha.io.openquake.vs30_override import read_override
from psha.model.logic_tree import StatedClass
from psha.model.settings import Settings
from psha.site_fields import SITE_FIELDS

# OpenQuake's mark for a basin depth that each GMPE should estimate from Vs30.
UNKNOWN_DEPTH = -999.0
_LEVELS = "intensity_measure_types_and_levels"
_DEFAULT_POES_IN_50_YEARS = (0.02, 0.1)
# OpenQuake's values for a first level of 0, for `maximum_distance = magdist`, and for the least
# magnitude that a plain maximum distance holds for.
_LEVEL_FOR_ZERO = 1e-10
_MAGDIST = [[3.0, 0.0], [6.0, 150.0], [10.0, 600.0]]
_LEAST_MAGNITUDE = 2.5


def read_settings(ini: Ini, overrides: Mapping[str, Any], findings: Findings) -> Settings:
    by_period = _levels_by_period(ini, findings)
    years = ini.positive("investigation_time") or ini.number("investigation_time")
    given: dict[str, Any] = {
        "periods_s": list(by_period) or [0.0],
        "levels_g": [level for levels in by_period.values() for level in levels],
        "poes": _poes(ini, years, findings),
        "investigation_time_years": years,
        "truncation_sigma": read_truncation(ini, findings),
        "truncation_sides": "both",
        "geometric_mean": ini.flag("horiz_comp_to_geom_mean"),
    }
    if ini.is_on("minimum_distance"):
        given["minimum_distance_km"] = ini.number("minimum_distance")
    has_levels = any(by_period.values())
    if not has_levels:
        del given["levels_g"]
    settings = validate(Settings, given | _reference_ground(ini, findings), ini.path)
    settings = validate(Settings, settings.model_dump() | dict(overrides), "options")
    own = [by_period.get(period_s, settings.levels_g) for period_s in settings.periods_s]
    if "levels_g" in overrides or not has_levels:
        return settings
    changes: dict[str, Any] = {"levels_g": [level for levels in own for level in levels]}
    # OpenQuake reads each map log-log, off that measure's own levels.
    changes["map_levels_g"] = own
    return validate(Settings, settings.model_dump() | changes, ini.path)


def _poes(ini: Ini, years: float, findings: Findings) -> list[float]:
    if ini.is_on("poes"):
        given = ini.numbers("poes")
        # A lone 1 may be meant as 1%, and is refused later.
        poes = [poe for poe in given if poe not in (0, 1)] or given
        if poes != given and max(poes) < 1:
            findings.note("poes: 0 and 1 have no return period, and so no map")
        return poes
    if not ini.is_on(key := "return_periods"):
        return [1 - (1 - poe) ** (years / 50) for poe in _DEFAULT_POES_IN_50_YEARS]
    if min(ini.numbers(key)) <= 0:
        ini.fail(key, f"should be above 0, not '{ini.get(key)[:60]}'")
    # A simulation's short return periods can be certain within its investigation time.
    poes = [-math.expm1(-years / each) for each in ini.numbers(key)]
    return [poe for poe in poes if poe < 1] or poes


def _given_levels(ini: Ini, findings: Findings) -> Any:
    """The levels by the name of each measure; None for a measure that has none."""
    if ini.is_on(key := "iml_disagg"):
        if _LEVELS in ini:
            ini.fail(key, f"cannot go with {_LEVELS}")
        if not isinstance(given := ini.literal(key), dict):
            ini.fail(key, 'should be like {"PGA": 0.1}')
        return {name: [level] for name, level in given.items()}
    if _LEVELS in ini or not is_event_based(ini):
        return ini.literal(_LEVELS)
    names = ini.words("intensity_measure_types") or ("PGA",)
    findings.note(f"the job has no {_LEVELS}, so {', '.join(names)} get psha's default levels")
    return dict.fromkeys(names)


def _levels_by_period(ini: Ini, findings: Findings) -> dict[float, list[Any]]:
    given = _given_levels(ini, findings)
    if not isinstance(given, dict) or not given:
        ini.fail(_LEVELS, 'should be like {"PGA": [0.1, 0.2], "SA(1.0)": logscale(0.01, 2, 20)}')
    by_period: dict[float, list[Any]] = {}
    for name, levels in given.items():
        measure = IntensityMeasure.from_openquake(str(name))
        if measure is None:
            findings.unsupported(ini.path, f"the IMT {name}")
            continue
        if measure.period_s in by_period:
            ini.fail(_LEVELS, f"has {name} twice")
        if levels is None:
            by_period[measure.period_s] = []
            continue
        if (
            not isinstance(levels, list)
            or not levels
            or not all(isinstance(g, float) for g in levels)
        ):
            ini.fail(_LEVELS, f"{name} needs a list of levels")
        levels[0] = levels[0] or _LEVEL_FOR_ZERO
        # Rounded, so that a level which two measures share is one level.
        by_period[measure.period_s] = [float(f"{level:.12g}") for level in levels]
    return by_period


def _reference_ground(ini: Ini, findings: Findings) -> dict[str, Any]:
    kind = ini.values.get("reference_vs30_type", "inferred")
    if kind not in ("measured", "inferred"):
        ini.fail("reference_vs30_type", f"should be measured or inferred, not '{kind}'")
    ground: dict[str, Any] = {"vs30_measured": kind == "measured"}
    for name, field in SITE_FIELDS.items():
        key = field.openquake_reference
        if key and key in ini and (field.default is not None or ini.number(key) != UNKNOWN_DEPTH):
            ground[name] = ini.number(key) / field.openquake_scale
    if len(override_m_s := read_override(ini)) == 1:
        ground["vs30_m_s"] = override_m_s[0]
    if ini.is_on("reference_backarc"):
        findings.note("every site is in the forearc unless a site model gives it backarc = 1")
    return ground


def read_class(
    ini: Ini, region: str, gmpes: Mapping[str, float], least_magnitude: float, findings: Findings
) -> StatedClass:
    """The class of a region whose sources start at `least_magnitude`."""
    reach = _maximum_distance(ini, region, findings)
    mmin = _minimum_magnitude(ini, region, findings)
    if isinstance(reach, float) and max(mmin, least_magnitude) < _LEAST_MAGNITUDE:
        mmin = _LEAST_MAGNITUDE
        findings.note(f"magnitudes under {mmin:g} are left out, as in OpenQuake")
    fields = {"gmpes": gmpes, "max_distance_km": reach, "mmin": mmin}
    found = validate(StatedClass, fields, f"{ini.path}: region '{region}'")
    by_magnitude = found.max_distance_km
    if isinstance(by_magnitude, tuple) and 0 < found.mmin < by_magnitude[0][0]:
        # OpenQuake then lets the distance grow from nothing at the minimum magnitude.
        return found.model_copy(update={"max_distance_km": ((found.mmin, 0.0), *by_magnitude)})
    return found


def by_region(ini: Ini, key: str) -> dict[Any, Any]:
    """A limit by the name of its region. One that holds everywhere is under "default"."""
    is_magdist = key == "maximum_distance" and ini.get(key) == "magdist"
    given = _MAGDIST if is_magdist else ini.literal(key)
    return given if isinstance(given, dict) else {"default": given}


def _minimum_magnitude(ini: Ini, region: str, findings: Findings) -> float:
    key = "minimum_magnitude"
    given: dict[str, float] = by_region(ini, key) if ini.is_on(key) else {"default": 0.0}
    if not given or not all(isinstance(value, float) for value in given.values()):
        ini.fail(key, 'should be like 5, or {"Active Shallow Crust": 4.5, "default": 5}')
    if region not in given and "default" not in given:
        findings.note(f"{key} has no default, so '{region}' takes the least value, as in OpenQuake")
    return given.get(region, given.get("default", min(given.values())))


def _maximum_distance(ini: Ini, region: str, findings: Findings) -> Any:
    key = "maximum_distance"
    limits = by_region(ini, key)
    try:
        given = {
            name: limit if isinstance(limit, float) else sorted({(m, km) for m, km in limit})
            for name, limit in limits.items()
        }
        longest = max(
            given.values(),
            key=lambda limit: limit if isinstance(limit, float) else max(km for _, km in limit),
        )
    except (TypeError, ValueError):
        ini.fail(key, "should be a distance or a list of (magnitude, distance), for each region")
    if region not in given and "default" not in given:
        findings.note(f"{key} has no default, so '{region}' takes the longest, as in OpenQuake")
    return given.get(region, given.get("default", longest))
