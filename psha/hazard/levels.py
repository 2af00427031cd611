"""The intensity levels that curves are computed at, which may be more than a job stores."""

from itertools import pairwise

import numpy as np

from psha.arrays import Floats
from psha.hazard.maps import SIGNIFICANT_G, SMOOTH_FROM_SIGMA
from psha.model.settings import Settings

# Ten levels to a decade, with slack for round numbers, fix most crossings to 0.1%.
_WIDEST_STEP = 1.1 * np.log(10) / 10
_CLOSE_STEP, _CLOSEST_STEP = 1.2 * np.log(10) / 20, 0.02


def working_levels_g(
    settings: Settings, *, refinable: bool = True, step: float | None = None
) -> Floats:
    """The job's levels, with more wherever they are too far apart to read a map from.

    Curves that are not `refinable` about each crossing need closer ones; `step`, in ln g, is for
    those of significant motions. A job that names the
    levels to read its maps from needs no more.
    """
    if settings.map_levels_g is not None:
        return np.array(settings.levels_g)
    if step is None and not refinable:
        step = _CLOSE_STEP if settings.truncation_sigma >= SMOOTH_FROM_SIGMA else _CLOSEST_STEP
    levels_g = [settings.levels_g[0]]
    for low_g, high_g in pairwise(settings.levels_g):
        widest = step if step and high_g > SIGNIFICANT_G else _WIDEST_STEP
        count = int(np.ceil(np.log(high_g / low_g) / widest))
        levels_g += [*np.geomspace(low_g, high_g, count + 1)[1:-1], high_g]
    return np.array(levels_g)
