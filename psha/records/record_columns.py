"""Which of a user's columns is which quantity of a record, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from psha.errors import InputError, suggestion
from psha.intensity_measure import IntensityMeasure
from psha.io.table.headings import plain
from psha.io.table.numbers import tidy
from psha.io.table.units import split_unit
from psha.model.fields import LON_RANGE
from psha.records.flatfiles import Flatfile
from psha.records.motions import MOTION_RANGE_G, UNITS_G, motion_column, periods_of
from psha.site_fields import BASIN_DEPTHS, SITE_FIELDS, VS30

FARTHEST_KM = 20_000.0


class Quantity(NamedTuple):
    """A quantity of a record. `bounds` is None for text; `units` has each allowed unit's factor."""

    spellings: str
    bounds: tuple[float, float] | None = None
    units: Mapping[str, float] = {}


class Column(NamedTuple):
    heading: str
    unit: str


_KM, _DEG = {"km": 1.0, "m": 1e-3}, {"deg": 1.0}
_SPEED = {"m/s": 1.0, "km/s": 1e3}
_DISTANCE, _LAT = (0.0, FARTHEST_KM), (-90.0, 90.0)
_MOTION = Quantity("", MOTION_RANGE_G, UNITS_G)
_EVENT = ("event", "eq", "earthquake", "epi", "epicentre", "epicenter", "hypo", "hypocenter")
_STATION = ("station", "sta", "st", "site")


def _coordinate(owners: Sequence[str], *axes: str) -> str:
    return " ".join(f"{of}{axis} {axis}{of}" for of in owners for axis in axes)


QUANTITIES = {
    "name": Quantity("scenario"),
    "event": Quantity("eventid eventno eqid evid earthquake earthquakeid gempa idgempa"),
    "station": Quantity("stationid stationcode sta stasiun kodestasiun"),
    "magnitude": Quantity("mag mw m momentmagnitude magnitudemw magnitudo", (1, 10)),
    "hypo_depth_km": Quantity(
        "depth hypodepth focaldepth hypocenterdepth kedalaman", (-5, 700), _KM
    ),
    "rrup_km": Quantity("rrup rupturedistance clstd", _DISTANCE, _KM),
    "rhypo_km": Quantity("rhypo rhyp hypocentraldistance hypd jarakhiposenter", _DISTANCE, _KM),
    "rjb_km": Quantity("rjb joynerbooredistance", _DISTANCE, _KM),
    "repi_km": Quantity("repi epicentraldistance epid jarakepisenter", _DISTANCE, _KM),
    # A distance of no stated measure serves a scenario, and never a record.
    "distance_km": Quantity("distance dist r jarak", _DISTANCE, _KM),
    "rx_km": Quantity("rx", (-FARTHEST_KM, FARTHEST_KM), _KM),
    "ry0_km": Quantity("ry0", _DISTANCE, _KM),
    "ztor_km": Quantity("ztor", (0, 700), _KM),
    "width_km": Quantity("width rupturewidth", (0, 1000), _KM),
    "strike_deg": Quantity("strike", (0, 360), _DEG),
    "dip_deg": Quantity("dip", (0, 90), _DEG),
    "rake_deg": Quantity("rake", (-180, 180), _DEG),
    "event_lon": Quantity(_coordinate(_EVENT, "lon", "longitude"), LON_RANGE, _DEG),
    "event_lat": Quantity(_coordinate(_EVENT, "lat", "latitude"), _LAT, _DEG),
    "station_lon": Quantity(_coordinate(_STATION, "lon", "longitude"), LON_RANGE, _DEG),
    "station_lat": Quantity(_coordinate(_STATION, "lat", "latitude"), _LAT, _DEG),
    "vs30_m_s": Quantity("vs30", (50, 5000), _SPEED),
    "site_class": Quantity("nehrp nehrpclass kelassitus"),
    **{
        name: Quantity("", field.possible, _KM if field.unit == "km" else {})
        for name, field in SITE_FIELDS.items()
        if field is not VS30
    },
    "mmi": Quantity("intensity intensitymmi intensitas", (1, 12)),
}
_BY_SPELLING = {
    plain(spelling): name
    for name, quantity in QUANTITIES.items()
    for spelling in (re.sub(r"_(km|deg|m_s)$", "", name), *quantity.spellings.split())
}
# Flatfiles give these in metres and programs in kilometres, so neither can be assumed.
_NEED_A_UNIT = [field.name for field in BASIN_DEPTHS]


