"""A job.ini's levels, probabilities, reference ground and limits, as our settings and classes."""

from collections.abc import Mapping
from typing import Any

from psha.errors import suggestion
from psha.intensity_measure import IntensityMeasure
from psha.io.documents import validate
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini
from psha.model.logic_tree import StatedClass
from psha.model.settings import Settings
from psha.site_fields import SITE_FIELDS

# OpenQuake's mark for a basin depth that each GMPE should estimate from Vs30.
UNKNOWN_DEPTH = -999.0
_LEVELS = "intensity_measure_types_and_levels"
_DEFAULT_POES_IN_50_YEARS = (0.02, 0.1)


def read_settings(ini: Ini, overrides: Mapping[str, Any], findings: Findings) -> Settings:
    by_period = _levels_by_period(ini, findings)
    years = ini.positive("investigation_time") or ini.number("investigation_time")
    default_poes = [1 - (1 - poe) ** (years / 50) for poe in _DEFAULT_POES_IN_50_YEARS]
    given: dict[str, Any] = {
        "periods_s": list(by_period) or [0.0],
        "levels_g": [level for levels in by_period.values() for level in levels] or [1.0],
        "poes": ini.numbers("poes") if "poes" in ini else default_poes,
        "investigation_time_years": years,
        "truncation_sigma": ini.number("truncation_level"),
        "truncation_sides": "both",
        "geometric_mean": ini.is_on("horiz_comp_to_geom_mean"),
    }
    settings = validate(Settings, given | _reference_ground(ini, findings), ini.path)
    settings = validate(Settings, settings.model_dump() | dict(overrides), "options")
    own = [by_period.get(period_s, settings.levels_g) for period_s in settings.periods_s]
    if "levels_g" in overrides:
        return settings
    changes: dict[str, Any] = {"levels_g": [level for levels in own for level in levels]}
    # OpenQuake reads each map log-log, off that measure's own levels.
    changes["map_levels_g"] = own
    return validate(Settings, settings.model_dump() | changes, ini.path)


def _levels_by_period(ini: Ini, findings: Findings) -> dict[float, list[Any]]:
    given = ini.literal(_LEVELS)
    if not isinstance(given, dict) or not given:
        ini.fail(_LEVELS, 'should be like {"PGA": [0.1, 0.2], "SA(1.0)": logscale(0.01, 2, 20)}')
    by_period = {}
    for name, levels in given.items():
        measure = IntensityMeasure.from_openquake(str(name))
        if measure is None:
            findings.unsupported(ini.path, f"the IMT {name}")
            continue
        if measure.period_s in by_period:
            ini.fail(_LEVELS, f"has {name} twice")
        if (
            not isinstance(levels, list)
            or not levels
            or not all(isinstance(g, float) for g in levels)
        ):
            ini.fail(_LEVELS, f"{name} needs a list of levels")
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
    if ini.is_on("reference_backarc"):
        findings.note("every site is in the forearc unless a site model gives it backarc = 1")
    return ground


def read_class(ini: Ini, region: str, gmpes: Mapping[str, float]) -> StatedClass:
    fields = {"gmpes": gmpes, "max_distance_km": _for_region(ini, "maximum_distance", region)}
    if "minimum_magnitude" in ini:
        fields["mmin"] = _for_region(ini, "minimum_magnitude", region, 0.0)
    found = validate(StatedClass, fields, f"{ini.path}: region '{region}'")
    by_magnitude = found.max_distance_km
    if isinstance(by_magnitude, tuple) and 0 < found.mmin < by_magnitude[0][0]:
        # OpenQuake then lets the distance grow from nothing at the minimum magnitude.
        return found.model_copy(update={"max_distance_km": ((found.mmin, 0.0), *by_magnitude)})
    return found


def _for_region(ini: Ini, key: str, region: str, fallback: float | None = None) -> Any:
    given = ini.literal(key)
    if not isinstance(given, dict):
        return given
    value = given.get(region, given.get("default", fallback))
    if value is None:
        hint = suggestion(region, map(str, given))
        ini.fail(key, f"has no default, and nothing for the region '{region}'; {hint}")
    return value
