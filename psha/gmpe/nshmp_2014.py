"""The NGA-West2 models with the added epistemic uncertainty of the USGS maps of 2014.

The shifts of the median and their weights are those of Petersen et al. (2014), USGS Open-File
Report 2014-1091, as OpenQuake 3.26.2 applies them.
"""

import numpy as np

from psha.gmpe.base import GMPE, GroundMotion, ScenarioArrays
from psha.gmpe.coefficients import Coefficients
from psha.gmpe.mixture import Mixture

MODELS = ("AbrahamsonEtAl2014", "BooreEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014")
SUFFIXES = {-1: "NSHMPLower", 0: "NSHMPMean", 1: "NSHMPUpper"}

_MAGNITUDE_EDGES, _RRUP_EDGES_KM = (6, 7), (10, 30)
_LN_SHIFTS = np.array([[0.37, 0.22, 0.22], [0.25, 0.23, 0.23], [0.40, 0.36, 0.33]])
_CENTRAL_WEIGHT, _OUTER_WEIGHT = 0.63, 0.185


class ShiftedMedian(GMPE):
    """The lower (`sign` -1) or upper (+1) branch of a model that OpenQuake calls `model`."""

    def __init__(self, model: str, gmpe: GMPE, sign: int) -> None:
        self.gmpe, self.sign, self.name = gmpe, sign, model + SUFFIXES[sign]
        self._stand_for(gmpe)
        self.inputs = gmpe.inputs | {"magnitude", "rrup_km"}

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        motion = self.gmpe.evaluate(s, c)
        # A magnitude that was summed from steps may lie just under its round value.
        row = np.digitize(s.magnitude.round(6), _MAGNITUDE_EDGES)
        shift = self.sign * _LN_SHIFTS[row, np.digitize(s.rrup_km, _RRUP_EDGES_KM)]
        return GroundMotion(motion.ln_median_g + shift, motion.sigma, motion.tau, motion.phi)


def nshmp_forms(model: str, gmpe: GMPE) -> tuple[GMPE, GMPE, Mixture]:
    """The lower and upper branches, and their mixture with the model itself."""
    lower, upper = (ShiftedMedian(model, gmpe, sign) for sign in (-1, 1))
    branches = [(lower, _OUTER_WEIGHT), (gmpe, _CENTRAL_WEIGHT), (upper, _OUTER_WEIGHT)]
    return lower, upper, Mixture(model + SUFFIXES[0], branches)
