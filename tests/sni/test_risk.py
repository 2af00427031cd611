"""The risk integral, against its closed form and against plain quadrature."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from psha.sni.risk import LEVELS_G, risk_targeted_g

TARGET = -math.log(0.99) / 50
USUAL_LEVELS_G = np.array(LEVELS_G)


@pytest.mark.parametrize("levels_g", [USUAL_LEVELS_G, np.array([1e-4, 0.003, 0.01, 0.5, 0.6, 40])])
@pytest.mark.parametrize(("beta", "collapse"), [(0.65, 0.1), (0.7, 0.1), (0.3, 0.05), (0.8, 0.2)])
@pytest.mark.parametrize("slope", [1.5, 2.5, 4])
def test_a_power_law_has_a_closed_form(levels_g, beta, collapse, slope):
    # With rate = k0 a^-k, collapses come at k0 median^-k exp((k beta)^2 / 2).
    k0 = 4e-4 * np.array([0.05, 0.4, 1.5]) ** slope
    median_g = (k0 * math.exp((slope * beta) ** 2 / 2) / TARGET) ** (1 / slope)
    found_g = risk_targeted_g(np.outer(levels_g**-slope, k0), levels_g, beta, collapse)
    np.testing.assert_allclose(found_g, median_g * math.exp(beta * stats.norm.ppf(collapse)), 1e-3)


@pytest.mark.parametrize("median_g", [0.002, 0.1, 2.0])
def test_a_bent_curve_agrees_with_quadrature_of_the_other_form(median_g):
    motion = stats.truncnorm(-9, 3, math.log(median_g), 0.6)

    def collapses(design_g):
        fragility = stats.norm(math.log(design_g) + 1.281552 * 0.65, 0.65)
        ln_g = np.linspace(*motion.support(), 2001)
        return 0.01 * integrate.simpson(fragility.cdf(ln_g) * motion.pdf(ln_g), x=ln_g)

    expected_g = optimize.brentq(lambda g: collapses(g) - TARGET, median_g, 9 * median_g, rtol=1e-5)
    curve = 0.01 * motion.sf(np.log(USUAL_LEVELS_G))[:, None]
    assert risk_targeted_g(curve, USUAL_LEVELS_G, 0.65, 0.1).item() == pytest.approx(
        expected_g, 2e-3
    )


def test_no_hazard_gives_zero_and_a_curve_cut_short_gives_nan():
    levels_g = USUAL_LEVELS_G[USUAL_LEVELS_G <= 1]
    curves = np.column_stack([0 * levels_g, 4e-4 * (levels_g / 0.5) ** -2])
    np.testing.assert_equal(risk_targeted_g(curves, levels_g, 0.65, 0.1), [0, np.nan])


def test_jakartas_official_curve_gives_the_figure_that_comes_with_the_data(reference_data):
    table = pd.read_csv(
        reference_data / "data/sni/national2017_hazard_curves_SA1.0.csv", index_col=0
    )
    found_g = risk_targeted_g(table[["JAKARTA"]].to_numpy(), table.index.to_numpy(), 0.65, 0.1)
    assert found_g.item() == pytest.approx(0.347, abs=0.001)
