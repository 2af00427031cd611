"""Logic trees: for each class of source, the weighted alternatives for recurrence and motion."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from psha.model.fields import Magnitude, Name, Number, Rake, Record, Weight, check_weights, named
from psha.model.scaling import RUPTURE_LENGTH_KM

RECURRENCE_MODELS = ("gutenberg_richter", "characteristic", "youngs_coppersmith")


class Mechanism(Record):
    rake_deg: Rake
    weight: Weight


class MmaxShift(Record):
    shift: Annotated[Number, Field(ge=-1, le=1)]
    weight: Weight


class SourceClass(Record):
    gmpes: dict[Name, Weight]
    max_distance_km: Annotated[Number, Field(gt=0, le=2000)]
    mmin: Magnitude
    magnitude_step: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1

    @model_validator(mode="after")
    def _check_gmpe_weights(self) -> Self:
        check_weights("gmpes", self.gmpes.values())
        return self


class GridClass(SourceClass):
    """The branches for gridded sources."""

    mmax: Magnitude
    mechanisms: tuple[Mechanism, ...] = (Mechanism(rake_deg=0, weight=1),)

    @model_validator(mode="after")
    def _check_branches(self) -> Self:
        check_weights("mechanisms", (mechanism.weight for mechanism in self.mechanisms))
        if self.mmax <= self.mmin:
            raise ValueError(f"mmax {self.mmax:g} is not above mmin {self.mmin:g}")
        return self


class FaultClass(SourceClass):
    """The branches for faults and megathrusts."""

    recurrence: dict[Annotated[str, named(RECURRENCE_MODELS)], Weight]
    mmax_shifts: tuple[MmaxShift, ...] = (MmaxShift(shift=0, weight=1),)
    characteristic_sigma: Annotated[Number, Field(ge=0, le=0.5)] = 0.12
    characteristic_only_from: Magnitude | None = None
    rupture_length: Annotated[str, named(RUPTURE_LENGTH_KM)] = "wells_coppersmith"
    mesh_km: Annotated[Number, Field(ge=0.02, le=50)] = 1.0

    @model_validator(mode="after")
    def _check_branches(self) -> Self:
        check_weights("recurrence", self.recurrence.values())
        check_weights("mmax_shifts", (branch.weight for branch in self.mmax_shifts))
        if (self.characteristic_only_from or 0) > self.mmin:
            raise ValueError(f"characteristic_only_from is above mmin {self.mmin:g}")
        return self


class LogicTree(Record):
    title: str = ""
    grid_class: dict[Name, GridClass] = {}
    fault_class: dict[Name, FaultClass] = {}
