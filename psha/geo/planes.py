"""Distances to rectangular ruptures about an epicentre."""

from typing import NamedTuple

import numpy as np

from psha.arrays import Floats, kernel
from psha.geo import sphere

# The rows of the table that describes the rectangles to the kernel.
_SIN_STRIKE, _COS_STRIKE, _SIN_DIP, _COS_DIP = range(4)
_LENGTH, _WIDTH, _ZTOR, _TOP_OFFSET, _HYPO_DEPTH = range(4, 9)
# The distances that the kernel gives, in order.
_DISTANCES = ("rrup_km", "rjb_km", "rx_km", "ry0_km", "rhypo_km")
_RRUP, _RJB, _RX, _RY0, _RHYPO = range(len(_DISTANCES))


class Rectangles(NamedTuple):
    """Rectangular ruptures, each centred on the epicentre along strike.

    The top edge lies `top_offset_km` across strike from the epicentre, positive down dip.
    """

    strike_deg: Floats
    dip_deg: Floats
    length_km: Floats
    width_km: Floats
    ztor_km: Floats
    top_offset_km: Floats
    hypo_depth_km: Floats

    @property
    def radius_km(self) -> Floats:
        """How far each one's shadow on the ground reaches from the epicentre."""
        bottom_offset_km = self.top_offset_km + self.width_km * np.cos(np.radians(self.dip_deg))
        across_km = np.maximum(np.abs(self.top_offset_km), np.abs(bottom_offset_km))
        return np.hypot(across_km, self.length_km / 2)

    def epicentral_range_km(self, rrup_km: Floats) -> tuple[float, float]:
        """Up to the first epicentral distance all are within their Rrup; past the last, none."""
        radius = sphere.EARTH_RADIUS_KM
        bottom_km = self.ztor_km + self.width_km * np.sin(np.radians(self.dip_deg))

        def over_ground_km(depth_km: Floats, shrinkage_depth_km: Floats) -> Floats:
            chord2 = np.maximum(rrup_km**2 - depth_km**2, 0) / (1 - shrinkage_depth_km / radius)
            return sphere.chord_to_arc_km(np.sqrt(chord2))

        inner_km = (over_ground_km(bottom_km, self.ztor_km) - self.radius_km).min()
        outer_km = (over_ground_km(self.ztor_km, bottom_km) + self.radius_km).max()
        # The range is widened by 0.02% and 10 m, since the kernel's distances are approximate.
        return max(0.9998 * float(inner_km) - 0.01, 0.0), 1.0002 * float(outer_km) + 0.01


class RectangleDistances:
    """From sites, given as km east and north of the epicentre, to each rectangle."""

    def __init__(self, rectangles: Rectangles) -> None:
        strike, dip = np.radians(rectangles.strike_deg), np.radians(rectangles.dip_deg)
        angles = [np.sin(strike), np.cos(strike), np.sin(dip), np.cos(dip)]
        self._described = np.array([*angles, *rectangles[2:]], dtype=float)

    def __call__(self, east_km: Floats, north_km: Floats) -> dict[str, Floats]:
        out = np.empty((len(_DISTANCES), len(east_km), self._described.shape[1]))
        _to_rectangles(self._described, east_km, north_km, out)
        return dict(zip(_DISTANCES, out, strict=True))


@kernel
def _to_rectangles(described: Floats, east_km: Floats, north_km: Floats, out: Floats) -> None:
    """Rrup, Rjb, Rx, Ry0 and Rhypo from sites to rectangular ruptures about one epicentre.

    Args:
        described: The rectangles by (row, rectangle), with lengths in km.
        east_km, north_km: Each site's offset from the epicentre.
        out: Receives the distances in km, by (distance, site, rectangle).
    """
    radius = sphere.EARTH_RADIUS_KM
    for site in range(len(east_km)):
        east, north = east_km[site], north_km[site]
        for i in range(described.shape[1]):
            sin_strike, cos_strike = described[_SIN_STRIKE, i], described[_COS_STRIKE, i]
            sin_dip, cos_dip = described[_SIN_DIP, i], described[_COS_DIP, i]
            length, width, ztor = described[_LENGTH, i], described[_WIDTH, i], described[_ZTOR, i]
            ry0 = max(abs(east * sin_strike + north * cos_strike) - length / 2, 0.0)
            rx = east * cos_strike - north * sin_strike - described[_TOP_OFFSET, i]
            rx = rx if abs(rx) >= sphere.ON_KM else 0.0
            ry0 = ry0 if ry0 >= sphere.ON_KM else 0.0
            beside = max(max(-rx, rx - width * cos_dip), 0.0)
            down_dip = min(max(rx * cos_dip - ztor * sin_dip, 0.0), width)
            depth = ztor + down_dip * sin_dip
            # The straight line to the nearest point, through the curved Earth: the chord's series
            # in the arc, shortened for the point's depth.
            arc2 = (rx - down_dip * cos_dip) ** 2 + ry0**2
            chord2 = arc2 * (1 - arc2 / (12 * radius**2)) * (1 - depth / radius)
            out[_RRUP, site, i] = np.sqrt(chord2 + depth**2)
            out[_RJB, site, i] = np.sqrt(beside**2 + ry0**2)
            out[_RX, site, i] = rx
            out[_RY0, site, i] = ry0
            out[_RHYPO, site, i] = np.sqrt(east**2 + north**2 + described[_HYPO_DEPTH, i] ** 2)
