"""Comparing our values with a reference's values of the same kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.errors import InputError, suggestion
from psha.hazard.maps import crossings
from psha.hazard.spectrum_settings import checked_return_periods
from psha.intensity_measure import IntensityMeasure
from psha.sni.map_values import MCE_RATE, PERIODS_S, RISK_COEFFICIENTS

KINDS = ("code", "risk_targeted", "uniform_hazard")
# Rock PGA at 500 years in zones 1 to 6 of SNI 03-1726-2002 (not confirmed).
ZONE_PGA_G = (0.03, 0.10, 0.15, 0.20, 0.25, 0.30)
# What Asrurifak et al. (2010) found for their 2,500-year PGA over those values.
ZONE_RATIOS_2010 = (1.2, 3.0)
ZONES = "pga_over_2002_zone"
CLOSE = 0.15
# A reference's columns that give a period and do not say what kind of value they hold.
SPECTRAL = {"sa0.2": "ss", "sa1.0": "s1"}


class Comparison(NamedTuple):
    """What `psha.sni_compare` returns. A ratio is ours over the reference's.

    Attributes:
        sites: A row for each site and quantity: name, lon, lat, quantity, ours, reference, ratio.
        summary: A row for each quantity, with what was set against what, and the statistics.
        curves: For hazard curves, both annual rates at each of the reference's levels.
    """

    sites: pd.DataFrame
    summary: pd.DataFrame
    curves: pd.DataFrame | None = None

    def __repr__(self) -> str:
        shown = self.summary[["quantity", "sites", "median_ratio"]].to_string(index=False)
        tables = "sites, summary" if self.curves is None else "sites, summary, curves"
        return f"Comparison, with the tables {tables}\n{shown}"


@dataclass(frozen=True)
class Counterpart:
    """Our quantity to compare with a reference's column: a variable, or a uniform-hazard value."""

    quantity: str
    meaning: str
    variable: str | None = None
    period_s: float = 0.0
    return_period_years: float = 1 / MCE_RATE


def checked_kind(kind: str | None, return_period_years: float | None) -> str | None:
    """Return the checked kind of a reference's values.

    A return period alone means uniform hazard.
    """
    if return_period_years is not None:
        checked_return_periods(return_period_years)
    if kind is None:
        return None if return_period_years is None else "uniform_hazard"
    name = kind.strip().lower().replace("-", "_").replace(" ", "_")
    if name not in KINDS:
        spelt = (each.replace("_", "-") for each in KINDS)
        raise InputError(f"kind: there is no '{kind}'; {suggestion(kind, spelt)}")
    if return_period_years is not None and name != "uniform_hazard":
        raise InputError(f"return period: only uniform-hazard values have one, not {kind} values")
    return name


def uniform_hazard(period_s: float, years: float) -> Counterpart:
    measure = IntensityMeasure.at(period_s)
    meaning = f"{measure.label}, uniform hazard at {years:,.0f} years, geometric mean"
    return Counterpart(f"{measure.file_stem}_{years:.0f}y", meaning, None, period_s, years)


def counterpart(
    column: str, kind: str | None, return_period_years: float | None, has_code_values: bool
) -> Counterpart:
    """Return our counterpart of a reference's column, or raise if the result has none."""
    if column == "zone":
        meaning = "PGA at 2% in 50 years over the 500-year value of the 2002 zone"
        return Counterpart(ZONES, meaning)
    if column in SPECTRAL and kind is None:
        raise InputError(
            f"'{column}' does not say what it holds. Is it the code's value, a risk-targeted one "
            "before the cap, or uniform hazard? Give the kind: code, risk-targeted, or "
            "uniform-hazard with its return period"
        )
    name = SPECTRAL.get(column, column)
    if name in PERIODS_S and kind == "uniform_hazard":
        return uniform_hazard(PERIODS_S[name], return_period_years or 1 / MCE_RATE)
    if name == "pga" and (kind == "risk_targeted" or not has_code_values):
        # The code does not risk-target PGA, so below the plateau these are one quantity.
        return uniform_hazard(0.0, 1 / MCE_RATE)
    if not has_code_values:
        raise InputError(
            f"'{column}' is a risk-targeted value, and the result holds uniform hazard only, which "
            "is another quantity. Compare a result of `psha sni map`; or if the column really is "
            "of uniform hazard, give the kind uniform-hazard"
        )
    if name in RISK_COEFFICIENTS:
        return Counterpart(name, f"{name.upper()}, the risk coefficient", name)
    if kind == "risk_targeted":
        variable = f"{name}_risk_targeted"
        meaning = f"{name.title()}, risk-targeted in the strongest direction, before the cap"
        return Counterpart(variable, meaning, variable)
    if name == "pga":
        return Counterpart(name, "PGA as in the code: 2% in 50 years, geometric mean, capped", name)
    meaning = f"{name.title()} as in the code: risk-targeted, strongest direction, capped"
    return Counterpart(name, meaning, name)


def checked_zone_values(zone_pga_g: Sequence[float] | None) -> Floats:
    values_g = np.array(ZONE_PGA_G if zone_pga_g is None else zone_pga_g, dtype=float)
    if values_g.shape != (len(ZONE_PGA_G),) or not ((values_g > 0) & (values_g <= 2)).all():
        raise InputError("zone values: should be six PGAs, for zones 1 to 6, above 0 and up to 2 g")
    return values_g


def motion_at_g(levels_g: Floats, annual_rate: Floats, return_period_years: float) -> float:
    """Read the motion at a return period off one curve; NaN where the curve does not reach."""
    target = np.array([1 / return_period_years])
    return crossings(annual_rate[None, :, None], levels_g, target).motion_g.item() or np.nan


def rates_at(levels_g: Floats, curve_levels_g: Floats, annual_rate: Floats) -> Floats:
    """Interpolate one curve log-log at other levels, with NaN beyond its own."""
    ln_rates = np.log(np.maximum(annual_rate, 1e-300))
    ln_levels, ln_own = np.log(levels_g).round(9), np.log(curve_levels_g).round(9)
    rates = np.exp(np.interp(ln_levels, ln_own, ln_rates, left=np.nan, right=np.nan))
    return np.where(rates < 1e-30, 0.0, rates)


def summarise(sites: pd.DataFrame, meanings: dict[str, str]) -> pd.DataFrame:
    """Return the statistics of each quantity. `median_difference` is the median of |ratio - 1|."""
    rows = []
    for quantity, ratios in sites.groupby("quantity", sort=False)["ratio"]:
        low, high = ZONE_RATIOS_2010 if quantity == ZONES else (1 - CLOSE, 1 + CLOSE)
        rows.append(
            {
                "quantity": quantity,
                "sites": len(ratios),
                "median_ratio": ratios.median(),
                "mean_ratio": ratios.mean(),
                "min_ratio": ratios.min(),
                "max_ratio": ratios.max(),
                "median_difference": (ratios - 1).abs().median(),
                "band_low": low,
                "band_high": high,
                "share_in_band": ratios.round(9).between(low, high).mean(),
                "meaning": meanings[str(quantity)],
            }
        )
    return pd.DataFrame(rows)
