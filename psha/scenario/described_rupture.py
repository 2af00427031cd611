"""An earthquake that a user describes: a plane about a hypocentre, with a class's GMPEs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from psha.errors import InputError, suggestion
from psha.geo import sphere
from psha.geo.surface import Surface
from psha.gmpe.base import GMPE, SETTINGS
from psha.hazard.spectrum_settings import classes_of
from psha.model.fields import Depth, Latitude, Longitude, Magnitude, Name, Number, Rake, Record
from psha.model.job import Job
from psha.model.rupture_area import area_relation
from psha.model.ruptures import SurfaceRuptures, sliding_ruptures
from psha.scenario.characteristic import Earthquake

_PATCH_KM = 20.0
# By the setting of the GMPEs: the relation for the area, and the greatest width down dip in km.
_SIZES = {
    "interface": ("strasser_interface", 200.0),
    "slab": ("strasser_intraslab", 60.0),
}
_ASPECT_RATIO = 2.0
_CRUST_THICKNESS_KM = 20.0


class DescribedRupture(Record):
    """A user's rupture, with its hypocentre at `lon`, `lat` and `depth_km`.

    It dips to the right of its strike.
    """

    name: Name = "Described rupture"
    source_class: Name | None = Field(None, alias="class")
    magnitude: Magnitude
    lon: Longitude
    lat: Latitude
    depth_km: Depth
    strike_deg: Annotated[Number, Field(ge=0, le=360)]
    dip_deg: Annotated[Number, Field(ge=1, le=90)]
    rake_deg: Rake
    length_km: Annotated[Number, Field(ge=0.01, le=2000)] | None = None
    width_km: Annotated[Number, Field(ge=0.01, le=400)] | None = None

    def earthquake(self, job: Job) -> Earthquake:
        name = self._class_in(job)
        tree = job.logic_tree.classes[name]
        gmpes = tuple((job.gmpes[gmpe], weight) for gmpe, weight in tree.gmpes.items() if weight)
        return Earthquake(
            name=self.name,
            source_class=name,
            magnitude=self.magnitude,
            ruptures=self._ruptures(*self._size_km(_setting(gmpes))),
            gmpes=gmpes,
            fixed_sigma=tree.mean_sigma,
            reach_km=tree.longest_reach_km,
        )

    def _class_in(self, job: Job) -> str:
        classes = classes_of(job)
        if self.source_class is None and len(classes) == 1:
            return classes[0]
        if self.source_class is None:
            listed = ", ".join(classes)
            raise InputError(f"rupture: needs a class, whose GMPEs it takes; choose from {listed}")
        for name in classes:
            if name.casefold() == self.source_class.casefold():
                return name
        hint = suggestion(self.source_class, classes)
        raise InputError(f"rupture: the job has no class '{self.source_class}'; {hint}")

    def _size_km(self, setting: str) -> tuple[float, float]:
        """Return length and width. One not given follows from the median area for the magnitude."""
        crustal = "wells_coppersmith", _CRUST_THICKNESS_KM / np.sin(np.radians(self.dip_deg))
        relation, widest_km = _SIZES.get(setting, crustal)
        area_km2 = area_relation(relation)(self.magnitude, self.rake_deg)
        usual_km = (
            area_km2 / self.length_km if self.length_km else (area_km2 / _ASPECT_RATIO) ** 0.5
        )
        width_km = self.width_km or min(usual_km, widest_km)
        length_km = self.length_km or area_km2 / width_km
        if length_km > 2000:
            raise InputError(
                f"rupture: magnitude {self.magnitude:g} on a plane {width_km:.3g} km wide is "
                f"{length_km:,.0f} km long; check its class, or give its length and width"
            )
        return length_km, width_km

    def _ruptures(self, length_km: float, width_km: float) -> SurfaceRuptures:
        """Return the plane centred on the hypocentre, moved down dip to stay below the ground."""
        strike, dip = np.radians([self.strike_deg, self.dip_deg])
        epicentre_xyz = sphere.to_xyz(self.lon, self.lat)
        east, north = sphere.east_north(epicentre_xyz)
        along = np.sin(strike) * east + np.cos(strike) * north
        right = np.cos(strike) * east - np.sin(strike) * north
        top_km = -min(width_km / 2, self.depth_km / np.sin(dip))
        down_km = top_km + np.linspace(0, width_km, int(width_km / _PATCH_KM) + 2)
        along_km = np.linspace(-length_km / 2, length_km / 2, int(length_km / _PATCH_KM) + 2)
        above_xyz = epicentre_xyz + np.outer(along_km, along)
        above_xyz = above_xyz + np.outer(down_km * np.cos(dip), right)[:, None]
        depths_km = np.maximum(self.depth_km + down_km * np.sin(dip), 0)
        surface = Surface(sphere.at_depth(above_xyz, depths_km[:, None]))
        ruptures = sliding_ruptures(
            surface,
            np.array([[0, surface.n_rows, surface.n_columns, self.magnitude, 1.0]]),
            rake_deg=self.rake_deg,
            dip_deg=self.dip_deg,
            hypo_depth_km=self.depth_km,
        )
        return replace(
            ruptures, hypocentres_xyz=sphere.at_depth(epicentre_xyz[None], self.depth_km)
        )


def _setting(gmpes: Sequence[tuple[GMPE, float]]) -> str:
    """Return the tectonic setting whose GMPEs weigh most, or the crust if no model names one."""

    def weight_of(setting: str) -> float:
        return sum(
            weight
            for gmpe, weight in gmpes
            if gmpe.region.removeprefix("distant ").startswith(SETTINGS[setting])
        )

    return max(SETTINGS, key=weight_of)
