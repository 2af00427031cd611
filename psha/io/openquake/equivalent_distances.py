"""What `reqv_file` does in OpenQuake 3.26: point and area sources become bare points."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from psha.errors import suggestion
from psha.io.documents import beside
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini
from psha.io.openquake.source_versions import Version
from psha.model.point_sources import HypoDepth, NodalPlane, RuptureShapes


def collapsed_to_points(versions: list[Version], ini: Ini, findings: Findings) -> list[Version]:
    """Collapse the distributed sources of each region that has a table of equivalent distances."""
    regions = _regions_with_tables(ini, findings)
    exempt = exempt_ids(ini)
    if unknown := exempt - {version.draft.id for version in versions} - findings.left_out_ids:
        findings.missing(f"{ini.path}: reqv_ignore_sources: no source has the id '{min(unknown)}'")
    collapse, changed, found = cache(_as_point), set(), []
    for version in versions:
        draft = version.draft
        shapes = draft.fields.get("ruptures")
        if draft.region in regions and isinstance(shapes, RuptureShapes) and draft.id not in exempt:
            draft = replace(draft, fields=draft.fields | {"ruptures": collapse(shapes)})
            changed.add(draft.region)
        found.append(version._replace(draft=draft))
    if changed:
        findings.note(
            f"reqv_file: the point and area sources of {', '.join(sorted(changed))} become points"
            " with one mean plane and depth. The table's equivalent distances are not used by"
            " OpenQuake 3.26, nor here, so these ruptures have no size, and the hazard near them is"
            " lower than the table was meant to give. Without reqv_file they keep their size"
        )
    return found


def exempt_ids(ini: Ini) -> frozenset[str]:
    """The ids in `reqv_ignore_sources`."""
    return frozenset(re.findall(r"""[^\s,\[\]"']+""", ini.values.get("reqv_ignore_sources", "")))


def _regions_with_tables(ini: Ini, findings: Findings) -> set[str]:
    by_lower_case = {region.lower(): region for region in findings.regions}
    files = {by_lower_case.get(key, key): file for key, file in ini.reqv_section.items()}
    if ini.is_on(key := "reqv_file"):
        given = ini.literal(key)
        if not isinstance(given, dict) or not all(isinstance(f, str) for f in given.values()):
            ini.fail(key, 'should be like {"Active Shallow Crust": "lookup.hdf5"}')
        files |= given
    for region, file in files.items():
        beside(ini.path, file)  # OpenQuake too refuses a table that is missing
        if region not in findings.regions:
            hint = suggestion(str(region), findings.regions)
            findings.note(f"reqv_file: no source is in the region '{region}'; {hint}")
    return set(files)


def _as_point(shapes: RuptureShapes) -> RuptureShapes:
    """Collapse rupture shapes to a point with the mean nodal plane and depth.

    The means are arithmetic, as in OpenQuake: rakes of 90 and -90 degrees give 0.
    """
    angles_deg = [(plane.strike_deg, plane.dip_deg, plane.rake_deg) for plane in shapes.planes]
    strike, dip, rake = np.average(angles_deg, 0, [p.weight for p in shapes.planes]).round(9)
    depths_km = [depth.depth_km for depth in shapes.depths]
    depth_km = np.average(depths_km, weights=[depth.weight for depth in shapes.depths])
    plane = NodalPlane(strike_deg=float(strike), dip_deg=float(dip), rake_deg=float(rake))
    depth = HypoDepth(depth_km=float(np.clip(depth_km, min(depths_km), max(depths_km))))
    changes = {"scaling": "point", "aspect_ratio": 1.0, "planes": (plane,), "depths": (depth,)}
    return shapes.model_copy(update=changes)
