"""Zhao et al. (2006): crustal, interface and slab earthquakes, from records in Japan."""

from pathlib import Path
from typing import Literal

import numpy as np

from psha.arrays import Bools, Floats
from psha.gmpe.base import (
    GMPE,
    LN_GRAVITY_CM_S2,
    NEAREST_KM,
    NSHMP_INTERFACE_DEPTH_KM,
    SETTINGS,
    Convention,
    GroundMotion,
    Limit,
    ScenarioArrays,
    check_option,
)
from psha.gmpe.coefficients import Coefficients

DEPTH_FROM_KM, DEPTH_CAP_KM = 15.0, 125.0
DEEPEST_KM = {"crust": 25, "interface": 50, "slab": 162}


class Zhao2006(GMPE):
    """Geometric mean y of the horizontal components in cm/s2, returned in g:

        ln y = a M + b x - ln(x + c e^(d M)) + e (h - 15) + C_k + terms of the event type

    with x = Rrup, h the focal depth held within 15 to 125 km, and C_k the term of the site class.
    The magnitude-squared correction is included, with the tau of each event type that goes with it.
    The NSHMP 2008 form, for interface events only, is 20 km deep and takes the tau of all events.
    """

    reference = "Zhao et al. (2006), Bull. Seismol. Soc. Am. 96(3), 898-913"
    verified_against = "Zhao's Fortran, the USGS's programs and OpenQuake"
    coefficients = Coefficients.from_csv(Path(__file__).with_suffix(".csv"))
    vs30_breaks_m_s = (200.0, 300.0, 600.0, 1100.0)  # a boundary is in the softer class

    def __init__(
        self, event: Literal["crust", "interface", "slab"], *, convention: Convention = "paper"
    ) -> None:
        check_option(self, "event", event, ("crust", "interface", "slab"))
        self.event = event
        self.name += event.title()
        self._follow(convention, has_nshmp2008=event == "interface")
        self.inputs = frozenset({"magnitude", "rrup_km", "vs30_m_s"})
        if event == "crust":
            self.inputs |= {"rake_deg"}
        if convention != "nshmp2008":
            self.inputs |= {"hypo_depth_km"}
        self.region = f"{SETTINGS[event]}, Japan"
        self.limits = {
            "magnitude": Limit(5, 8.3),
            "rrup_km": Limit(0, 300),
            "hypo_depth_km": Limit(0, DEEPEST_KM[event]),
            "vs30_m_s": Limit(100, 2000),  # soft soil to hard rock
        }

    def evaluate(self, s: ScenarioArrays, c: Coefficients) -> GroundMotion:
        x_km, slab_x_km = s.rrup_km, np.maximum(s.rrup_km, NEAREST_KM)
        if (self.event, self.convention) == ("slab", "openquake"):
            # OpenQuake has no least distance, and replaces only a distance of exactly 0.
            x_km = slab_x_km = np.where(x_km == 0, 0.1, x_km)
        if self.event == "crust":
            event_term, tau = _crust_term(s, c), c.tau_crust
        elif self.event == "interface":
            event_term, tau = _interface_term(s, c), c.tau_interface
        else:
            event_term, tau = _slab_term(s, slab_x_km, c), c.tau_slab
        if self.convention == "nshmp2008":
            focal_km, tau = np.array(NSHMP_INTERFACE_DEPTH_KM), c.tau_all
        else:
            focal_km = s.hypo_depth_km
        source = c.a * s.magnitude + c.e * depth_term_km(focal_km) + event_term
        path = c.b * x_km - np.log(x_km + c.c * np.exp(c.d * s.magnitude))
        classes = np.hstack([c.soft_soil, c.medium_soil, c.hard_soil, c.rock, c.hard_rock])
        site_class = np.searchsorted(self.vs30_breaks_m_s, s.vs30_m_s)
        site = (classes - LN_GRAVITY_CM_S2).take(site_class, axis=1)
        return GroundMotion(source + site + path, np.hypot(tau, c.phi), tau, c.phi)


def depth_term_km(focal_km: Floats) -> Floats:
    """h - 15, with h held within 15 to 125 km."""
    depth_km: Floats = np.clip(focal_km, DEPTH_FROM_KM, DEPTH_CAP_KM) - DEPTH_FROM_KM
    return depth_km


def is_reverse(rake_deg: Floats) -> Bools:
    return np.abs(rake_deg - 90) < 45


def _crust_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """F_R + Q_C (M - 6.3)^2 + W_C, with F_R for rakes between 45 and 135 degrees."""
    reverse = is_reverse(s.rake_deg)
    term: Floats = c.f_reverse * reverse + c.w_crust + c.q_crust * (s.magnitude - 6.3) ** 2
    return term


def _interface_term(s: ScenarioArrays, c: Coefficients) -> Floats:
    """S_I + Q_I (M - 6.3)^2 + W_I."""
    return c.s_interface + c.w_interface + c.q_interface * (s.magnitude - 6.3) ** 2


def _slab_term(s: ScenarioArrays, x_km: Floats, c: Coefficients) -> Floats:
    """S_S + S_SL ln x + P_S (M - 6.5) + Q_S (M - 6.5)^2 + W_S."""
    excess = s.magnitude - 6.5
    source = c.s_slab + c.w_slab + excess * (c.p_slab + c.q_slab * excess)
    term: Floats = source + c.s_slab_path * np.log(x_km)
    return term


GMPES = (
    *(
        Zhao2006(event, convention=convention)
        for event in ("crust", "interface", "slab")
        for convention in ("paper", "openquake")
    ),
    Zhao2006("interface", convention="nshmp2008"),
)
