"""The step `fit`: a Gutenberg-Richter relation for each depth layer of a box."""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import poisson

from psha.arrays import Bools, Floats, Ints
from psha.catalog.account import Account
from psha.catalog.choices import LAYERS_KM, check
from psha.catalog.completeness import (
    BIN_WIDTH,
    Completeness,
    MagnitudeCounts,
    completeness_of,
    count_by_magnitude,
)
from psha.catalog.gutenberg_richter import Fit, fit_least_squares, fit_rate, fit_weichert
from psha.catalog.origins import decimal_years, finite
from psha.errors import HazardWarning, InputError
from psha.model.fields import B_RANGE

FEWEST_FOR_B = 30
_FEWEST_YEARS = 5
_LEAST_NEAR_SHARE = 0.9
_METHODS = {"weichert": "Weichert (1980)", "least-squares": "least squares"}


class Layer(NamedTuple):
    """A layer's Gutenberg-Richter relation, fitted to the `events` from `from_mw` to `to_mw`."""

    top_km: float
    bottom_km: float
    a: float
    b: float
    b_error: float
    events: float
    from_mw: float
    to_mw: float

    @property
    def label(self) -> str:
        return layer_label(self.top_km, self.bottom_km)

    @property
    def relation(self) -> Fit:
        return Fit(self.a, self.b, self.b_error, self.events)

    def holds(self, events: pd.DataFrame) -> Bools:
        return np.asarray(layer_numbers(events["depth_km"], [self.top_km, self.bottom_km]) == 0)


def fit_layers(
    events: pd.DataFrame,
    *,
    layers_km: Sequence[float] = LAYERS_KM,
    box_deg: Sequence[float] | None = None,
    from_mw: float | None = None,
    to_mw: float | None = None,
    b: float | None = None,
    method: str = "weichert",
) -> pd.DataFrame:
    """Fit a Gutenberg-Richter relation to each depth layer of a box.

    Parameters
    ----------
    events : DataFrame
        A catalogue, as the step before returns it.
    layers_km : Sequence[float]
        The layers' boundaries in km. A depth on a boundary belongs to the layer above.
    box_deg : Sequence[float], optional
        West, east, south and north in degrees. By default, the whole degrees around the events.
    from_mw, to_mw
        The range of magnitudes to fit. By default, all that are complete.
    b : float, optional
        A b-value for every layer. Without it, a layer of under 30 events takes that of all layers
        together.
    method : str
        "weichert" (maximum likelihood, Weichert 1980) or "least-squares".

    Returns
    -------
    pandas.DataFrame
        The events of the box and its layers. `attrs["layers"]` has each layer's a and b, of log10
        N(>= Mw) = a - b Mw a year.

    References
    ----------
    Weichert, D. H. (1980). Estimation of the earthquake recurrence parameters for unequal
    observation periods for different magnitudes. Bulletin of the Seismological Society of America
    70(4), 1337-1346.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> events = psha.catalog.convert_magnitudes(events)
    >>> events = psha.catalog.keep_complete(events, complete_from=[(2000, 4.95)])
    >>> fitted = psha.catalog.fit_layers(events, layers_km=[0, 50])
    >>> round(fitted.attrs["layers"][0]["b"], 1)
    1.0
    """
    check(layers_km=layers_km, box_deg=box_deg, from_mw=from_mw, to_mw=to_mw, b=b, method=method)
    account = Account("fit", events, ("mw", "share", "time", "lon", "lat", "depth_km"))
    completeness = completeness_of(events)
    box = [float(side) for side in (box_of(events) if box_deg is None else box_deg)]
    sides = box_label(box)
    lon, lat = finite(events["lon"], "lon"), finite(events["lat"], "lat")
    outside = ((lon - box[0]) % 360 > box[1] - box[0]) | (lat < box[2]) | (lat > box[3])
    account.drop(outside, f"outside the box {sides}", even_none=True)
    account.drop(
        layer_numbers(account.events["depth_km"], layers_km) < 0,
        f"no deeper than {layers_km[0]:g} km",
    )
    too_deep = layer_numbers(account.events["depth_km"], layers_km) >= len(layers_km) - 1
    account.drop(too_deep, f"deeper than {layers_km[-1]:g} km", even_none=True)

    edges = _edges(account.events, completeness, from_mw, to_mw)
    layers = []
    for number, (top_km, bottom_km) in enumerate(pairwise(layers_km)):
        inside = layer_numbers(account.events["depth_km"], layers_km) == number
        bins = counts(account.events[inside], completeness, edges)
        name = f"{layer_label(top_km, bottom_km)} km"
        if not bins.counts.any():
            account.drop(inside, f"{name}: no event to fit, so no layer", even_none=True)
            continue
        if b is not None:
            fit = fit_rate(bins, b)
        elif bins.counts.sum() >= FEWEST_FOR_B:
            fit = _fitted_relation(bins, method, name)
        else:
            pooled = _fitted_relation(
                counts(account.events, completeness, edges), method, "all layers"
            )
            fit = fit_rate(bins, pooled.b, pooled.b_error)
            account.note(f"{name}: under {FEWEST_FOR_B} events, so b is that of all layers")
        _check_large_events(fit, bins, name)
        figures = (top_km, bottom_km, fit.a, fit.b, fit.b_error, fit.events, *edges[[0, -1]])
        layers.append(Layer(*map(float, figures))._asdict())
    if (years := float(completeness.years(edges[-1]))) < _FEWEST_YEARS:
        message = f"the rates rest on only {years:.2g} years"
        warnings.warn(message, HazardWarning, stacklevel=2)
    how = _METHODS[method] if b is None else f"b fixed at {b:g}"
    account.provenance["fit"] = f"{how}, Mw {edges[0]:g} to {edges[-1]:g}"
    account.provenance["box"] = sides
    account.provenance.setdefault("declustering", "none")
    return account.close(box_deg=box, layers=layers)


