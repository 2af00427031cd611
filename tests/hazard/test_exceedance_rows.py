import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from psha.gmpe import Scenario, get_gmpe
from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.exceedance_rows import RowFiller
from psha.hazard.fast.table_rows import empty_table
from psha.model.settings import Settings


@pytest.mark.parametrize("sides", ["both", "upper"])
@pytest.mark.parametrize("cut", [1, 3, 6, 99])
def test_rows_hold_the_truncated_normal_tail(cut, sides):
    levels_g, periods_s = np.geomspace(1e-5, 20, 150), (0, 1)
    settings = Settings(
        periods_s=periods_s, levels_g=tuple(levels_g), truncation_sigma=cut, truncation_sides=sides
    )
    gmpe, rows = get_gmpe("BooreAtkinson2008"), np.arange(21)[::-1].copy()
    scenarios = {"magnitude": 6.0, "rake_deg": 0.0, "vs30_m_s": 760.0}
    scenarios = {name: np.array(v) for name, v in scenarios.items()}
    scenarios["rjb_km"] = np.geomspace(1, 400, len(rows))
    table = empty_table(len(rows), 300)
    RowFiller(Exceedance([(gmpe, 1.0)], settings)).fill(scenarios, table, rows)

    motion = gmpe.predict(Scenario(**scenarios), periods_s)
    epsilon = (np.log(levels_g)[:, None, None] - motion.ln_median_g) / motion.sigma
    expected = truncnorm.sf(epsilon, -cut if sides == "both" else -np.inf, cut)
    expected = expected.reshape(300, -1).T
    floor = max(5e-5 * norm.sf(cut), 1e-25)
    np.testing.assert_allclose(table.values[rows, :300], expected, rtol=5e-5, atol=floor)
    for values, end in zip(*table, strict=True):
        assert not values[end:].any()
    assert (np.diff(table.values[:, :300:2]) <= 0).all()
