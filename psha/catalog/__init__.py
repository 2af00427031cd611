"""From a list of earthquakes to rates: merge, convert to Mw, decluster, fit and smooth.

A catalogue is a pandas frame with the columns `time`, `lon`, `lat` and `depth_km`. Steps that need
no more than magnitudes or positions take bare arrays. Nothing here reads a file.
"""

from psha.catalog.completeness import Completeness, MagnitudeCounts, count_by_magnitude
from psha.catalog.decluster import WINDOWS, find_mainshocks
from psha.catalog.fit import Fit, fit_least_squares, fit_rate, fit_weichert
from psha.catalog.magnitudes import CONVERSIONS, magnitude_scale, to_mw
from psha.catalog.merge import match_events, merge_catalogs
from psha.catalog.smooth import Cells, smooth

__all__ = [
    "CONVERSIONS",
    "WINDOWS",
    "Cells",
    "Completeness",
    "Fit",
    "MagnitudeCounts",
    "count_by_magnitude",
    "find_mainshocks",
    "fit_least_squares",
    "fit_rate",
    "fit_weichert",
    "magnitude_scale",
    "match_events",
    "merge_catalogs",
    "smooth",
    "to_mw",
]
