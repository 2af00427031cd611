"""The design spectrum and seismic design category of a site."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.errors import InputError
from psha.sni import site_factors

IMPORTANCE = {"I": 1.0, "II": 1.0, "III": 1.25, "IV": 1.5}
# The longest TL on the code's map, which gives the highest spectrum.
USUAL_TL_S = 20.0
PROFILE_DEPTH_M = 30.0
# Rock starts at class SB's lowest speed. Over more soil than this, no site is of class SA or SB.
ROCK_M_S, MOST_SOIL_ON_ROCK_M = 750.0, 3.0

_SDS_STEPS_G, _SD1_STEPS_G = (0.167, 0.33, 0.5), (0.067, 0.133, 0.2)
_NEAR_FAULT_S1_G = 0.75
# (from, step): straight lines between these periods stay within 0.3% of the curve.
_PERIOD_STEPS_S = ((0, 0.01), (0.5, 0.02), (1, 0.05), (2, 0.1), (5, 0.25), (10, 0.5))


@dataclass(frozen=True, kw_only=True)
class DesignSpectrum:
    """A design spectrum of SNI 1726. The 2012 edition has no `tl_s`, and no PGA means no `fpga`."""

    edition: int
    site_class: str
    risk_category: str
    ss_g: float
    s1_g: float
    pga_g: float | None
    fa: float
    fv: float
    fpga: float | None
    tl_s: float | None

    @property
    def sms_g(self) -> float:
        return self.fa * self.ss_g

    @property
    def sm1_g(self) -> float:
        return self.fv * self.s1_g

    @property
    def sds_g(self) -> float:
        return 2 / 3 * self.sms_g

    @property
    def sd1_g(self) -> float:
        return 2 / 3 * self.sm1_g

    @property
    def pga_m_g(self) -> float | None:
        return None if self.pga_g is None or self.fpga is None else self.fpga * self.pga_g

    @property
    def ts_s(self) -> float:
        return self.sd1_g / self.sds_g

    @property
    def t0_s(self) -> float:
        return 0.2 * self.ts_s

    @property
    def category(self) -> str:
        """The seismic design category: the worse of those by SDS and by SD1."""
        essential = self.risk_category == "IV"
        if self.s1_g >= _NEAR_FAULT_S1_G:
            return "F" if essential else "E"
        # Rounded, since two thirds of 0.3 falls just short of 0.2.
        by_sds = bisect(_SDS_STEPS_G, round(self.sds_g, 9))
        by_sd1 = bisect(_SD1_STEPS_G, round(self.sd1_g, 9))
        return ("ACDD" if essential else "ABCD")[max(by_sds, by_sd1)]

    def design_g(self, periods_s: ArrayLike) -> Floats:
        period_s = np.asarray(periods_s, dtype=float)
        rising_g = self.sds_g * (0.4 + 0.6 * period_s / self.t0_s)
        beyond_ts_s = np.maximum(period_s, self.ts_s)
        falling_g = self.sd1_g / beyond_ts_s * np.minimum((self.tl_s or np.inf) / beyond_ts_s, 1)
        return np.asarray(np.minimum(rising_g, falling_g))

    def mce_g(self, periods_s: ArrayLike) -> Floats:
        """Return the risk-targeted MCE spectrum, of which the design spectrum is two thirds."""
        return 1.5 * self.design_g(periods_s)

    @property
    def periods_s(self) -> Floats:
        """Round periods from 0 to well past TL, and the spectrum's corners."""
        corners_s = np.round([self.t0_s, self.ts_s, *([self.tl_s] if self.tl_s else [])], 6)
        last_s = max(np.ceil(1.5 * corners_s[-1]), 10.0)
        ends_s = [start_s for start_s, _ in _PERIOD_STEPS_S[1:]] + [last_s + 0.1]
        parts = [
            np.arange(a, b, step) for (a, step), b in zip(_PERIOD_STEPS_S, ends_s, strict=True)
        ]
        return np.unique(np.concatenate([*parts, corners_s]).round(6))


def design_spectrum(
    ss_g: float,
    s1_g: float,
    site_class: str,
    *,
    pga_g: float | None = None,
    edition: int = 2019,
    risk_category: str | int = "II",
    tl_s: float | None = None,
    fa: float | None = None,
    fv: float | None = None,
    fpga: float | None = None,
) -> DesignSpectrum:
    """Make the spectrum from mapped values on rock. A factor that is given replaces the table's."""
    edition = site_factors.checked_edition(edition)
    site_class = site_factors.checked_site_class(site_class)
    for name, value, low, high, unit in (
        ("ss", ss_g, 1e-4, 10, " g"),
        ("s1", s1_g, 1e-4, 10, " g"),
        ("pga", pga_g, 1e-4, 10, " g"),
        ("tl", tl_s, 1, 30, " s"),
        ("fa", fa, 0.3, 6, ""),
        ("fv", fv, 0.3, 6, ""),
        ("fpga", fpga, 0.3, 6, ""),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{name}: should be from {low:g} to {high:g}{unit}, not {value:g}")
    if pga_g is None and fpga is not None:
        raise InputError("fpga: needs a PGA to multiply")
    spectrum = DesignSpectrum(
        edition=edition,
        site_class=site_class,
        risk_category=checked_risk_category(risk_category),
        ss_g=ss_g,
        s1_g=s1_g,
        pga_g=pga_g,
        fa=fa or site_factors.fa(ss_g, site_class, edition),
        fv=fv or site_factors.fv(s1_g, site_class, edition),
        fpga=None if pga_g is None else fpga or site_factors.fpga(pga_g, site_class, edition),
        tl_s=None if edition == 2012 else tl_s or USUAL_TL_S,
    )
    if spectrum.ts_s >= (longest_s := spectrum.tl_s or USUAL_TL_S):
        raise InputError(
            f"the plateau would end at Ts = {spectrum.ts_s:.3g} s, and must end before "
            f"{longest_s:g} s; are Ss, S1 and TL right?"
        )
    return spectrum


def checked_risk_category(given: str | int) -> str:
    """Return the risk category, I to IV, from a numeral in either letter case or a number."""
    by_number = {str(number): name for number, name in enumerate(IMPORTANCE, 1)}
    text = str(given).strip().upper()
    if (name := by_number.get(text, text)) not in IMPORTANCE:
        raise InputError(f"risk category: should be I, II, III or IV, not '{given}'")
    return name


def profile_vs30_m_s(bottoms_m: Floats, speeds_m_s: Floats) -> float:
    """Return Vs30: 30 m over a shear wave's travel time through it. The layers must reach 30 m."""
    thicknesses_m = np.diff(np.minimum(bottoms_m, PROFILE_DEPTH_M), prepend=0.0)
    return PROFILE_DEPTH_M / float((thicknesses_m / speeds_m_s).sum())


def profile_soil_m(bottoms_m: Floats, speeds_m_s: Floats) -> float:
    """Return the thickness of the layers in the top 30 m that are slower than rock."""
    thicknesses_m = np.diff(np.minimum(bottoms_m, PROFILE_DEPTH_M), prepend=0.0)
    return round(float(thicknesses_m[speeds_m_s < ROCK_M_S].sum()), 6)
