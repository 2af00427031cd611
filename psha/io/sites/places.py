"""Places by name: a job's own, and then Indonesia's towns from `towns.csv`."""

import csv
import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.errors import InputError
from psha.geo.sphere import arc_km, to_xyz
from psha.model.sites import Sites

# Beyond this a site is not in Indonesia's neighbourhood, and its nearest town says nothing.
_FARTHEST_TOWN_KM = 1000.0
_PROVINCE_NAMES = {
    "DKI Jakarta": ("Jakarta", "DKI"),
    "DI Yogyakarta": ("Yogyakarta", "DIY", "Jogja"),
    "Jawa Barat": ("Jabar", "West Java"),
    "Jawa Tengah": ("Jateng", "Central Java"),
    "Jawa Timur": ("Jatim", "East Java"),
    "Sumatera Utara": ("Sumut", "Sumatra Utara", "North Sumatra"),
    "Sumatera Barat": ("Sumbar", "Sumatra Barat", "West Sumatra"),
    "Sumatera Selatan": ("Sumsel", "Sumatra Selatan", "South Sumatra"),
    "Kepulauan Riau": ("Kepri", "Riau Islands"),
    "Kepulauan Bangka Belitung": ("Babel", "Bangka Belitung"),
    "Kalimantan Barat": ("Kalbar", "West Kalimantan"),
    "Kalimantan Tengah": ("Kalteng", "Central Kalimantan"),
    "Kalimantan Selatan": ("Kalsel", "South Kalimantan"),
    "Kalimantan Timur": ("Kaltim", "East Kalimantan"),
    "Kalimantan Utara": ("Kaltara", "North Kalimantan"),
    "Nusa Tenggara Barat": ("NTB", "West Nusa Tenggara"),
    "Nusa Tenggara Timur": ("NTT", "East Nusa Tenggara"),
    "Sulawesi Utara": ("Sulut", "North Sulawesi"),
    "Sulawesi Tengah": ("Sulteng", "Central Sulawesi"),
    "Sulawesi Barat": ("Sulbar", "West Sulawesi"),
    "Sulawesi Selatan": ("Sulsel", "South Sulawesi"),
    "Sulawesi Tenggara": ("Sultra", "Southeast Sulawesi"),
    "Maluku Utara": ("Malut", "North Maluku"),
    "Papua Barat": ("West Papua",),
    "Papua Barat Daya": ("Southwest Papua",),
    "Papua Tengah": ("Central Papua",),
    "Papua Selatan": ("South Papua",),
    "Papua Pegunungan": ("Highland Papua",),
}


