"""Keys that are refused, or needed, only with some sources or GMPEs."""

from collections.abc import Mapping

from psha.gmpe import GMPE
from psha.gmpe.minimum_distance import HANGING_WALL_DISTANCES
from psha.io.openquake import keys
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini
from psha.io.openquake.vs30_override import may_be_in_japan
from psha.model.sites import Sites
from psha.site_fields import BASIN_DEPTHS, VS30

_POINT_LIKE = frozenset({"pointSource", "multiPointSource", "areaSource"})


def check_conflicts(
    ini: Ini,
    gmpes: Mapping[str, GMPE],
    sites: Sites | None,
    vs30_is_given: bool,
    findings: Findings,
) -> None:
    """`vs30_is_given` says that the caller has set a Vs30 in place of the job's."""
    for key, tag in keys.OF_ONE_KIND.items():
        if ini.is_on(key) and tag in findings.source_tags:
            findings.unsupported(ini.path, f"{key} with a <{tag}>")
    shifts = ini.flag("shift_hypo") and findings.source_tags & _POINT_LIKE
    for name, gmpe in gmpes.items():
        if ini.is_on("minimum_distance") and gmpe.inputs & HANGING_WALL_DISTANCES:
            findings.unsupported(ini.path, f"minimum_distance with {name}, which takes Rx or Ry0")
        if shifts and any("hypo" in each or "repi" in each for each in gmpe.inputs):
            findings.unsupported(ini.path, "shift_hypo with a GMPE that takes the hypocentre")
    if sites is None:
        return
    inputs = {name for gmpe in gmpes.values() for name in gmpe.inputs}
    if ini.is_on("override_vs30"):
        if inputs & {field.name for field in BASIN_DEPTHS} and may_be_in_japan(sites).any():
            findings.unsupported(ini.path, "override_vs30 in or near Japan, with basin depths")
    elif VS30.name in inputs and not vs30_is_given:
        own_m_s = sites.conditions.get(VS30.name)
        if own_m_s is None or not (own_m_s > 0).all():
            ini.get(VS30.openquake_reference)
