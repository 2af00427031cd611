"""Magnitudes and depths that do not fit their surface."""

from collections.abc import Iterator, Sequence

import numpy as np

from psha.model import scaling
from psha.model.dimensions import Dimensions
from psha.model.doubts.doubt import Doubt
from psha.model.doubts.tectonics import named_setting
from psha.model.logic_tree import FaultClass, LogicTree

# Two and a half sigmas of the relation between area and magnitude: a factor of four in area.
_MOST_MAGNITUDE_GAP = 0.6
_MOST_TIMES_ITS_LENGTH = 2.0
_DEPTH_SLACK_KM = 1.0


def size_doubts(measured: Sequence[Dimensions], logic_tree: LogicTree) -> Iterator[Doubt]:
    for each in measured:
        if not each.top_line:
            continue
        source = each.source
        is_interface = "interface" in (source.presumed_setting, named_setting(source.source_class))
        tree = logic_tree.fault_class.get(source.source_class)
        for doubt in (
            _mmax_doubt(each, is_interface) or _filling_doubt(each, tree, is_interface),
            _depth_doubt(each),
        ):
            if doubt:
                yield doubt


def _mmax_doubt(each: Dimensions, is_interface: bool) -> Doubt | None:
    if is_interface:
        usual = scaling.strasser_interface_magnitude(each.area_km2)
    else:
        usual = scaling.wells_coppersmith_area_magnitude(each.area_km2)
    gap = each.mmax - usual
    # Small ruptures that float at stated rates make no claim on the rest of the surface.
    may_be_small = each.source.stated_magnitudes is not None and not each.fills
    if abs(gap) <= _MOST_MAGNITUDE_GAP or (gap < 0 and may_be_small):
        return None
    detail = (
        f"its mmax is {each.mmax:g}, and its area of {each.area_km2:,.0f} km2 "
        f"({each.length_km:,.0f} km long) goes with M{usual:.1f}"
    )
    kind = "mmax_too_large" if gap > 0 else "mmax_too_small"
    return Doubt.about(each.source, kind, detail, 10 ** abs(gap))


def _filling_doubt(each: Dimensions, tree: FaultClass | None, is_interface: bool) -> Doubt | None:
    """Doubt a rupture that fills a fault far longer than is usual for its magnitude.

    Such a rupture is near every site along the fault, so cutting the fault lowers the hazard.
    """
    if not each.fills:
        return None
    source, magnitude = each.source, each.mmax
    if (stated := source.stated_magnitudes) and stated.model != "listed":
        # Every magnitude of a distribution fills the surface, its many small earthquakes too.
        magnitudes, rates = stated.rates(1.0)
        magnitude = float(np.average(magnitudes, weights=rates))
    relation = "usgs_interface" if is_interface else "wells_coppersmith"
    if tree is not None:
        relation = tree.rupture_length
    usual_km = scaling.RUPTURE_LENGTH_KM[relation](magnitude)
    if each.length_km <= _MOST_TIMES_ITS_LENGTH * usual_km:
        return None
    detail = (
        f"an M{magnitude:.1f} breaks all {each.length_km:,.0f} km of it, where {usual_km:,.0f} km "
        "is usual, which raises the hazard along it"
    )
    return Doubt.about(source, "fills_long_fault", detail, each.length_km / usual_km)


def _depth_doubt(each: Dimensions) -> Doubt | None:
    source = each.source
    stated = source.stated_hypo_depth()
    if stated is None:
        return None
    what, depth_km = stated
    off_km = max(each.top_km - depth_km, depth_km - each.bottom_km)
    if off_km <= _DEPTH_SLACK_KM:
        return None
    detail = (
        f"its {what} is {depth_km:g}, and its surface lies from {each.top_km:g} to "
        f"{each.bottom_km:g} km deep"
    )
    return Doubt.about(source, "depth_off_surface", detail, off_km)
