"""The numbers by which hazard curves become the code's map values. Each is a setting."""

from typing import Annotated, Any, TypedDict

from pydantic import Field, model_validator

from psha.model.fields import Number, Record
from psha.sni.site_factors import checked_edition

_OF_EDITION = {
    2012: {"beta": 0.70, "direction_factors": (1.05, 1.15)},
    2019: {"beta": 0.65, "direction_factors": (1.1, 1.3)},
}

_Direction = Annotated[Number, Field(ge=1, le=2)]
_Plateau = Annotated[Number, Field(ge=0, le=10)]


class ProcedureSettings(TypedDict, total=False):
    """The fields of a `Procedure` as keywords; None leaves one to the edition."""

    beta: float | None
    collapse_probability: float | None
    direction_factors: tuple[float, float] | list[float] | None
    cap: bool | None
    cap_sigmas: float | None
    plateaus_g: tuple[float, float, float] | list[float] | None
    rock_vs30_m_s: float | None


class Procedure(Record):
    """The settings that turn hazard curves into map values. Those left out are the edition's.

    Attributes:
        beta: The standard deviation of the ln motion at which a building collapses.
        collapse_probability: That of a building at the motion that it was designed for.
        direction_factors: From the geometric mean to the strongest direction, at 0.2 s and 1 s.
        cap: Whether characteristic earthquakes limit the values.
        cap_sigmas: How far above its median such an earthquake is taken; 1 is the 84th percentile.
        plateaus_g: The cap never falls below these values of Ss, S1 and PGA.
        rock_vs30_m_s: The ground for which the code's maps are drawn.
    """

    edition: int = 2019
    beta: Annotated[Number, Field(ge=0.2, le=1)]
    collapse_probability: Annotated[Number, Field(ge=0.001, le=0.5)] = 0.1
    direction_factors: tuple[_Direction, _Direction]
    cap: Annotated[bool, Field(strict=True)] = True
    cap_sigmas: Annotated[Number, Field(ge=0, le=3)] = 1.0
    plateaus_g: tuple[_Plateau, _Plateau, _Plateau] = (1.5, 0.6, 0.6)
    rock_vs30_m_s: Annotated[Number, Field(ge=600, le=1500)] = 760.0

    @model_validator(mode="before")
    @classmethod
    def _follow_the_edition(cls, given: Any) -> Any:
        stated = {key: value for key, value in given.items() if value is not None}
        for key, count, meaning in (
            ("direction_factors", 2, "at 0.2 s and 1 s"),
            ("plateaus_g", 3, "for Ss, S1 and PGA"),
        ):
            if isinstance(values := stated.get(key), list | tuple) and len(values) != count:
                raise ValueError(f"{key} needs {count} numbers, {meaning}")
        return _OF_EDITION[checked_edition(stated.get("edition", 2019))] | stated
