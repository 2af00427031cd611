"""Disaggregations and conditional spectra as datasets under CF-1.8."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from psha.arrays import Floats
from psha.disaggregation.binning import Disaggregation, Scenarios
from psha.disaggregation.conditional_spectrum import ConditionalSpectra
from psha.hazard.variables import RATE, Described, described, period_axis
from psha.model.job import Job


def disaggregation_dataset(
    job: Job, found: Disaggregation, columns: dict[str, Described]
) -> xr.Dataset:
    """Build a disaggregation's dataset.

    `columns` is the targets' axis: return periods or levels.
    """
    levels_g, target = found.targets.levels_g, ("period", *columns)

    def by_target(
        values: Any, long_name: str, units: str, first: str = "", rest: Sequence[str] = ()
    ) -> Described:
        """Make a variable of values whose flattened targets are on axis 0, or follow `first`."""
        values = np.asarray(values, float)
        leading = values.shape[:1] if first else ()
        shape = (*leading, *levels_g.shape, *values.shape[values.ndim - len(rest) :])
        dims = (first, *target, *rest) if first else (*target, *rest)
        return described(dims, values.reshape(shape), long_name, units)

    def scenarios(prefix: str, means: Scenarios, words: str, first: str) -> dict[str, Described]:
        return {
            f"{prefix}_magnitude": by_target(means.magnitude, f"{words} magnitude", "1", first),
            f"{prefix}_distance": by_target(means.rrup_km, f"{words} Rrup", "km", first),
            f"{prefix}_epsilon": by_target(means.epsilon, f"{words} epsilon", "1", first),
        }

    exceedance = "annual rate of exceedance"
    lon, lat, on_map = found.on_map()
    sources = np.flatnonzero(found.by_source.any(axis=1))
    gmpes, breaches = list(found.by_gmpe), sorted(found.by_breach)
    bins = ("magnitude", "distance", "epsilon")
    variables = {
        "motion": by_target(levels_g.ravel(), "the motion that is exceeded", "g"),
        "annual_rate": by_target(found.by_source.sum(axis=0), exceedance, RATE),
        "rate_by_bin": by_target(found.by_bin, exceedance, RATE, "source_class", bins),
        "rate_by_source": by_target(found.by_source[sources], exceedance, RATE, "source"),
        "rate_by_location": by_target(on_map, exceedance, RATE, rest=("lat", "lon")),
        "rate_by_gmpe": by_target([found.by_gmpe[g] for g in gmpes], exceedance, RATE, "gmpe"),
        "rate_outside_limits": by_target(
            [found.outside_limits[gmpe] for gmpe in gmpes],
            f"{exceedance} from outside any of the GMPE's limits",
            RATE,
            "gmpe",
        ),
        "rate_by_limit": by_target(
            [found.by_breach[breach] for breach in breaches],
            f"{exceedance} from beyond one limit of a GMPE",
            RATE,
            "limit",
        ),
    }
    for prefix, first in (("", ""), ("class_", "source_class")):
        modes, rates = found.modes(by_class=bool(first))
        variables |= scenarios(f"{prefix}mean", found.means(by_class=bool(first)), "mean", first)
        variables |= scenarios(f"{prefix}mode", modes, "the modal bin's mean", first)
        variables[f"{prefix}mode_rate"] = by_target(rates, "the modal bin's rate", RATE, first)

    named = [job.sources[number] for number in sources]
    epsilon_edges = np.array([-np.inf, *found.bins.epsilon_edges, np.inf])
    coordinates = {
        **period_axis(found.targets.periods_s),
        **columns,
        **_class_axis(found.classes),
        **_bin_axis("magnitude", found.magnitude_edges, "moment magnitude", "1"),
        **_bin_axis("distance", found.distance_edges_km, "distance to the rupture", "km"),
        **_bin_axis("epsilon", epsilon_edges, "(ln motion - ln median) / sigma", "1"),
        "source": described("source", [source.name for source in named], "source"),
        "class_of_source": described("source", [s.source_class for s in named], "its class"),
        "gmpe": described("gmpe", gmpes, "ground-motion model"),
        "limit_gmpe": described("limit", [b.gmpe for b in breaches], "ground-motion model"),
        "limit_input": described("limit", [b.input for b in breaches], "the input out of range"),
        "limit_side": described("limit", [b.side for b in breaches], "below or above the range"),
        "limit_value": described(
            "limit", np.array([b.limit for b in breaches], float), "in the input's units", "1"
        ),
    }
    for name, degrees, words, units in (
        ("lon", lon, "longitude", "degrees_east"),
        ("lat", lat, "latitude", "degrees_north"),
    ):
        coordinates[name] = described(name, degrees, words, units)
        coordinates[name][2]["standard_name"] = words
    return xr.Dataset(variables, coordinates, {"bins": found.bins.model_dump_json()})


def conditional_dataset(found: ConditionalSpectra, columns: dict[str, Described]) -> xr.Dataset:
    levels_g, target = found.targets.levels_g, ("conditioning_period", *columns)
    variables = {"motion": described(target, levels_g, "the motion that is given", "g")}
    for prefix, first in (("", ()), ("class_", ("source_class",))):
        mean_g, sigma = (
            values.reshape(*values.shape[:-2], *levels_g.shape, -1)
            for values in found.spectra(by_class=bool(first))
        )
        dims = (*first, *target, "period")
        variables[f"{prefix}spectrum"] = described(dims, mean_g, "conditional mean spectrum", "g")
        variables[f"{prefix}sigma"] = described(dims, sigma, "conditional sigma of ln SA", "1")
    shares = found.class_shares().reshape(-1, *levels_g.shape)
    variables["class_share"] = described(("source_class", *target), shares, "share of hazard", "1")
    coordinates = {
        **period_axis(found.targets.periods_s, "conditioning_period"),
        **columns,
        **period_axis(found.periods_s),
        **_class_axis(found.classes),
    }
    return xr.Dataset(variables, coordinates)


def _class_axis(classes: Sequence[str]) -> dict[str, Described]:
    return {"source_class": described("source_class", classes, "class of source")}


def _bin_axis(name: str, edges: Floats, words: str, units: str) -> dict[str, Described]:
    """Return the coordinates of some bins. An open bin's middle is half a unit beyond its edge."""
    finite = np.nan_to_num(edges, neginf=edges[1] - 1, posinf=edges[-2] + 1)
    return {
        name: described(name, ((finite[:-1] + finite[1:]) / 2).round(10), words, units),
        f"{name}_from": described(name, edges[:-1], "the bin's lower edge, included", units),
        f"{name}_to": described(name, edges[1:], "the bin's upper edge", units),
    }
