"""Names of tectonic regions that no source has: misspellings, or remnants of a larger model."""

import difflib
from collections.abc import Collection

from psha.errors import suggestion
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini

# A job often names these regions whether or not its sources do, and some are much alike.
_USUAL = (
    "active shallow crust",
    "stable continental crust",
    "stable shallow crust",
    "subduction interface",
    "subduction intraslab",
    "volcanic",
)
_LIKE, _ALL_BUT_THE_SAME = 0.6, 0.9


def check_regions(ini: Ini, findings: Findings) -> None:
    """Check the regions named in the job's limits, and those that its source-model tree changes."""
    for key, usual in (("maximum_distance", None), ("minimum_magnitude", 0.0)):
        given = ini.literal(key) if key in ini else None
        if not isinstance(given, dict):
            continue
        unnamed = [region for region in findings.regions if region not in given]
        meant = [*unnamed, "default"] if unnamed and "default" not in given else unnamed
        for name, value in given.items():
            if name != "default":
                changed = meant if value != given.get("default", usual) else []
                _check_region(str(name), changed, f"{ini.path}: {key}", findings)
    for name, where in findings.region_filters:
        _check_region(name, findings.regions, where, findings)


def _check_region(name: str, passed_over: Collection[str], where: str, findings: Findings) -> None:
    """Refuse a name that seems meant for one of `passed_over`, which it would have changed.

    Any other that matches nothing leaves the answer as it is, and is only noted.
    """
    if name in findings.regions or not findings.regions:
        return
    is_real = name in findings.regions_with_gmpes or name.lower() in _USUAL
    by_lower_case = {region.lower(): region for region in passed_over}
    cutoff = _ALL_BUT_THE_SAME if is_real else _LIKE
    meant = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    problem = f"no source is in the region '{name}'"
    if meant and name not in findings.regions_with_gmpes:
        findings.missing(f"{where}: {problem}; did you mean '{by_lower_case[meant[0]]}'?")
    elif not is_real:
        item = where.rpartition(": ")[2]
        findings.note(f"{item}: {problem}, so it is not used; {suggestion(name, findings.regions)}")
