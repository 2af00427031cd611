"""Atkinson and Boore (2003): subduction interface and slab earthquakes."""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.gmpe.base import (
    GMPE,
    LN_10,
    LN_GRAVITY_CM_S2,
    NSHMP_INTERFACE_DEPTH_KM,
    SETTINGS,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
)
from psha.gmpe.coefficients import Coefficients

DEPTH_CAP_KM = 100.0
MAGNITUDE_CAP = {"interface": 8.5, "slab": 8.0}
CLASS_D_FROM_M_S, CLASS_C_ABOVE_M_S, CLASS_B_ABOVE_M_S = 180.0, 360.0, 760.0
CLASSES_E_TO_B = Limit(100, 1500)

# Where the USGS programs for megathrusts and for gridded sources take the B/C boundary.
USGS_BC_RANGE_M_S = {"interface": (720.0, 900.0), "slab": (660.0, 780.0)}

# The 2008 erratum: each of these periods takes this share of its log median from the other.
ERRATUM_PARTNER_S = {0.2: 0.4, 0.4: 0.2}
ERRATUM_SHARE = 0.667


class AtkinsonBoore2003(GMPE):
    """A random horizontal component Y in cm/s2, returned in g:

        log10 Y = c1 + c2 M + c3 h + c4 R - g log10 R + sl (c5 S_C + c6 S_D + c7 S_E)

    with R = sqrt(Rrup^2 + delta^2), h the focal depth up to 100 km, M at most 8.5 (interface)
    or 8 (slab), S the NEHRP class and sl the linearity of the soil.

    Args:
        event: Interface or slab.
        region: The global constant c1, or that for Cascadia.
        bc_range_m_s: Vs30 above the first and up to the second takes half the class C term,
            the log average of classes B and C. None keeps the paper's classes.
        fixed_depth_km: A focal depth to use in place of the scenario's.
        convention: The NSHMP 2008 form sets the last two itself: B/C at every Vs30 above 760 m/s,
            and interface events 20 km deep.
    """

    reference = "Atkinson and Boore (2003), Bull. Seismol. Soc. Am. 93(4), 1703-1729; erratum 2008"
    horizontal_component = "random"
    verified_against = "OpenSHA, the USGS's programs and OpenQuake"

    def __init__(
        self,
        event: Literal["interface", "slab"],
        *,
        region: Literal["global", "cascadia"] = "global",
        bc_range_m_s: tuple[float, float] | None = None,
        fixed_depth_km: float | None = None,
        convention: Convention = "paper",
    ) -> None:
        check_option(self, "event", event, ("interface", "slab"))
        check_option(self, "region", region, ("global", "cascadia"))
        if bc_range_m_s and not CLASS_C_ABOVE_M_S < bc_range_m_s[0] < bc_range_m_s[1]:
            raise InputError(f"{self.name}: bc_range_m_s must rise from above 360: {bc_range_m_s}")
        if fixed_depth_km is not None and not fixed_depth_km >= 0:
            raise InputError(f"{self.name}: fixed_depth_km must be 0 or more: {fixed_depth_km}")
        self.name += event.title()
        self.name += "Cascadia" if region == "cascadia" else ""
        self.name += "BC" if bc_range_m_s else ""
        if bc_range_m_s and bc_range_m_s != USGS_BC_RANGE_M_S[event]:
            self.name += "({:g},{:g})".format(*bc_range_m_s)
        if fixed_depth_km is not None:
            self.name += f"At{fixed_depth_km:g}km"
        self._follow(convention, has_nshmp2008=bc_range_m_s is None and fixed_depth_km is None)
        if convention == "nshmp2008":
            bc_range_m_s = (CLASS_B_ABOVE_M_S, math.inf)
            fixed_depth_km = NSHMP_INTERFACE_DEPTH_KM if event == "interface" else None
        self.event, self.fixed_depth_km = event, fixed_depth_km
        self.in_cascadia = region == "cascadia"
        self.region = f"{SETTINGS[event]}, {'Cascadia' if self.in_cascadia else 'worldwide'}"
        self.bc_range_m_s = bc_range_m_s or (CLASS_B_ABOVE_M_S, CLASS_B_ABOVE_M_S)
        self.coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"), event=event)
        breaks_m_s = {CLASS_D_FROM_M_S, CLASS_C_ABOVE_M_S, *self.bc_range_m_s} - {math.inf}
        self.vs30_breaks_m_s = tuple(sorted(breaks_m_s))
        self.inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})
        # The authors allow these distances for the largest events, and less for smaller ones.
        self.limits = {
            "interface": {"magnitude": Limit(5.5, 8.5), "rrup_km": Limit(0, 300)},
            "slab": {"magnitude": Limit(6, 8), "rrup_km": Limit(0, 200)},
        }[event] | {"hypo_depth_km": Limit(0, DEPTH_CAP_KM), "vs30_m_s": CLASSES_E_TO_B}
        if fixed_depth_km is None:
            self.inputs |= {"hypo_depth_km"}

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        with_pga, wanted = self.coefficients.led_by_pga(c)
        if self.event == "interface" and not self.in_cascadia:
            with_pga = self._with_erratum(with_pga)
        log_rock_cm_s2 = self._log_class_b_cm_s2(s, with_pga)
        log_cm_s2 = log_rock_cm_s2[wanted]
        if np.any(s.vs30_m_s <= self.bc_range_m_s[1]):
            linearity = _soil_linearity(np.exp(LN_10 * log_rock_cm_s2[0]), c.period_s)
            log_cm_s2 = log_cm_s2 + linearity * self._class_term(s.vs30_m_s, with_pga)[wanted]
        ln_median_g = LN_10 * log_cm_s2 - LN_GRAVITY_CM_S2
        return GroundMotion(ln_median_g, LN_10 * c.sigma, LN_10 * c.tau, LN_10 * c.phi)

    def _with_erratum(self, c: Coefficients) -> Coefficients:
        """Mix 0.2 and 0.4 s. Both have the same sl, so mixing coefficients mixes the results."""
        partner = self.coefficients.at(*(ERRATUM_PARTNER_S.get(t, t) for t in c.period_s.ravel()))
        mixed = ("c1_global", "c2", "c3", "c4", "class_c", "class_d", "class_e")
        return c.replace(
            **{
                k: getattr(c, k) + ERRATUM_SHARE * (getattr(partner, k) - getattr(c, k))
                for k in mixed
            }
        )

    def _log_class_b_cm_s2(self, s: ScenarioArrays, c: Coefficients) -> Floats:
        """The equation without its site term; delta = 0.00724 x 10^(0.507 M) km.

        g = 10^(1.2 - 0.18 M) for interface events and 10^(0.301 - 0.01 M) for slab events.
        """
        magnitude = np.minimum(s.magnitude, MAGNITUDE_CAP[self.event])
        depth_km = s.hypo_depth_km if self.fixed_depth_km is None else self.fixed_depth_km
        log_g = 0.301 - 0.01 * magnitude if self.event == "slab" else 1.2 - 0.18 * magnitude
        delta_km = 0.00724 * np.exp(LN_10 * 0.507 * magnitude)
        r_km = np.sqrt(s.rrup_km**2 + delta_km**2)
        c1 = c.c1_cascadia if self.in_cascadia else c.c1_global
        source = c1 + c.c2 * magnitude + c.c3 * np.minimum(depth_km, DEPTH_CAP_KM)
        log_cm_s2: Floats = source + c.c4 * r_km - np.exp(LN_10 * log_g) / LN_10 * np.log(r_km)
        return log_cm_s2

    def _class_term(self, vs30_m_s: Floats, c: Coefficients) -> Floats:
        """The site-class term.

        E is below 180 m/s, D to 360, C to 760 or the B/C range, and B above.
        """
        low_m_s, high_m_s = self.bc_range_m_s
        site_class = (vs30_m_s >= CLASS_D_FROM_M_S).astype(np.intp)
        site_class += np.searchsorted([CLASS_C_ABOVE_M_S, low_m_s, high_m_s], vs30_m_s)
        terms = np.hstack([c.class_e, c.class_d, c.class_c, c.class_c / 2, 0 * c.class_c])
        return terms.take(site_class, axis=1)