def quantity_of(name: str) -> Quantity:
    return QUANTITIES.get(name, _MOTION)


def recognised(heading: str) -> tuple[str, str]:
    """The quantity that a heading names and the unit that it states; either may be empty."""
    text = tidy(heading[:200])
    if plain(text) in _BY_SPELLING:
        return _BY_SPELLING[plain(text)], ""
    stem, unit = split_unit(text)
    if measure := IntensityMeasure.parse(stem):
        return measure.heading, unit
    return _BY_SPELLING.get(plain(stem), ""), unit


def named(given: str, option: str) -> tuple[str, str]:
    """Return the quantity and unit that a name in an option stands for, or refuse the name."""
    name, unit = recognised(given)
    if not name:
        hint = suggestion(given, [*QUANTITIES, "pga", "sa_0.2"])
        raise InputError(f"{option}: there is no quantity '{given}'; {hint}")
    return name, unit


def find_columns(
    label: str,
    headings: Sequence[str],
    chosen: Mapping[str, str],
    unit: str | None,
    *,
    of_records: bool,
    flatfile: Flatfile | None = None,
) -> dict[str, Column]:
    """Find the column of each quantity.

    `chosen` gives the heading of a quantity, and `unit` is that of motions which state none.
    """
    found: dict[str, Column] = {}
    for given, wanted in chosen.items():
        name, stated = named(given, "--column")
        heading = find_heading(label, headings, wanted)
        own = split_unit(heading)[1]
        if stated and own in quantity_of(name).units and own != stated:
            raise InputError(f"{label}: '{heading}' is in {own}, but {given} says {stated}")
        if name in found:
            raise InputError(f"--column: {name} is given twice")
        found[name] = Column(heading, stated or own)
    for source in flatfile.sources if flatfile else ():
        found.setdefault(source.name, Column(source.heading, source.unit))
    taken = dict(found)
    for heading in headings:
        if flatfile and heading in flatfile.passed_over:
            continue
        name, stated = recognised(heading)
        is_motion = name not in QUANTITIES or name == "mmi"
        is_read = name not in ("distance_km", "name") if of_records else not is_motion
        if name and is_read and name not in taken and heading not in dict(taken.values()):
            if name in found:
                raise InputError(
                    f"{label}: '{found[name].heading}' and '{heading}' are both {name}; "
                    f"choose with --column {name.removesuffix('_g')}=HEADING"
                )
            found[name] = Column(heading, stated)
    return _with_units(label, found, unit)


def find_heading(label: str, headings: Sequence[str], wanted: str) -> str:
    # A header's second row adds its unit to a heading.
    for alike in (str, tidy, plain, lambda heading: plain(split_unit(heading)[0])):
        if len(matches := [h for h in headings if alike(h) == alike(wanted)]) == 1:
            return matches[0]
    cause = "several columns" if matches else "no column"
    raise InputError(f"{label}: has {cause} '{wanted}'; {suggestion(wanted, headings)}")


def motion_unit(given: str) -> str:
    stem, unit = split_unit(f"pga {tidy(given)}")
    if stem != "pga" or unit not in UNITS_G:
        raise InputError(f"--unit: should be g, gal or m/s2, not '{given}'")
    return unit


def _with_units(label: str, found: Mapping[str, Column], unit: str | None) -> dict[str, Column]:
    motions = [motion_column(period_s) for period_s in periods_of(found)]
    unstated = [name for name in motions if found[name].unit in ("", "m/s", "m", "km")]
    settled = dict(found)
    if unit is not None:
        unit = motion_unit(unit)
        for name in () if unstated else motions:
            if (own := found[name].unit) != unit and own in UNITS_G:
                raise InputError(f"{label}: '{found[name].heading}' is in {own}, not {unit}")
        settled |= {name: Column(found[name].heading, unit) for name in unstated}
    elif unstated:
        listed = ", ".join(f"'{found[name].heading}'" for name in unstated)
        raise InputError(
            f"{label}: what is the unit of {listed}? Give --unit g, gal or m/s2, "
            "or put it in the heading, as in 'PGA (gal)'"
        )
    for name, (heading, stated) in settled.items():
        units = quantity_of(name).units
        if units and stated not in units and (stated or name in _NEED_A_UNIT):
            raise InputError(
                f"{label}: '{heading}' should be in {' or '.join(units)}, and say which"
            )
    return settled
