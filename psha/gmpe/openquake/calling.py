"""Calls to an instance of one of OpenQuake's GMPE classes, made as its own engine makes them."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psha.arrays import Floats
from psha.gmpe.openquake import installation
from psha.intensity_measure import PGV_PERIOD
from psha.site_fields import FLAG_FIELDS, SITE_FIELDS

UNKNOWN_DEPTH = -999.0
# Each of OpenQuake's parameters that we can supply, and the fields of `Scenario` that give it.
SUPPLIED: dict[str, tuple[str, ...]] = {
    "mag": ("magnitude",),
    "rake": ("rake_deg",),
    "dip": ("dip_deg",),
    **{name: (f"{name}_km",) for name in ("ztor", "width", "hypo_depth")},
    **{name: (f"{name}_km",) for name in ("rrup", "rjb", "rx", "ry0", "rhypo")},
    "repi": ("rhypo_km", "hypo_depth_km"),
    # OpenQuake measures no path through volcanic zones, and gives every rupture 0.
    "rvolc": (),
    **{field.openquake: (field.name,) for field in SITE_FIELDS.values()},
}
# Some classes keep work in progress on themselves, or in tables that their instances share.
_ONE_AT_A_TIME = threading.Lock()

Inputs = Mapping[str, NDArray[Any] | None]


class Distribution(NamedTuple):
    """One log-normal distribution that an instance gives.

    Attributes:
        gsim: The instance.
        shift_sign: The factor on the shift of the ln median that its `compute` returns.
        sigma_factor: The factor on its standard deviations.
    """

    gsim: Any
    shift_sign: float = 0.0
    sigma_factor: float = 1.0


def distributions(gsim: Any) -> list[tuple[Distribution, float]]:
    """The weighted distributions whose probabilities OpenQuake's hazard calculator mixes."""
    if hasattr(gsim, "weights_signs"):
        return [(Distribution(gsim, shift_sign=s), weight) for weight, s in gsim.weights_signs]
    if hasattr(gsim, "mixture_model"):
        pairs = zip(gsim.mixture_model["factors"], gsim.mixture_model["weights"], strict=True)
        return [(Distribution(gsim, sigma_factor=float(f)), float(weight)) for f, weight in pairs]
    if hasattr(gsim, "weights"):
        return [
            (each, float(weight) * share)
            for member, weight in zip(gsim.gsims, gsim.weights, strict=True)
            for each, share in distributions(member)
        ]
    return [(Distribution(gsim), 1.0)]


def parameters_of(gsim: Any) -> frozenset[str]:
    """The parameters of sites, ruptures and distances that OpenQuake would give the instance."""
    names = {"mag", *gsim.REQUIRES_RUPTURE_PARAMETERS, *gsim.REQUIRES_DISTANCES}
    names.update(gsim.REQUIRES_SITES_PARAMETERS)
    if hasattr(gsim, "gmpe") and hasattr(gsim, "params"):  # a ModifiableGMPE
        names.update(["vs30", *gsim.gmpe.REQUIRES_SITES_PARAMETERS])
    return frozenset(names)


def measure(period_s: float) -> Any:
    imt = installation.module("hazardlib.imt")
    if period_s == PGV_PERIOD:
        return imt.PGV()
    return imt.SA(float(period_s)) if period_s else imt.PGA()


def compute(
    distribution: Distribution,
    parameters: frozenset[str],
    split_by: Sequence[str],
    inputs: Inputs,
    periods_s: Sequence[float],
) -> Floats:
    """The ln median, sigma, tau and phi, by (those four, period, scenario).

    Each call has one value of the parameters `split_by`. The engine gives a class one magnitude at
    a time, and many rely on that.
    """
    names = sorted(parameters)
    columns = np.broadcast_arrays(*(_column(name, inputs) for name in names))
    count = len(columns[0])
    arrays = [*columns, np.arange(count, dtype=np.uint32)]
    table = np.rec.fromarrays(arrays, formats=None, names=[*names, "sids"])
    measures = [measure(period_s) for period_s in periods_s]
    results = np.empty((4, len(measures), count))
    keys = np.array([table[name] for name in split_by if name in parameters])
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1
    for rows in np.split(order, starts) if count else ():
        part = np.zeros((4, len(measures), len(rows)))
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            shift = distribution.gsim.compute(table[rows], measures, *part)
        if distribution.shift_sign:
            part[0] += distribution.shift_sign * shift
        results[:, :, rows] = part
    results[1:] *= distribution.sigma_factor
    return results


def _column(name: str, inputs: Inputs) -> NDArray[Any]:
    """One parameter, in OpenQuake's unit."""
    given = [inputs[field] for field in SUPPLIED[name]]
    known = [values for values in given if values is not None]
    if len(known) < len(given):
        return np.array([UNKNOWN_DEPTH])
    if name == "rvolc":
        return np.zeros(1)
    if name == "repi":
        return np.asarray(np.sqrt(np.maximum(known[0] ** 2 - known[1] ** 2, 0)))
    if name == "mag":
        return known[0].round(3)  # as the engine does, so that 6.999999 is past a step at 7
    if (field := SUPPLIED[name][0]) in FLAG_FIELDS:
        return known[0].astype(bool)
    return known[0] * (SITE_FIELDS[field].openquake_scale if field in SITE_FIELDS else 1.0)