def _soil_linearity(rock_pga_cm_s2: Floats, period_s: Floats) -> Floats:
    """sl: from 1 to 0 as rock PGA goes from 100 to 500 cm/s2; in full from 2 Hz, not below 1 Hz."""
    frequency_hz = 1 / np.clip(period_s, 0.5, 1)
    linearity: Floats = 1 - (frequency_hz - 1) * np.clip((rock_pga_cm_s2 - 100) / 400, 0, 1)
    return linearity


_EVENTS: tuple[Literal["interface", "slab"], ...] = ("interface", "slab")
_REGIONS: tuple[Literal["global", "cascadia"], ...] = ("global", "cascadia")
GMPES = (
    *(
        AtkinsonBoore2003(event, region=region, bc_range_m_s=bc_range_m_s)
        for event in _EVENTS
        for region in _REGIONS
        for bc_range_m_s in (None, USGS_BC_RANGE_M_S[event])
    ),
    AtkinsonBoore2003("interface", convention="openquake"),
    AtkinsonBoore2003("interface", convention="nshmp2008"),
    AtkinsonBoore2003("slab", convention="openquake"),
    AtkinsonBoore2003("slab", convention="nshmp2008"),
    AtkinsonBoore2003("slab", region="cascadia", convention="openquake"),
    AtkinsonBoore2003("slab", region="cascadia", convention="nshmp2008"),
)