@dataclass(frozen=True)
class Place:
    """A named point. One of a job's own has no province, and may have its ground's conditions.

    `number` tells apart the namesakes within one province, from 1 for the largest; others have 0.
    """

    name: str
    lon: float
    lat: float
    province: str = ""
    other_names: tuple[str, ...] = ()
    number: int = 0
    conditions: Mapping[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The name with its province, since the user may mean a namesake that we lack."""
        if not self.province:
            return self.name
        return f"{self.name}, {self.province}" + (f" {self.number}" if self.number else "")


def find_place(name: str, own: Sites | None = None) -> Place:
    """The place that a name stands for, whatever its letter case, spaces and hyphens.

    Args:
        name: Such as "Cianjur", or "Depok, Jawa Barat" where towns share a name.
        own: A job's or a result's places, which are tried before Indonesia's towns.

    Raises:
        InputError: No place has the name, or several have. The message lists the candidates.
    """
    name = str(name).strip()
    listed = _listed(own)
    found = [place for place in listed if place.name == name]
    for spelling in (name, re.sub(r"(?i)^kota\s+", "", name)):
        found = found or _called(spelling, listed) or _called(spelling, towns())
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(_ambiguous(name, found))
    raise InputError(f"place: there is no '{name}'; {_advice(name, (*listed, *towns()))}")


def nearest_town(lon: float, lat: float) -> tuple[Place, float] | None:
    """The nearest of Indonesia's towns and its distance in km, or None far from them all."""
    distance_km = arc_km(to_xyz(lon, lat), _towns_xyz())
    nearest = int(np.argmin(distance_km))
    if distance_km[nearest] > _FARTHEST_TOWN_KM:
        return None
    return towns()[nearest], float(distance_km[nearest])


def town_fields(lon: ArrayLike, lat: ArrayLike) -> dict[str, Any]:
    """`nearest_town` and `nearest_town_km` of one site, for attributes and JSON.

    It is empty for several sites, and for one that is far from Indonesia.
    """
    nearest = nearest_town(np.ravel(lon)[0], np.ravel(lat)[0]) if np.size(lon) == 1 else None
    if nearest is None:
        return {}
    return {"nearest_town": nearest[0].label, "nearest_town_km": round(nearest[1], 1)}


def town_line(fields: Mapping[str, Any]) -> str:
    """The line that commands print for `town_fields`; empty if there is no town."""
    if not fields.get("nearest_town"):
        return ""
    return f"Nearest town: {fields['nearest_town']}, {fields['nearest_town_km']:.1f} km away"


@cache
def towns() -> tuple[Place, ...]:
    """Return Indonesia's towns, largest first."""
    lines = Path(__file__).with_name("towns.csv").read_text(encoding="utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    keys = [(_plain(name), province) for name, province, *_ in rows]
    total, seen = Counter(keys), Counter[tuple[str, str]]()
    found = []
    for key, (name, province, lon, lat, others) in zip(keys, rows, strict=True):
        seen[key] += 1
        other_names = tuple(others.split("|")) if others else ()
        number = seen[key] if total[key] > 1 else 0
        found.append(Place(name, float(lon), float(lat), province, other_names, number))
    return tuple(found)


@cache
def _towns_xyz() -> Floats:
    return to_xyz([town.lon for town in towns()], [town.lat for town in towns()])


def _listed(own: Sites | None) -> tuple[Place, ...]:
    if own is None:
        return ()
    return tuple(
        Place(
            name,
            float(own.lon[number]),
            float(own.lat[number]),
            conditions={key: v[number] for key, v in own.conditions.items() if v[number] >= 0},
        )
        for number, name in enumerate(own.names or ())
        if name
    )


def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text)).casefold()


def _called(name: str, places: tuple[Place, ...]) -> list[Place]:
    wanted = _plain(name)
    found = []
    for place in places:
        for own in map(_plain, (place.name, *place.other_names)):
            if wanted.startswith(own) and wanted.removeprefix(own) in _endings(place):
                found.append(place)
                break
    return found


def _endings(place: Place) -> set[str]:
    """The texts that may follow a place's name: its province, and then its number."""
    provinces = set(map(_plain, (place.province, *_PROVINCE_NAMES.get(place.province, ()))))
    numbered = {f"{province}{place.number}" for province in provinces if place.number}
    return {"", *provinces, *numbered}


def _ambiguous(name: str, found: list[Place]) -> str:
    cure = "give the lon and lat of the one you mean"
    if found[0].province:
        cure = "give one of these in full, or lon and lat"
    rows = [f"  '{place.label}' (lon {place.lon:g}, lat {place.lat:g})" for place in found]
    return "\n".join([f"place: {len(found)} have the name '{name}'; {cure}:", *rows])


def _advice(name: str, places: tuple[Place, ...]) -> str:
    town = re.sub(r"(?i)^(kota|kabupaten|kecamatan|kab|kec)\b\W*", "", name.partition(",")[0])
    wanted = _plain(town)
    by_name: dict[str, Place] = {}
    for place in places:
        by_name.setdefault(_plain(place.name), place)
    keys = difflib.get_close_matches(wanted, by_name, n=3, cutoff=0.8)
    keys += [key for key in by_name if len(wanted) > 2 and wanted in key]
    keys += [key for key in by_name if len(key) > 3 and wanted.startswith(key)]
    like = [*_called(town, places), *(by_name[key] for key in keys)]
    labels = [f"'{label}'" for label in dict.fromkeys(place.label for place in like)][:3]
    incomplete = "as the table lacks some towns, even seats of regencies"
    if labels:
        return f"did you mean {' or '.join(labels)}? If not, give lon and lat, {incomplete}"
    return f"give a town's name (for a regency, its seat's), or lon and lat, {incomplete}"
