"""How far apart the fast path's nodes lie."""

from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.model.ruptures import Properties

# There are few finenesses, so that sources share tables. At the last, neighbouring nodes differ by
# under 1% in motion.
FINENESSES = np.array([1.0, 1.5, 2.0, 3.0, 4.0, 8.0, 16.0])
# At a fineness of 1, a node spans 4 / (21 (km + 1)^(1/4)) in ln distance. That is 0.1 at 10 km, and
# so is the change in a ln motion that falls as 1 / distance. The grids' 24 is empirical.
_NODES_PER_ROOT, _RINGS_PER_ROOT = 21, 24
# Depth nodes are spaced for the same change in ln motion. Vs30 nodes get half of it, since their
# error comes on top of that of distance.
_DEPTH_LN_STEP, _VS30_LN_STEP = 0.1, 0.05
# Taking ruptures at their mean distance leaves half the error of mixing two nodes as far apart. The
# error grows as the square of the spread, so that may be about the root of 2 wider. The spread
# narrows only beyond the second figure in fineness, which is empirical.
_WIDEST_CLOSENESS, _NARROWING_FINENESS = 1.43, 2

# Ry0 serves to taper the hanging wall over 5 km beyond a line 20 degrees off the rupture's end
# (Abrahamson, Silva and Kamai 2014), so its nodes lie across that taper.
TAPER_SLOPE, TAPER_KM = float(np.tan(np.radians(20))), 5.0


class Resolution(NamedTuple):
    """The spacing of nodes. At a fineness of 1, ln motion moves by about 0.1 between nodes.

    Distance nodes are evenly spaced in the fourth root of (km + offset). Far away, where motion
    decays fastest, they lie closer than logarithmic nodes would; and square roots vectorise.
    """

    fineness: float

    @property
    def nodes_per_root(self) -> float:
        return _NODES_PER_ROOT * self.fineness

    @property
    def rings_per_root(self) -> float:
        return _RINGS_PER_ROOT * self.fineness

    @property
    def closeness(self) -> float:
        """A factor on how far apart ruptures may be and still be merged."""
        return _WIDEST_CLOSENESS * min(_NARROWING_FINENESS / self.fineness, 1)

    @property
    def depth_step(self) -> float:
        """The most that ln motion may move between depth nodes."""
        return _DEPTH_LN_STEP / self.fineness

    @property
    def vs30_step(self) -> float:
        """The most that ln motion may move between Vs30 nodes."""
        return _VS30_LN_STEP / self.fineness


def resolution_at(number: int) -> Resolution | None:
    """The resolution at an index into FINENESSES, or None beyond the last."""
    return Resolution(float(FINENESSES[number])) if number < len(FINENESSES) else None


def between_nodes(scenarios: Properties, rjb_km: Floats, resolution: Resolution) -> Properties:
    """Distances on the footwall, for scenarios that are listed three times over.

    The first third are at `rjb_km`, the second half a node nearer, and the last half a node
    farther.
    """
    half_nodes = np.repeat([0, -0.5, 0.5], len(rjb_km) // 3) / resolution.nodes_per_root
    distances_km = {
        "rjb_km": rjb_km,
        "rrup_km": np.hypot(rjb_km, scenarios["ztor_km"]),
        "rhypo_km": np.hypot(rjb_km, scenarios["hypo_depth_km"]),
    }
    return {
        name: np.maximum(((km + 1) ** 0.25 + half_nodes) ** 4 - 1, 0)
        for name, km in distances_km.items()
    }
