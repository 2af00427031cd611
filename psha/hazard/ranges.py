"""How much of a site's hazard rests on GMPEs that are used outside their authors' ranges."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from psha.arrays import Bools, Floats
from psha.gmpe import GMPE
from psha.hazard.exact import Terms, joined, terms
from psha.hazard.source_set import SourceSet
from psha.model.ruptures import Properties

# So many ruptures stand for a batch of one magnitude, and five times as many for one of several.
# That puts a share within a few points of the full sum.
_SAMPLE = 100


class Breach(NamedTuple):
    """An input of a GMPE that lies "below" or "above" its authors' range, whose end is `limit`."""

    gmpe: str
    input: str
    side: str
    limit: float


class Outside(NamedTuple):
    """Shares of a site's rate of exceedance, averaged over periods. Breaches may overlap."""

    share: float
    by_breach: dict[Breach, float]


def breaches(name: str, gmpe: GMPE, scenarios: Properties) -> Iterator[tuple[Breach, Bools]]:
    """Yield each limit that some of the scenarios break, with a mask of those scenarios."""
    for field, limit in gmpe.limits.items():
        values = np.round(scenarios.get(field, np.nan), 6)
        for side, end, broken in (
            ("below", limit.low, values < limit.low),
            ("above", limit.high, values > limit.high),
        ):
            if broken.any():
                yield Breach(name, field, side, end), broken


def outside_limits(
    sets: list[SourceSet], site_xyz: Floats, conditions: Properties, motion_g: Floats
) -> Outside:
    """Return the shares of the hazard from outside the limits, at one motion for each period.

    A period whose motion is 0 or NaN is left out.
    """
    total, outside = np.zeros(len(motion_g)), np.zeros(len(motion_g))
    by_breach: dict[Breach, Floats] = {}
    for sources in sets:
        batches = terms(sources, site_xyz[None])
        ruptures, annual_rate, *_ = joined(_thin(b) for b in batches if b.annual_rate.any())
        scenarios = ruptures | conditions
        for gmpe, probability in sources.exceedance.by_gmpe(scenarios, len(annual_rate), motion_g):
            rates, any_broken = probability * annual_rate, np.zeros(len(annual_rate), bool)
            for breach, broken in breaches(gmpe.name, gmpe, scenarios):
                by_breach[breach] = by_breach.get(breach, 0) + (rates * broken).sum(axis=1)
                any_broken |= broken
            total += rates.sum(axis=1)
            outside += (rates * any_broken).sum(axis=1)

    def share(rates: Floats) -> float:
        return float(np.mean(rates[total > 0] / total[total > 0])) if total.any() else 0.0

    return Outside(share(outside), {breach: share(rates) for breach, rates in by_breach.items()})


def mean_of(sites: list[Outside]) -> Outside:
    """The mean over sites, with the largest breach first."""
    summed: Counter[Breach] = Counter()
    for site in sites:
        summed.update(site.by_breach)
    return Outside(
        sum(site.share for site in sites) / len(sites),
        {breach: share / len(sites) for breach, share in summed.most_common()},
    )


def _thin(batch: Terms) -> Terms:
    """Return a systematic sample of ruptures that favours the large and near, as hazard does.

    Each rupture of the sample has the annual rate of all those that it stands for.
    """
    ruptures, annual_rate, *_ = batch
    magnitude = ruptures.get("magnitude", np.array(0.0))
    count = _SAMPLE * (5 if magnitude.ndim else 1)
    if len(annual_rate) <= count:
        return batch
    order = np.argsort(magnitude, kind="stable") if magnitude.ndim else np.arange(len(annual_rate))
    nearness = 1 / (ruptures["rrup_km"] + 10)
    strength = np.exp(2 * magnitude) * nearness * nearness
    running = np.cumsum((annual_rate * strength)[order])
    step = running[-1] / count
    chosen = order[running.searchsorted((np.arange(count) + 0.5) * step)]
    return batch.take(chosen)._replace(annual_rate=step / strength[chosen])
