"""Where OpenQuake's shortcuts and geometry make its answer differ from ours."""

from psha.geo import sphere
from psha.geo.planes import Rectangles
from psha.io.openquake.findings import Findings
from psha.io.openquake.ini import Ini
from psha.model.job import Job
from psha.model.point_sources import PointLike

_DEFAULT_SHORTCUT_KM = 100.0
# A straight plane of this length lies 5 km below a curved one at its middle.
_LONG_RUPTURE_KM = 500.0
_LENGTH = Rectangles._fields.index("length_km")


def note_long_ruptures(job: Job, findings: Findings) -> None:
    """Say that the Earth's curve tells on the distances to some point source's ruptures."""
    for source in (each for each in job.sources if isinstance(each, PointLike)):
        shapes, mmax = source.ruptures, source.magnitude_range(job.logic_tree)[1]
        length_km = max(
            shapes.rectangle(mmax, plane, shapes.top_km)[_LENGTH] for plane in shapes.planes
        )
        if length_km >= _LONG_RUPTURE_KM:
            findings.note(
                f"source '{source.name}' has ruptures {length_km:,.0f} km long, which follow the "
                "Earth's curve here; OpenQuake's Rrup to them is longer, and its hazard lower"
            )
            return


def note_shortcuts(ini: Ini, job: Job, findings: Findings) -> None:
    """Say that a shortcut is not taken, if OpenQuake would take it for some source and site."""
    if ini.is_on("collapse_gsim_logic_tree"):
        findings.note(
            "collapse_gsim_logic_tree: every GMPE is computed in full, as it is without this key; "
            "OpenQuake's collapsed curves can differ from that by tens of per cent"
        )
    sources = [source for source in job.sources if isinstance(source, PointLike)]
    if not sources:
        return
    ending = "; here every rupture is computed in full, so the two answers can differ widely"
    if ini.is_on("ps_grid_spacing"):
        findings.note(f"ps_grid_spacing: OpenQuake merges distant point sources on a grid{ending}")
        return
    key = "pointsource_distance"
    given = ini.literal(key) if key in ini else _DEFAULT_SHORTCUT_KM
    by_region = given if isinstance(given, dict) else {"default": given}
    # Older versions took lists by magnitude too, which cannot change our hazard either.
    limits_km = {region: km for region, km in by_region.items() if isinstance(km, float)}
    centre, radius_km = sphere.bounding_ball(sphere.to_xyz(job.sites.lon, job.sites.lat))
    for source in sources:
        km = limits_km.get(source.source_class, limits_km.get("default", _DEFAULT_SHORTCUT_KM))
        has_variety = len(source.ruptures.planes) * len(source.ruptures.depths) > 1
        if has_variety and km < job.class_of(source).longest_reach_km:
            farthest_km = sphere.length(source.outline_xyz() - centre).max() + radius_km
            if farthest_km > km:
                findings.note(
                    f"{key}: beyond {km:g} km, OpenQuake gives a point source one mean nodal "
                    f"plane and depth{ending}"
                )
                return
