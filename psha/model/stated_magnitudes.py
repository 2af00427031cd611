"""Magnitude distributions that a source states for itself, in place of a logic tree's."""

from abc import abstractmethod
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from psha.errors import suggestion
from psha.model import recurrence
from psha.model.fields import BValue, Number, Record
from psha.model.recurrence import MagnitudeRates

MAX_LISTED = 10_000

AnyMagnitude = Annotated[Number, Field(ge=0, le=10.5)]
Rate = Annotated[Number, Field(ge=0)]


class Listed(Record):
    """Listed magnitudes with their annual rates, or with equal rates that spend a fault's slip."""

    model: Literal["listed"] = "listed"
    values: Annotated[tuple[AnyMagnitude, ...], Field(min_length=1, max_length=MAX_LISTED)]
    annual_rates: tuple[Rate, ...] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if self.annual_rates is not None and len(self.annual_rates) != len(self.values):
            raise ValueError(
                f"{len(self.values)} values have {len(self.annual_rates)} annual_rates"
            )
        return self

    @property
    def has_rate(self) -> bool:
        return self.annual_rates is not None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest magnitudes that occur."""
        rated = zip(self.values, self.annual_rates or (), strict=False)
        occurring = [magnitude for magnitude, rate in rated if rate > 0] or self.values
        return min(occurring), max(occurring)

    def rates(self, moment_rate_nm_yr: float | None = None) -> MagnitudeRates:
        given = np.array(self.annual_rates or [1.0] * len(self.values))
        rates = MagnitudeRates(np.array(self.values), given)
        return rates if moment_rate_nm_yr is None else rates.spending(moment_rate_nm_yr)


class _Binned(Record):
    """A density from `mmin` up. Its size is `annual_rate`, of all its bins, or a fault's slip.

    Slip is spent on magnitudes from `balance_from`, which is `mmin` unless given.
    """

    mmin: AnyMagnitude
    step: Annotated[Number, Field(ge=0.005, le=1)] = 0.1
    annual_rate: Rate | None = None
    balance_from: AnyMagnitude | None = None

    @abstractmethod
    def _shape(self, mmin: float) -> MagnitudeRates:
        """Bins from a magnitude up, on one scale whatever that magnitude is."""

    @property
    @abstractmethod
    def top(self) -> float: ...

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.top <= self.mmin:
            raise ValueError(f"mmax {self.top:g} is not above mmin {self.mmin:g}")
        if self.balance_from is not None and (self.has_rate or self.balance_from > self.mmin):
            raise ValueError("balance_from goes with a slip rate, and cannot be above mmin")
        if not self._shape(self.mmin).annual_rates.sum() > 0:
            raise ValueError("the distribution has no weight between mmin and mmax")
        return self

    @property
    def has_rate(self) -> bool:
        return self.annual_rate is not None

    @property
    def bounds(self) -> tuple[float, float]:
        return self.mmin, self.top

    def rates(self, moment_rate_nm_yr: float | None = None) -> MagnitudeRates:
        shape = self._shape(self.mmin)
        if moment_rate_nm_yr is None:
            return shape.scaled((self.annual_rate or 0.0) / shape.annual_rates.sum())
        spenders = shape if self.balance_from is None else self._shape(self.balance_from)
        return shape.scaled(moment_rate_nm_yr / spenders.moment_rate_nm_yr)


class GutenbergRichter(_Binned):
    model: Literal["gutenberg_richter"] = "gutenberg_richter"
    mmax: AnyMagnitude
    b: BValue

    @property
    def top(self) -> float:
        return self.mmax

    def _shape(self, mmin: float) -> MagnitudeRates:
        relation = recurrence.gutenberg_richter(mmin, self.mmax, self.b, self.step)
        return relation.scaled(10 ** (-self.b * mmin))


class TruncatedNormal(_Binned):
    model: Literal["truncated_normal"] = "truncated_normal"
    mmax: AnyMagnitude
    mean: AnyMagnitude
    sigma: Annotated[Number, Field(gt=0, le=2)]

    @property
    def top(self) -> float:
        return self.mmax

    def _shape(self, mmin: float) -> MagnitudeRates:
        return recurrence.truncated_normal(mmin, self.mmax, self.mean, self.sigma, self.step)


class YoungsCoppersmith(_Binned):
    model: Literal["youngs_coppersmith"] = "youngs_coppersmith"
    characteristic: AnyMagnitude
    b: BValue

    @property
    def top(self) -> float:
        return self.characteristic + 0.25

    def _shape(self, mmin: float) -> MagnitudeRates:
        shape = recurrence.youngs_coppersmith(mmin, self.characteristic, self.b, self.step)
        return shape.scaled(10 ** (-self.b * mmin))


_MODELS: dict[str, type[Record]] = {
    model.model_fields["model"].default: model
    for model in (Listed, GutenbergRichter, TruncatedNormal, YoungsCoppersmith)
}


def _choose_model(given: Any) -> Any:
    if isinstance(given, tuple(_MODELS.values())):
        return given
    if not isinstance(given, dict):
        raise ValueError("should be a table, such as { values = [6.5], annual_rates = [0.01] }")
    name = str(given.get("model", "listed")).lower()
    if name not in _MODELS:
        raise ValueError(f"unknown model '{name}'; {suggestion(name, _MODELS)}")
    return _MODELS[name].model_validate(given | {"model": name})


Magnitudes = Annotated[
    Listed | GutenbergRichter | TruncatedNormal | YoungsCoppersmith, BeforeValidator(_choose_model)
]
