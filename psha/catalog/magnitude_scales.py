"""Reported magnitudes to moment magnitude, by the relations published for the region."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from psha.arrays import Bools, Floats
from psha.errors import InputError, suggestion


class Relation(NamedTuple):
    """A polynomial, highest power first, from one scale to another, and the range of its data."""

    coefficients: tuple[float, ...]
    low: float = -np.inf
    high: float = np.inf
    gives: str = "Mw"


Conversion = Mapping[str, Sequence[Relation]]
"""By reported scale, its relations in order of magnitude."""

CONVERSIONS: dict[str, Conversion] = {
    "pusgen2017": {
        "mb": [Relation((1.0107, 0.0801))],
        "Ms": [Relation((0.6016, 2.476), 2.8, 6.1), Relation((0.9239, 0.5671), 6.2, 8.7)],
        "ML": [Relation((1.0, 0.0))],
    },
    "asrurifak2010": {
        "mb": [Relation((0.114, -0.556, 5.560), 4.9, 8.2)],
        "Ms": [Relation((0.143, -1.051, 7.285), 4.5, 8.6)],
        "ME": [Relation((0.787, 1.537), 5.2, 7.3)],
        "ML": [Relation((0.125, -0.389, 3.513), 3.0, 6.2, gives="mb")],
    },
    # After Scordilis (2006) and Abe (1981), whose mB = 1.5 mb - 2.2 is inverted here.
    "ashadi2015": {
        "mb": [Relation((0.85, 1.03))],
        "mb_NEIC": [Relation((1.02, -0.18), gives="mb")],
        "ML": [Relation((0.125, -0.389, 3.513), 3.0, 6.2, gives="mb")],
        "mB": [Relation((1 / 1.5, 2.2 / 1.5), gives="mb")],
    },
    "adnan2009": {"mb": [Relation((0.528, -4.685, 15.519), 4.0, 7.0)]},
}

_SCALES = {"mb": "mb", "ms": "Ms", "ms_20": "Ms", "ml": "ML", "mlv": "ML", "me": "ME"}

PROXY = "Mw_proxy"
"""An Mw that its agency regressed from another scale, and did not measure."""

# SeisComP's Mw(mB), Mw(Mwp) and Mw(avg), also without brackets or cut to five letters.
_PROXY_LABEL = re.compile(r"mw[\W_]*(from[\W_]*)?(m[bsldj]|me\b|mwp|mw$|av|prox|[ck]onv|est)")


def magnitude_scale(label: str) -> str:
    """The scale that an agency's label means: `mww` is Mw, `MB` is mb. `mB` is its own scale.

    A regressed Mw, such as `Mw(mB)`, is `PROXY`.
    """
    label = label.strip()
    if label.lower().startswith("mw"):
        return PROXY if _PROXY_LABEL.match(label.lower()) else "Mw"
    return label if label == "mB" else _SCALES.get(label.lower(), label)


def to_mw(
    magnitudes: ArrayLike, labels: ArrayLike, conversion: str | Conversion = "pusgen2017"
) -> tuple[Floats, Bools]:
    """Mw of each event (NaN for a scale that the set lacks), and whether it was extrapolated.

    `labels` are the agency's magnitude types, one for each event or one for all.
    """
    if isinstance(conversion, str):
        if conversion not in CONVERSIONS:
            hint = suggestion(conversion, CONVERSIONS)
            raise InputError(f"unknown magnitude conversion '{conversion}': {hint}")
        conversion = CONVERSIONS[conversion]
    reported = np.atleast_1d(np.asarray(magnitudes, dtype=np.float64))
    codes, distinct = pd.factorize(
        np.broadcast_to(np.asarray(labels, dtype=object), reported.shape)
    )
    mw, extrapolated = np.full(reported.shape, np.nan), np.zeros(reported.shape, dtype=bool)
    for code, label in enumerate(distinct):
        rows = codes == code
        mw[rows], extrapolated[rows] = _convert(reported[rows], magnitude_scale(label), conversion)
    return mw, extrapolated


def _convert(values: Floats, scale: str, conversion: Conversion) -> tuple[Floats, Bools]:
    outside = np.zeros(values.shape, dtype=bool)
    if scale == "Mw" or (scale == PROXY and PROXY not in conversion):
        return values, outside
    mw = np.full(values.shape, np.nan)
    relations = conversion.get(scale, ())
    if not relations:
        return mw, outside
    beyond = np.array([np.maximum(each.low - values, values - each.high) for each in relations])
    nearest = beyond.argmin(axis=0)
    for index, relation in enumerate(relations):
        rows = nearest == index
        # A parabola turns back outside its data, so there the offset at the range's end is held.
        held = np.clip(values[rows], relation.low, relation.high)
        converted = np.polyval(relation.coefficients, held) + values[rows] - held
        mw[rows], outside[rows] = _convert(converted, relation.gives, conversion)
    return mw, outside | (beyond.min(axis=0) > 0)


OTHER_MAGNITUDES = {
    "Mw": "reported_mw",
    "Ms": "reported_ms",
    "mB": "reported_mb_broadband",
    "mb": "reported_mb",
    "ME": "reported_me",
    "ML": "reported_ml",
    PROXY: "reported_mw_proxy",
}
"""The columns for an event's magnitudes besides its preferred one, the most trusted first."""


def scales_of(events: pd.DataFrame) -> pd.Series:
    """The scale of each event's preferred magnitude; empty where the catalogue gives none."""
    labels = events["magnitude_type"].fillna("")
    return labels.map({label: magnitude_scale(label) for label in labels.unique()})


def magnitudes_by_scale(events: pd.DataFrame) -> pd.DataFrame:
    """Every magnitude reported for each event, in a column for each scale."""
    table = events.reindex(columns=list(OTHER_MAGNITUDES.values())).astype(float)
    table = table.set_axis(list(OTHER_MAGNITUDES), axis=1)
    scales = scales_of(events)
    for scale in table:
        table[scale] = table[scale].mask(scales == scale, events["magnitude"])
    return table
