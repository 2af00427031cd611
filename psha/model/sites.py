"""Where hazard is computed: a regular grid, or a list of places."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from psha.arrays import Floats
from psha.model.fields import Latitude, Longitude, Number, Record

MAX_SITES = 20_000_000


@dataclass(frozen=True)
class Sites:
    """Sites in input order, or a grid's row by row from the south-west.

    `conditions` has any of SITE_FIELDS, with 1 for true and NaN for the job's own setting.
    """

    lon: Floats
    lat: Floats
    conditions: Mapping[str, Floats] = field(default_factory=dict)
    names: tuple[str, ...] | None = None
    grid: "SiteGrid | None" = None

    def __len__(self) -> int:
        return len(self.lon)


class SiteGrid(Record):
    """Nodes from the south-west corner to the north-east one, both included."""

    west: Longitude
    east: Longitude
    south: Latitude
    north: Latitude
    spacing_deg: Annotated[Number, Field(ge=1e-5, le=90)]

    @model_validator(mode="after")
    def _check_extent(self) -> Self:
        if self.east < self.west:
            raise ValueError("east is less than west; to cross 180 degrees, write 170 to 190")
        if self.north < self.south:
            raise ValueError("north is less than south")
        n_sites = 1
        for sides, span in (("west to east", self.east - self.west),
                            ("south to north", self.north - self.south)):  # fmt: skip
            n_steps = span / self.spacing_deg
            if abs(n_steps - round(n_steps)) > 1e-3:
                raise ValueError(f"{sides} is not a whole number of steps of {self.spacing_deg:g}")
            n_sites *= round(n_steps) + 1
        if n_sites > MAX_SITES:
            raise ValueError(f"the grid has {n_sites:,} sites, and the limit is {MAX_SITES:,}")
        return self

    @property
    def lon(self) -> Floats:
        return self._axis(self.west, self.east)

    @property
    def lat(self) -> Floats:
        return self._axis(self.south, self.north)

    def _axis(self, first: float, last: float) -> Floats:
        # Rounded, so that a user's `sel(lon=106.8)` finds its node.
        return np.linspace(first, last, round((last - first) / self.spacing_deg) + 1).round(10)

    def sites(self) -> Sites:
        lon, lat = (axis.ravel() for axis in np.meshgrid(self.lon, self.lat))
        return Sites(lon, lat, grid=self)
