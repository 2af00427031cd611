"""Names of tectonic regions that no source has: misspellings, or remnants of a larger model."""

import difflib
from collections.abc import Collection

from psha.errors import suggestion
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini
from psha.io.openquake.ini_settings import by_region
from psha.io.openquake.source_selection import Selection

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


def check_regions(ini: Ini, selection: Selection, findings: Findings) -> None:
    """Check the regions in the job's limits and selection, and in its source-model tree."""
    for key in filter(ini.is_on, ("maximum_distance", "minimum_magnitude")):
        given = by_region(ini, key)
        unnamed = [region for region in findings.regions if region not in given]
        meant = [*unnamed, "default"] if unnamed and "default" not in given else unnamed
        for name, value in given.items():
            if name == "default" or (
                key == "maximum_distance" and _lacks_gmpes(name, ini, findings)
            ):
                continue
            changed = meant if value != given.get("default") else []
            _check_region(str(name), changed, f"{ini.path}: {key}", findings)
    for name in selection.discarded_regions:
        _check_region(name, findings.regions, f"{ini.path}: discard_trts", findings)
    with_sources = [*findings.regions, *sorted(findings.left_out_regions)]
    for name, where in findings.region_filters:
        if with_sources and name not in with_sources:
            hint = suggestion(name, with_sources)
            findings.missing(f"{where}: no source is in the region '{name}'; {hint}")


def _lacks_gmpes(name: str, ini: Ini, findings: Findings) -> bool:
    """Refuse a maximum distance for a region that the GMPE tree lacks, as OpenQuake does."""
    known = findings.regions_with_gmpes
    excused = by_region(ini, "minimum_magnitude") if ini.is_on("minimum_magnitude") else {}
    if not known or name in known or name in excused:
        return False
    findings.missing(
        f"{ini.path}: maximum_distance: the GMPE logic tree has no region '{name}'; "
        f"{suggestion(str(name), sorted(known))}"
    )
    return True


def _check_region(name: str, passed_over: Collection[str], where: str, findings: Findings) -> None:
    """Refuse a name that seems meant for one of `passed_over`, which it would have changed.

    Any other that matches nothing leaves the answer as it is, and is only noted.
    """
    if name in findings.regions or name in findings.left_out_regions or not findings.regions:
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
