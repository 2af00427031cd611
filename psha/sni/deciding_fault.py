"""Whether a site's design motion rests on one fault, whose few figures then decide it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from psha.hazard.maps import read_off
from psha.model.job import Job

# Most towns get half their hazard from some fault, and would lose only a fifth of the motion
# without it.
DECISIVE_FALL = 1 / 3


class DecidingFault(NamedTuple):
    """A deciding fault, at the period where it matters most.

    `share` is its share of the rate of exceeding `motion_g`.
    """

    name: str
    period_s: float
    share: float
    motion_g: float
    without_g: float


def deciding_fault(job: Job, parts: xr.Dataset) -> DecidingFault | None:
    """The fault or megathrust without which the motion would fall by a third or more, if any.

    Args:
        job: If it has only one source, nobody needs telling.
        parts: Of `contributions`, at one site and one return period, and the periods that count.
    """
    if len(job.sources) == 1:
        return None
    faults = {s.name for s in job.sources if s.is_surface}
    levels_g, target = parts["level"].to_numpy(), np.array([1 / parts["return_period"].item()])
    found = []
    for period_s in parts["period"].values.tolist():
        own = parts.sel(period=period_s)
        if not (motion_g := own["hazard_map"].item()) > 0:
            continue
        shares = own["source_share"].to_numpy()
        leader = int(np.argmax(shares))
        name = str(own["source"].values[leader])
        others = own["source_rate"].drop_isel(source=leader).sum("source").to_numpy()
        without_g = read_off(others[None, :, None], levels_g, target).item()
        if name in faults and without_g <= (1 - DECISIVE_FALL) * motion_g:
            found.append(DecidingFault(name, period_s, float(shares[leader]), motion_g, without_g))
    return min(found, key=lambda each: each.without_g / each.motion_g, default=None)
