"""Another model's median with a different standard deviation."""

import math

import numpy as np

from psha.errors import InputError
from psha.gmpe.base import GMPE, GroundMotion, ScenarioArrays
from psha.gmpe.coefficients import Coefficients


class AdjustedSigma(GMPE):
    """A GMPE with another model's median, and a replaced or scaled standard deviation.

    Its name states the adjustment, so that no two different models share a name.

    Parameters
    ----------
    gmpe : GMPE
        The model that gives the median, the inputs and the periods.
    sigma : float, optional
        A total standard deviation, in natural-log units, to use at every period in place of the
        model's. The predictions then have no tau or phi.
    sigma_factor : float, default 1
        A factor on the total standard deviation, whether the model's or `sigma`, and on tau and
        phi.

    Raises
    ------
    InputError
        If `sigma` or `sigma_factor` is negative or not finite.

    Examples
    --------
    >>> from psha.gmpe import AdjustedSigma, Scenario, get_gmpe
    >>> gmpe = AdjustedSigma(get_gmpe("BooreAtkinson2008"), sigma=0.5, sigma_factor=1.2)
    >>> gmpe.name
    'BooreAtkinson2008(sigma=0.5,sigma_factor=1.2)'
    >>> scenario = Scenario(magnitude=7, rake_deg=0, rjb_km=10, vs30_m_s=760)
    >>> gmpe.predict(scenario, [0]).sigma.round(2).tolist()
    [[0.6]]
    """

    def __init__(self, gmpe: GMPE, sigma: float | None = None, sigma_factor: float = 1.0) -> None:
        given = {} if sigma is None else {"sigma": sigma}
        if sigma is None or sigma_factor != 1:
            given["sigma_factor"] = sigma_factor
        for name, value in given.items():
            if not 0 <= value < math.inf:
                raise InputError(f"{gmpe.name}: {name} must be finite and 0 or more, not {value}")
        self.gmpe, self.sigma, self.sigma_factor = gmpe, sigma, sigma_factor
        self.name = f"{gmpe.name}({','.join(f'{k}={v:.15g}' for k, v in given.items())})"
        self._stand_for(gmpe)

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        motion, factor = self.gmpe.evaluate(s, c), self.sigma_factor
        if self.sigma is not None:
            return GroundMotion(motion.ln_median_g, np.array(factor * self.sigma))
        tau, phi = (None if x is None else np.multiply(factor, x) for x in (motion.tau, motion.phi))
        return GroundMotion(motion.ln_median_g, np.multiply(factor, motion.sigma), tau, phi)
