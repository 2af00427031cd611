"""Logic trees: for each class of source, the weighted alternatives for recurrence and motion."""

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from psha.arrays import Floats
from psha.errors import suggestion
from psha.model.fields import Magnitude, Name, Number, Rake, Record, Weight, check_weights, named
from psha.model.recurrence import MagnitudeRates
from psha.model.scaling import RUPTURE_LENGTH_KM
from psha.model.stated_magnitudes import AnyMagnitude

RECURRENCE_MODELS = ("gutenberg_richter", "characteristic", "youngs_coppersmith")
MOTION_SETS, SOURCE_SETS = ("gmpes", "sigmas"), ("recurrence", "mmax_shifts")
MAX_REACH_KM = 2500

Reach = Annotated[Number, Field(gt=0, le=MAX_REACH_KM)]
_ReachByMagnitude = tuple[tuple[AnyMagnitude, Annotated[Number, Field(ge=0, le=MAX_REACH_KM)]], ...]


class Mechanism(Record):
    rake_deg: Rake
    weight: Weight


class MmaxShift(Record):
    shift: Annotated[Number, Field(ge=-1, le=1)]
    weight: Weight

    @property
    def label(self) -> str:
        return f"{self.shift:+.9g}" if self.shift else "0"


class SigmaBranch(Record):
    """A total sigma (natural log) in place of each GMPE's own."""

    sigma: Annotated[Number, Field(ge=0.2, le=3)]
    weight: Weight

    @property
    def label(self) -> str:
        return f"{self.sigma:.9g}"


class SourceClass(Record):
    gmpes: dict[Name, Weight]
    sigmas: tuple[SigmaBranch, ...] | None = None

    @model_validator(mode="after")
    def _check_motion_weights(self) -> Self:
        check_weights("gmpes", self.gmpes.values())
        if self.sigmas is not None:
            check_weights("sigmas", (branch.weight for branch in self.sigmas))
        return self

    @property
    def mean_sigma(self) -> float | None:
        """The weighted mean of the sigma branches, or None if each GMPE keeps its own sigma."""
        return sum(branch.sigma * branch.weight for branch in self.sigmas) if self.sigmas else None

    def branch_weights(self) -> dict[str, dict[str, float]]:
        """Each of its sets of alternatives, with the weight of each branch."""
        found = {"gmpes": summed((name.lower(), weight) for name, weight in self.gmpes.items())}
        if self.sigmas is not None:
            found["sigmas"] = summed((branch.label, branch.weight) for branch in self.sigmas)
        return found


