"""Magnitude-frequency distributions, as annual rates in magnitude bins."""

import math
from typing import NamedTuple

import numpy as np

from psha.arrays import Floats
from psha.model.scaling import moment_nm


class MagnitudeRates(NamedTuple):
    magnitudes: Floats
    annual_rates: Floats

    @property
    def moment_rate_nm_yr(self) -> float:
        return float((self.annual_rates * moment_nm(self.magnitudes)).sum())

    def scaled(self, factor: float) -> "MagnitudeRates":
        return MagnitudeRates(self.magnitudes, self.annual_rates * factor)

    def spending(self, moment_rate_nm_yr: float) -> "MagnitudeRates":
        """Return the same distribution, scaled to release exactly this moment rate."""
        return self.scaled(moment_rate_nm_yr / self.moment_rate_nm_yr)


def combine(parts: list[MagnitudeRates]) -> MagnitudeRates:
    """Add distributions, with one bin for each distinct magnitude."""
    magnitudes = np.concatenate([np.empty(0), *(part.magnitudes for part in parts)])
    rates = np.concatenate([np.empty(0), *(part.annual_rates for part in parts)])
    distinct, index = np.unique(magnitudes.round(12), return_inverse=True)
    return MagnitudeRates(distinct, np.bincount(index, rates, len(distinct)).astype(float))


def gutenberg_richter(mmin: float, mmax: float, b: float, step: float) -> MagnitudeRates:
    """The Gutenberg-Richter relation N(>=M) = 10^(-b (M - mmin)), cut at mmax."""
    edges = _bin_edges(mmin, mmax, step)
    return MagnitudeRates(_centres(edges), -np.diff(10 ** (-b * (edges - mmin))))


def characteristic(magnitude: float, sigma: float, step: float) -> MagnitudeRates:
    """Return one earthquake a year, normal about a magnitude out to two sigma, in half steps."""
    n_each_side = round(2 * sigma / (step / 2))
    offsets = np.arange(-n_each_side, n_each_side + 1, dtype=np.float64) * (step / 2)
    density = np.exp(-0.5 * (offsets / sigma) ** 2) if n_each_side else np.ones(1)
    return MagnitudeRates(magnitude + offsets, density / density.sum())


def truncated_normal(
    mmin: float, mmax: float, mean: float, sigma: float, step: float
) -> MagnitudeRates:
    """The part of a normal distribution that lies between two magnitudes."""
    edges = _bin_edges(mmin, mmax, step)
    below = [math.erf((edge - mean) / (sigma * math.sqrt(2))) / 2 for edge in edges]
    return MagnitudeRates(_centres(edges), np.diff(below))


def youngs_coppersmith(mmin: float, magnitude: float, b: float, step: float) -> MagnitudeRates:
    """Youngs and Coppersmith (1985): Gutenberg-Richter, then a box half a magnitude wide.

    The box is centred on the characteristic magnitude. Its density is the exponential's one
    magnitude below the box.
    """
    box_start = magnitude - 0.25
    box_density = b * np.log(10) * 10 ** (-b * (box_start - 1 - mmin))
    edges = _bin_edges(mmin, magnitude + 0.25, step)
    exponential = -(10 ** (-b * (np.minimum(edges, box_start) - mmin)))
    box = box_density * np.maximum(edges - box_start, 0)
    return MagnitudeRates(_centres(edges), np.diff(exponential + box))


def _bin_edges(mmin: float, mmax: float, step: float) -> Floats:
    """Return edges in whole steps from mmin. The last bin is narrower if mmax falls inside one."""
    n_bins = max(1, int(np.ceil((mmax - mmin) / step - 1e-9)))
    return np.append(mmin + step * np.arange(n_bins), mmax)


def _centres(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2
