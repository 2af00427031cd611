"""From a list of earthquakes to rates. Nothing here reads a file.

A catalogue is a pandas frame, as `psha.read_catalog` returns it. Each step gives a new one, whose
`attrs` account for what it dropped:

    merge_duplicates, convert_magnitudes, keep_mainshocks, keep_complete, fit_layers, smooth_layers
"""

from psha.arguments import public
from psha.catalog.completeness import keep_complete
from psha.catalog.decluster import keep_mainshocks
from psha.catalog.duplicates import merge_duplicates
from psha.catalog.layer_fits import fit_layers
from psha.catalog.layer_rates import smooth_layers
from psha.catalog.magnitude_conversion import convert_magnitudes

__all__ = [
    "convert_magnitudes",
    "fit_layers",
    "keep_complete",
    "keep_mainshocks",
    "merge_duplicates",
    "smooth_layers",
]

globals().update({name: public(globals()[name], __name__) for name in __all__})