def summed(weighted: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Sum the weights of each label, and drop the labels that have no weight."""
    found: dict[str, float] = {}
    for label, weight in weighted:
        if weight > 0:
            found[label] = found.get(label, 0.0) + weight
    return found


class StatedClass(SourceClass):
    """The branches for sources that state their own magnitudes; those under `mmin` are dropped.

    The maximum distance may be a list of (magnitude, km): linear between them, and 0 beyond.
    """

    max_distance_km: Annotated[
        Annotated[Reach, Tag("[km]")] | Annotated[_ReachByMagnitude, Tag("[by magnitude]")],
        Discriminator(
            lambda given: "[by magnitude]" if isinstance(given, list | tuple) else "[km]"
        ),
    ]
    mmin: AnyMagnitude = 0.0

    @model_validator(mode="after")
    def _check_distances(self) -> Self:
        if isinstance(self.max_distance_km, tuple):
            magnitudes = [magnitude for magnitude, _ in self.max_distance_km]
            if len(magnitudes) < 2 or magnitudes != sorted(set(magnitudes)):
                raise ValueError("max_distance_km needs two or more rising magnitudes")
        return self

    def reach_km(self, magnitudes: Floats) -> Floats:
        if not isinstance(self.max_distance_km, tuple):
            return np.full(len(magnitudes), self.max_distance_km)
        at, km = np.transpose(self.max_distance_km)
        return np.asarray(np.interp(magnitudes.round(9), at, km, left=0.0, right=0.0))

    @property
    def longest_reach_km(self) -> float:
        if isinstance(self.max_distance_km, tuple):
            return max(km for _, km in self.max_distance_km)
        return self.max_distance_km

    def kept(self, rates: MagnitudeRates) -> MagnitudeRates:
        """Keep the magnitudes from `mmin` up that have a rate and a distance limit above 0."""
        magnitudes, annual_rates = rates
        counts = (magnitudes.round(9) >= self.mmin) & (self.reach_km(magnitudes) > 0)
        counts &= annual_rates > 0
        return MagnitudeRates(magnitudes[counts], annual_rates[counts])


class _RecurrenceClass(SourceClass):
    max_distance_km: Reach
    mmin: Magnitude
    magnitude_step: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1

    def reach_km(self, magnitudes: Floats) -> Floats:
        return np.full(len(magnitudes), self.max_distance_km)

    @property
    def longest_reach_km(self) -> float:
        return self.max_distance_km


class GridClass(_RecurrenceClass):
    """The branches for gridded sources."""

    mmax: Magnitude
    mechanisms: tuple[Mechanism, ...] = (Mechanism(rake_deg=0, weight=1),)

    @model_validator(mode="after")
    def _check_branches(self) -> Self:
        check_weights("mechanisms", (mechanism.weight for mechanism in self.mechanisms))
        if self.mmax <= self.mmin:
            raise ValueError(f"mmax {self.mmax:g} is not above mmin {self.mmin:g}")
        return self


class FaultClass(_RecurrenceClass):
    """The branches for faults and megathrusts."""

    recurrence: dict[Annotated[str, named(RECURRENCE_MODELS)], Weight]
    mmax_shifts: tuple[MmaxShift, ...] = (MmaxShift(shift=0, weight=1),)
    characteristic_sigma: Annotated[Number, Field(ge=0, le=0.5)] = 0.12
    characteristic_only_from: Magnitude | None = None
    rupture_length: Annotated[str, named(RUPTURE_LENGTH_KM)] = "wells_coppersmith"
    mesh_km: Annotated[Number, Field(ge=0.1, le=50)] = 1.0

    @model_validator(mode="after")
    def _check_branches(self) -> Self:
        check_weights("recurrence", self.recurrence.values())
        check_weights("mmax_shifts", (branch.weight for branch in self.mmax_shifts))
        if (self.characteristic_only_from or 0) > self.mmin:
            raise ValueError(f"characteristic_only_from is above mmin {self.mmin:g}")
        return self

    def branch_weights(self) -> dict[str, dict[str, float]]:
        return super().branch_weights() | {
            "recurrence": summed(self.recurrence.items()),
            "mmax_shifts": summed((branch.label, branch.weight) for branch in self.mmax_shifts),
        }


class Correlation(Record):
    """Whether all the sources of some classes take the same branch of a set, or each its own."""

    branch_set: Annotated[str, named(MOTION_SETS + SOURCE_SETS)]
    classes: Annotated[tuple[Name, ...], Field(min_length=1)]
    sources: Annotated[str, named(["together", "independent"])]

    @model_validator(mode="after")
    def _check_motion(self) -> Self:
        if self.branch_set in MOTION_SETS and self.sources == "independent":
            raise ValueError(
                f"the sources of a class always share their branch of {self.branch_set}; "
                "to part them, give them different classes"
            )
        return self


class LogicTree(Record):
    """The branches for each class of source. `correlation` and `collapsed` leave the mean as it is.

    Attributes:
        collapsed: The branch sets that a conversion has averaged into the sources' rates.
    """

    title: str = ""
    collapsed: tuple[Name, ...] | None = None
    grid_class: dict[Name, GridClass] = {}
    fault_class: dict[Name, FaultClass] = {}
    stated_class: dict[Name, StatedClass] = {}
    correlation: tuple[Correlation, ...] | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [*self.grid_class, *self.fault_class, *self.stated_class]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two classes have the name '{name}'")
        return self

    @model_validator(mode="after")
    def _check_correlation(self) -> Self:
        seen: set[tuple[str, str]] = set()
        for number, entry in enumerate(self.correlation or (), 1):
            where, kind = f"correlation (item {number})", entry.branch_set
            for name in entry.classes:
                if name not in self.classes:
                    raise ValueError(
                        f"{where}: no class '{name}'; {suggestion(name, self.classes)}"
                    )
                if kind not in self.classes[name].branch_weights():
                    raise ValueError(f"{where}: class '{name}' has no {kind}")
                if (kind, name) in seen:
                    raise ValueError(f"{where}: class '{name}' is listed twice for {kind}")
                seen.add((kind, name))
        return self

    def moving_together(self, kind: str, class_name: str) -> tuple[str, ...]:
        """The classes whose sources take one branch of this set; none if each takes its own."""
        for entry in self.correlation or ():
            if entry.branch_set == kind and class_name in entry.classes:
                return tuple(sorted(entry.classes)) if entry.sources == "together" else ()
        return (class_name,) if kind in MOTION_SETS else ()

    @property
    def classes(self) -> dict[str, GridClass | FaultClass | StatedClass]:
        return {**self.grid_class, **self.fault_class, **self.stated_class}
