"""The kinds of value that jobs, sources and logic trees are made of."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from psha.errors import suggestion


class Record(BaseModel):
    """A validated, immutable value. An unknown key is an error, so that none is ignored."""

    # Most runs use few kinds of record, so each kind's validator is built when it is first needed.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, given: Any) -> Any:
        if isinstance(given, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            unknown = [f"unknown key '{k}'; {suggestion(k, keys)}" for k in given if k not in keys]
            if unknown:
                raise ValueError(" ".join(unknown))
        return given


def check_latitude(lat: float) -> float:
    if abs(lat) > 90:
        raise ValueError(f"latitude {lat:g} is beyond 90 degrees; are lon and lat swapped?")
    return lat


def check_weights(what: str, weights: Iterable[float]) -> None:
    weights = list(weights)
    if abs(sum(weights) - 1) > 1e-6:
        hint = '; write a third as "1/3"' if any(abs(w - 1 / 3) < 0.01 for w in weights) else ""
        raise ValueError(f"the weights of {what} sum to {sum(weights):.7g}, not 1{hint}")


def check_depths(top_km: float, bottom_km: float) -> None:
    if bottom_km <= top_km:
        raise ValueError(f"bottom_km {bottom_km:g} is not below top_km {top_km:g}")


def _read_fraction(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    try:
        top, _, bottom = given.partition("/")
        return float(Fraction(int(top), int(bottom))) if bottom else float(top)
    except (ValueError, ArithmeticError):
        raise ValueError(f"'{given}' is neither a number nor a fraction such as \"1/3\"") from None


def named(choices: Iterable[str]) -> AfterValidator:
    """Accept one of the choices, in any letter case."""
    valid = list(choices)

    def check(name: str) -> str:
        if name.lower() not in valid:
            raise ValueError(f"unknown name '{name}'; {suggestion(name, valid)}")
        return name.lower()

    return AfterValidator(check)


LON_RANGE = (-180.0, 360.0)
DEPTH_RANGE_KM = (0.0, 700.0)
MAGNITUDE_RANGE = (3.0, 10.0)
B_RANGE = (0.0, 3.0)

Number = Annotated[float, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, strict=True)]
Longitude = Annotated[Number, Field(ge=LON_RANGE[0], le=LON_RANGE[1])]
Latitude = Annotated[Number, AfterValidator(check_latitude)]
Depth = Annotated[Number, Field(ge=DEPTH_RANGE_KM[0], le=DEPTH_RANGE_KM[1])]
Magnitude = Annotated[Number, Field(ge=MAGNITUDE_RANGE[0], le=MAGNITUDE_RANGE[1])]
BValue = Annotated[Number, Field(gt=B_RANGE[0], le=B_RANGE[1])]
Rake = Annotated[Number, Field(ge=-180, le=180)]
Weight = Annotated[Number, Field(ge=0, le=1), BeforeValidator(_read_fraction)]