def layers_of(events: pd.DataFrame) -> list[Layer]:
    """The layers and Gutenberg-Richter relations that `fit_layers` found."""
    if not {"layers", "box_deg"} <= events.attrs.keys():
        raise InputError("the catalogue has no fitted layers; the step 'fit' comes first")
    return [Layer(**layer) for layer in events.attrs["layers"]]


def counts(events: pd.DataFrame, completeness: Completeness, edges: Floats) -> MagnitudeCounts:
    year, rounding = decimal_years(events["time"]), events.get("mw_rounding", 0.0)
    return count_by_magnitude(events["mw"], year, completeness, edges, rounding)


def box_of(events: pd.DataFrame) -> tuple[float, float, float, float]:
    """The whole degrees round the events, less strays that lie far from all the rest."""
    lon, lat = finite(events["lon"], "lon"), finite(events["lat"], "lat")
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    points = np.column_stack([lon + 360 * np.round((middle - lon) / 360), lat])
    low = np.percentile(points, 0.5, axis=0, method="higher")
    high = np.percentile(points, 99.5, axis=0, method="lower")
    reach = max(np.max(high - low) / 2, 5)
    is_near = np.all((points >= low - reach) & (points <= high + reach), axis=1)
    # Among a handful of scattered events, none is a stray.
    near = points[is_near] if is_near.mean() >= _LEAST_NEAR_SHARE else points
    (west, south), (east, north) = np.floor(near.min(axis=0)), np.ceil(near.max(axis=0))
    if east - west > 340:
        west, east = -180, 180
    turn = 360 * (west < -180)
    return west + turn, max(east, west + 1) + turn, min(south, 89), max(north, min(south, 89) + 1)


def layer_label(top_km: float, bottom_km: float) -> str:
    return f"{top_km:g}-{bottom_km:g}"


def box_label(box_deg: Sequence[float]) -> str:
    return "lon {:g} to {:g}, lat {:g} to {:g}".format(*box_deg)


def layer_numbers(depth_km: pd.Series, layers_km: Sequence[float]) -> Ints:
    """Number each event's layer from 0. An event above sea level counts as just below it."""
    below_km = np.maximum(finite(depth_km, "depth_km"), 1e-9)
    return np.searchsorted(layers_km, below_km, side="left").astype(np.int64) - 1


def bin_edges(from_mw: float, to_mw: float) -> Floats:
    """The edges of the whole magnitude bins between two magnitudes."""
    return from_mw + BIN_WIDTH * np.arange(int((to_mw - from_mw) / BIN_WIDTH + 1e-6) + 1)


def _edges(
    events: pd.DataFrame, completeness: Completeness, from_mw: float | None, to_mw: float | None
) -> Floats:
    least = min(mw for _, mw in completeness.periods)
    low = least if from_mw is None else from_mw
    if low < least - 1e-6:
        raise InputError(f"from_mw is {low:g}, but the catalogue is complete only from {least:g}")
    if low >= events["mw"].max():
        raise InputError(f"fit: no event in the box and its layers is over Mw {low:g}")
    # The empty bins above the largest event say something about the slope too.
    high = events["mw"].max() + 0.5 if to_mw is None else to_mw
    if high < low + 3 * BIN_WIDTH - 1e-6:
        raise InputError(f"to_mw is {high:g}, and must be at least 0.3 above Mw {low:g}")
    return bin_edges(low, high).round(6)


def _fitted_relation(bins: MagnitudeCounts, method: str, name: str) -> Fit:
    try:
        if bins.counts.sum() < FEWEST_FOR_B:
            raise InputError(f"{bins.counts.sum():.0f} events are too few to give b")
        fit = (fit_weichert if method == "weichert" else fit_least_squares)(bins)
        if not 0.01 <= fit.b <= B_RANGE[1]:
            raise InputError(f"b comes out as {fit.b:.2f}")
    except InputError as error:
        raise InputError(f"fit: {name}: {error}; fit other magnitudes, or fix b (--b 1)") from error
    return fit


def _check_large_events(fit: Fit, bins: MagnitudeCounts, name: str) -> None:
    """Warn if the fit, which small events dominate, misses the count of large events."""
    expected = np.cumsum((-np.diff(fit.rate(bins.edges)) * bins.years)[::-1])[::-1]
    seen = bins.cumulative_counts
    chance = np.minimum(poisson.cdf(seen, expected), poisson.sf(seen - 1, expected))
    large = (np.maximum(seen, expected) < seen[0] / 10) & (np.abs(seen - expected) > expected / 3)
    at = int(np.argmin(np.where(large, chance, 1)))
    if large[at] and chance[at] < 0.001:
        warnings.warn(
            f"{name}: the Gutenberg-Richter relation expects {expected[at]:.1f} events of Mw "
            f"{bins.edges[at]:g} or more, and there are {seen[at]:.0f}; look at its picture, "
            "and try a higher --from-mw",
            HazardWarning,
            stacklevel=3,
        )
