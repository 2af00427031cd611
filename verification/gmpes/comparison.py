"""Pairs of values from a reference and from us, with their tolerances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psha.arrays import Floats


@dataclass(frozen=True)
class Values:
    """Medians in g, or standard deviations, which may differ by `absolute` plus a share."""

    label: str
    is_median: bool
    reference: Floats
    ours: Floats
    relative: float
    absolute: Floats | float = 0.0

    @property
    def excess(self) -> Floats:
        """Positive where a value is outside its tolerance."""
        return (np.abs(self.ours - self.reference) - self.absolute) / self.reference - self.relative


@dataclass(frozen=True)
class Comparison:
    """One GMPE against one reference. Differences are shares of the reference's value."""

    gmpe: str
    reference: str
    parts: Sequence[Values]

    @property
    def n_values(self) -> int:
        return sum(part.reference.size for part in self.parts)

    @property
    def medians_g(self) -> Floats:
        """Two rows: the reference's values and ours."""
        return self._pairs(is_median=True)

    @property
    def sigmas(self) -> Floats:
        """As `medians_g`, with tau and phi where the reference has them."""
        return self._pairs(is_median=False)

    @property
    def worst_median(self) -> float | None:
        return _worst(self.medians_g)

    @property
    def worst_sigma(self) -> float | None:
        return _worst(self.sigmas)

    @property
    def passed(self) -> bool:
        return all(part.excess.max() <= 0 for part in self.parts)

    def _pairs(self, *, is_median: bool) -> Floats:
        parts = [part for part in self.parts if part.is_median == is_median]
        pairs = [np.array([part.reference.ravel(), part.ours.ravel()]) for part in parts]
        return np.hstack([np.empty((2, 0)), *pairs])


def _worst(pairs: Floats) -> float | None:
    return float(np.abs(pairs[1] / pairs[0] - 1).max()) if pairs.size else None
