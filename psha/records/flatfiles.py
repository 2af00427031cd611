"""The published flatfiles of NGA-West2 and ESM: which of their columns is which quantity."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from psha.io.table.headings import plain
from psha.io.table.numbers import EMPTY
from psha.records.motions import motion_column


class Source(NamedTuple):
    """A column that gives a quantity, in the rows that no earlier source has filled.

    Attributes:
        codes: The number that each of its words stands for.
        only_where: A heading, and what the row must have under it.
        note: Said to the user, with the count of rows, if it fills any.
    """

    name: str
    heading: str
    unit: str = ""
    codes: Mapping[str, str] | None = None
    only_where: tuple[str, str] | None = None
    note: str = ""


class Layout(NamedTuple):
    """A flatfile's layout, which a file is taken to have if it has two of the `marks`.

    `motions` matches PGA's heading, or a period.
    """

    title: str
    marks: Sequence[str]
    motions: str
    motion_unit: str
    sources: Sequence[Source]
    misleading: Sequence[str] = ()


_PLANE = "Fault Plane (1, 2, X)"
_NGA_WEST2 = Layout(
    "an NGA-West2 flatfile",
    (
        "Record Sequence Number",
        "Vs30 (m/s) selected for analysis",
        "Joyner-Boore Dist. (km)",
        "Preferred NEHRP Based on Vs30",
    ),
    r"pga \(g\)|t(\d+\.\d+)s|sa\((\d+\.\d+)\)",
    "g",
    (
        # PEER's own headings, and those of the copies that OpenQuake's tools read.
        Source("event", "EQID"),
        Source("station", "Station Name"),
        Source("station", "Station ID"),
        Source("magnitude", "Earthquake Magnitude"),
        Source("hypo_depth_km", "Hypocenter Depth (km)"),
        Source("rjb_km", "Joyner-Boore Dist. (km)"),
        Source("ztor_km", "Depth to Top Of Fault Rupture Model"),
        Source("width_km", "Fault Rupture Width (km)"),
        *(
            Source(f"{angle}_deg", f"Nodal Plane {plane} {heading} (deg)", only_where=only_where)
            for plane, only_where in ((2, (_PLANE, "2")), (1, None))
            for angle, heading in (("strike", "Strike"), ("dip", "Dip"), ("rake", "Rake Angle"))
        ),
        Source("rake_deg", "Rake Angle (deg)"),
        Source("event_lat", "Epicenter Latitude (deg, positive N)"),
        Source("event_lon", "Epicenter Longitude (deg, positive E)"),
        Source("station_lat", "Station Latitude (deg positive N)"),
        Source("station_lon", "Station Longitude (deg positive E)"),
        Source("vs30_m_s", "Vs30 (m/s) selected for analysis"),
        Source("vs30_m_s", "Preferred Vs30 (m/s)"),
        Source("vs30_measured", "Measured(1)/Inferred(2) Class", codes={"1": "1", "2": "0"}),
        Source("z1pt0_km", "Northern CA/Southern CA - H11 Z1 (m)", "m"),
        Source("z2pt5_km", "Northern CA/Southern CA - H11 Z2.5 (m)", "m"),
        Source("z1pt0_km", "Z1 (m)", "m"),
        Source("z2pt5_km", "Z2.5 (m)", "m"),
        Source(
            "backarc",
            "Forearc/Backarc for subduction events",
            codes={"forearc": "0", "backarc": "1"},
        ),
    ),
    # This column is signed, and unlike Ry0 it is not 0 beside the rupture.
    misleading=("Ry0 (km)",),
)
_ESM = Layout(
    "an ESM flatfile",
    ("ev_depth_km", "vs30_m_sec", "epi_dist", "rotD50_pga"),
    r"rotd50_pga|rotd50_t(\d+_\d+)",
    "gal",
    (
        Source("event", "event_id"),
        Source("station", "station_code"),
        Source("magnitude", "Mw"),
        Source("magnitude", "EMEC_Mw", note="Mw from EMEC_Mw"),
        Source("hypo_depth_km", "ev_depth_km"),
        Source("event_lat", "ev_latitude"),
        Source("event_lon", "ev_longitude"),
        Source("station_lat", "st_latitude"),
        Source("station_lon", "st_longitude"),
        Source("repi_km", "epi_dist"),
        Source("rjb_km", "JB_dist"),
        Source("rrup_km", "rup_dist"),
        Source("rx_km", "Rx_dist"),
        Source("ry0_km", "Ry0_dist"),
        Source("ztor_km", "es_z_top"),
        Source("width_km", "es_width"),
        Source("strike_deg", "es_strike"),
        Source("dip_deg", "es_dip"),
        Source("rake_deg", "es_rake"),
        Source(
            "rake_deg",
            "fm_type_code",
            codes={"ss": "0", "tf": "90", "nf": "-90"},
            note="rake from the style of faulting",
        ),
        Source("vs30_m_s", "vs30_m_sec"),
        Source("vs30_m_s", "vs30_m_sec_WA", note="Vs30 from the slope of the ground"),
    ),
)


class Flatfile(NamedTuple):
    """A layout as one file has it: `sources` are those that it has, under its own headings."""

    title: str
    sources: list[Source]
    passed_over: set[str]


def flatfile_of(headings: Sequence[str]) -> Flatfile | None:
    own = {plain(heading): heading for heading in reversed(headings)}
    for layout in (_NGA_WEST2, _ESM):
        if sum(plain(mark) in own for mark in layout.marks) >= 2:
            sources = [*_present(layout, own), *_motions(layout, headings)]
            misleading = {own[key] for key in map(plain, layout.misleading) if key in own}
            return Flatfile(layout.title, sources, misleading)
    return None


def merged_cells(
    sources: Sequence[Source], cells: Mapping[str, Sequence[str]]
) -> tuple[Sequence[str], list[str]]:
    """Merge one quantity's `cells` from under several headings.

    Return them with notes for the user.
    """
    first, *later = sources
    if not later and not first.codes and not first.only_where:
        return cells[first.heading], []
    merged, notes = [""] * len(cells[first.heading]), []
    # A row whose plane is the second must not take the first's angles.
    settled = [False] * len(merged)
    for source in sources:
        count = 0
        for row, cell in enumerate(cells[source.heading]):
            if settled[row]:
                continue
            if source.only_where and cells[source.only_where[0]][row] != source.only_where[1]:
                continue
            value = source.codes.get(cell.lower(), "") if source.codes else cell
            if source.only_where or value.lower() not in EMPTY:
                merged[row], settled[row], count = value, True, count + 1
        if count and source.note:
            notes.append(f"{source.note} in {count:,} rows")
    return merged, notes


def _present(layout: Layout, own: Mapping[str, str]) -> Iterator[Source]:
    for source in layout.sources:
        if not (heading := own.get(plain(source.heading))):
            continue
        if source.only_where is None:
            yield source._replace(heading=heading)
        elif tested := own.get(plain(source.only_where[0])):
            yield source._replace(heading=heading, only_where=(tested, source.only_where[1]))


def _motions(layout: Layout, headings: Sequence[str]) -> Iterator[Source]:
    for heading in headings:
        if match := re.fullmatch(layout.motions, heading.lower()):
            period_s = float(next(filter(None, match.groups()), "0").replace("_", "."))
            yield Source(motion_column(period_s), heading, layout.motion_unit)
