"""What to compute at each site."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from psha.arrays import Floats
from psha.intensity_measure import IntensityMeasure
from psha.model.fields import Number, Record, named
from psha.site_fields import SITE_FIELDS

Level = Annotated[Number, Field(ge=1e-12, le=1000)]


class _LevelRange(Record):
    """Intensity levels in g that are evenly spaced in their logarithm."""

    lowest: Level
    highest: Level
    per_decade: Annotated[int, Field(strict=True, ge=1, le=200)] = 10

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.highest <= self.lowest:
            raise ValueError("highest is not above lowest")
        return self


def _expand_levels(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    span = _LevelRange.model_validate(given)
    n_steps = max(1, round(np.log10(span.highest / span.lowest) * span.per_decade))
    return [float(f"{g:.6g}") for g in np.geomspace(span.lowest, span.highest, n_steps + 1)]


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


def _check_probability(poe: float) -> float:
    if not 0 < poe < 1:
        raise ValueError(f"{poe:g} is not a probability between 0 and 1; write 2% as 0.02")
    return poe


def _site_field(name: str) -> Any:
    """Declare a setting with the default and the range that the table of site fields gives it."""
    field = SITE_FIELDS[name]
    if field.is_flag:
        return Field(field.default, strict=True)
    return Field(field.default, strict=True, ge=field.bounds[0], le=field.bounds[1])


class Settings(Record):
    periods_s: Annotated[
        tuple[Annotated[Number, Field(ge=0)], ...],
        AfterValidator(_rising),
        Field(min_length=1, max_length=200),
    ] = (0.0, 0.2, 1.0)
    levels_g: Annotated[
        tuple[Level, ...],
        AfterValidator(_rising),
        Field(min_length=1, max_length=2000),
        BeforeValidator(_expand_levels),
    ] = tuple(_expand_levels({"lowest": 0.001, "highest": 10.0}))
    poes: Annotated[
        tuple[Annotated[Number, AfterValidator(_check_probability)], ...],
        AfterValidator(_rising),
        Field(min_length=1, max_length=50),
    ] = (0.02, 0.1)
    investigation_time_years: Annotated[Number, Field(gt=0)] = 50.0
    truncation_sigma: Annotated[Number, Field(ge=0, le=99)] = 3.0
    truncation_sides: Annotated[str, named(["upper", "both"])] = "upper"
    vs30_m_s: float = _site_field("vs30_m_s")
    vs30_measured: bool = _site_field("vs30_measured")
    z1pt0_km: float | None = _site_field("z1pt0_km")
    z2pt5_km: float | None = _site_field("z2pt5_km")
    backarc: bool = _site_field("backarc")
    # Convert each GMPE's horizontal component to the geometric mean.
    geometric_mean: Annotated[bool, Field(strict=True)] = False
    # The GMPEs take any shorter distance to be this one.
    minimum_distance_km: Annotated[Number, Field(gt=0, le=100)] | None = None
    # For each period, the intensity levels that its maps are read from; by default all of them.
    map_levels_g: tuple[Annotated[tuple[Level, ...], AfterValidator(_rising)], ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _sort_map_levels(cls, given: Any) -> Any:
        """Sort `map_levels_g` as the periods will be sorted, so that each keeps its own levels."""
        try:
            pairs = zip(given["periods_s"], given["map_levels_g"], strict=True)
            return given | {"map_levels_g": [own for _, own in sorted(pairs)]}
        except (KeyError, TypeError, ValueError):  # the other checks say what is wrong
            return given

    @model_validator(mode="after")
    def _check_map_levels(self) -> Self:
        if self.map_levels_g is not None and not (
            len(self.map_levels_g) == len(self.periods_s)
            and all(own and set(own) <= set(self.levels_g) for own in self.map_levels_g)
        ):
            raise ValueError("map_levels_g needs, for each period, a list of some of levels_g")
        return self

    @property
    def measures(self) -> tuple[IntensityMeasure, ...]:
        """The intensity measure of each of `periods_s`."""
        return tuple(map(IntensityMeasure.at, self.periods_s))

    @property
    def target_rates(self) -> Floats:
        """The annual rate of each probability, for a Poisson process."""
        return np.array([-math.log1p(-poe) / self.investigation_time_years for poe in self.poes])
