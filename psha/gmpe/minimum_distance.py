"""Another model, evaluated no nearer to a rupture than a minimum distance."""

import numpy as np

from psha.errors import InputError
from psha.gmpe.base import GMPE, GroundMotion, ScenarioArrays
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.geometric_mean import as_published

_DISTANCES = frozenset({"rrup_km", "rjb_km", "rhypo_km", "repi_km"})
# OpenQuake raises these too, even a negative Rx, which puts every site on the hanging wall.
HANGING_WALL_DISTANCES = frozenset({"rx_km", "ry0_km"})


class MinimumDistance(GMPE):
    """A model whose shorter distances are each raised to `distance_km`."""

    def __init__(self, gmpe: GMPE, distance_km: float) -> None:
        if gmpe.inputs & HANGING_WALL_DISTANCES:
            raise InputError(f"{gmpe.name} takes Rx or Ry0, so it cannot have a minimum distance")
        # OpenQuake would raise these too, but a scenario does not hold them.
        if unheld := {"repi", "rvolc"} & set(getattr(as_published(gmpe), "parameters", ())):
            raise InputError(
                f"{gmpe.name} takes {min(unheld)}, so it cannot have a minimum distance"
            )
        self.gmpe, self.distance_km = gmpe, distance_km
        self.name = f"{gmpe.name}(minimum_distance_km={distance_km:g})"
        self._stand_for(gmpe)

    def check_period(self, period_s: float) -> None:
        self.gmpe.check_period(period_s)

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        raised = {
            name: np.maximum(getattr(s, name), self.distance_km)
            for name in self.inputs & _DISTANCES
        }
        return self.gmpe.evaluate(ScenarioArrays(vars(s) | raised), c)


def at_any_distance(gmpe: GMPE) -> GMPE:
    """Return the model without its minimum distance."""
    return gmpe.gmpe if isinstance(gmpe, MinimumDistance) else gmpe


def without_settings(gmpe: GMPE) -> GMPE:
    """Return the model without a job's minimum distance and conversion to the geometric mean."""
    return as_published(at_any_distance(gmpe))
