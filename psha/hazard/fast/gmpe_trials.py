"""Trials of a class's GMPEs, to find whether interpolation between nodes can follow them."""

from functools import lru_cache

import numpy as np

from psha.hazard.exceedance import Exceedance
from psha.hazard.fast.resolution import FINENESSES, TAPER_KM, TAPER_SLOPE, Resolution, between_nodes

# Linear interpolation between nodes may miss a GMPE's ln motion by half of the promised 1%.
_MOST_BEND = 0.005


@lru_cache(maxsize=512)
def least_fineness_to_follow(
    exceedance: Exceedance,
    magnitudes: tuple[float, ...],
    depth_km: float,
    reach_km: float,
    vs30_m_s: float,
    backarc: bool = False,
) -> int:
    """The index of the first fineness at which interpolation in distance follows the GMPEs.

    It is the number of finenesses if none serves, as when a GMPE has a step.
    """
    for number, fineness in enumerate(FINENESSES):
        resolution = Resolution(fineness)
        # Trials lie a third of a node apart, so that a kink falls near the middle of one.
        third = 1 / (3 * resolution.nodes_per_root)
        along_km = np.arange(1 + 1.5 * third, (reach_km + 1) ** 0.25 + 2 * third, third) ** 4 - 1
        axes = np.meshgrid(np.arange(3.0), magnitudes, along_km, indexing="ij")
        _, magnitude, rjb_km = (axis.ravel() for axis in axes)
        scenarios = exceedance.probes(magnitude, rjb_km, np.array(depth_km))
        scenarios |= between_nodes(scenarios, rjb_km, resolution)
        scenarios |= {"vs30_m_s": np.array(vs30_m_s), "backarc": np.array(float(backarc))}
        middle, nearer, farther = np.split(exceedance.outline(scenarios, len(rjb_km)), 3, axis=1)
        if np.abs((nearer + farther) / 2 - middle).max() <= _MOST_BEND:
            return number
    return len(FINENESSES)


@lru_cache(maxsize=64)
def has_usual_hanging_wall(exceedance: Exceedance) -> bool:
    """Whether the GMPEs ignore Rx on the footwall, and take Ry0 only within the usual taper."""
    rx_km, ry0_km = (
        axis.ravel() for axis in np.meshgrid([-40, -6, -0.3, 2.0, 9, 30], [0, 2.0, 9, 40])
    )
    taper_km = np.clip(ry0_km - rx_km * TAPER_SLOPE, 0, TAPER_KM)
    at_nodes = {
        "rx_km": np.where(rx_km < 0, -1, rx_km),
        "ry0_km": np.where(rx_km < 0, 0, rx_km * TAPER_SLOPE + taper_km),
    }
    scenario = exceedance.probes(np.array(7.0), np.array(5.0), np.array(2.0))
    scenario |= {"dip_deg": np.array(40.0), "rrup_km": np.array(9.0), "vs30_m_s": np.array(760.0)}
    true, tabulated = (
        exceedance.outline(scenario | sides, len(rx_km))
        for sides in ({"rx_km": rx_km, "ry0_km": ry0_km}, at_nodes)
    )
    return bool(np.abs(true - tabulated).max() < 1e-6)
