"""A site's own spectrum in the code's terms, so that the two can be set side by side."""

from collections.abc import Sequence

import numpy as np

from psha.arrays import Floats
from psha.sni.procedure import Procedure
from psha.sni.risk import risk_targeted_g

_FACTOR_PERIODS_S = (0.2, 1.0)


def direction_factors(periods_s: Sequence[float] | Floats, procedure: Procedure) -> Floats:
    """Return the factors from the geometric mean to the strongest direction, by period.

    They are known at two periods. We take them as linear between those, and constant beyond.
    """
    return np.asarray(np.interp(periods_s, _FACTOR_PERIODS_S, procedure.direction_factors))


def risk_targeted_spectrum_g(
    annual_rate: Floats, levels_g: Floats, periods_s: Floats, procedure: Procedure
) -> Floats:
    """Return a site's uncapped risk-targeted spectrum in the strongest direction.

    Its curves are given by (period, level).
    """
    fragility = procedure.beta, procedure.collapse_probability
    return direction_factors(periods_s, procedure) * risk_targeted_g(
        annual_rate.T, levels_g, *fragility
    )
