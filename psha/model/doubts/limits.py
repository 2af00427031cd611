"""Earthquakes that a class's limits drop, and maps that the model leaves at zero."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from psha.arrays import Bools, Floats
from psha.model.dimensions import Dimensions
from psha.model.doubts.doubt import Doubt
from psha.model.job import Job
from psha.model.logic_tree import StatedClass
from psha.model.reach import within_reach
from psha.model.scaling import moment_nm
from psha.model.sources import Source
from psha.model.stated_magnitudes import Magnitudes

# Dropping earthquakes under this magnitude is what a limit is for.
_DAMAGING_MAGNITUDE = 5.0
_MOST_MOMENT_UNDER_MMIN = 0.1
# A map that is 0 under a higher level than this only lacks levels, and the run says so itself.
_FAINT_G = 0.01
_MOST_SITES_TRIED = 200


def dropped_doubts(
    measured: Sequence[Dimensions], classes: Mapping[str, StatedClass]
) -> Iterator[Doubt]:
    for each in measured:
        stated, tree = each.source.stated_magnitudes, classes.get(each.source.source_class)
        if stated is None or tree is None:
            continue
        is_table = isinstance(tree.max_distance_km, tuple)
        is_harmless = tree.mmin <= _DAMAGING_MAGNITUDE and tree.mmin < each.mmax - 1
        if not is_table and (tree.mmin <= each.mmin or is_harmless):
            continue
        if doubt := _dropped(each.source, stated, tree):
            yield doubt


def _dropped(source: Source, stated: Magnitudes, tree: StatedClass) -> Doubt | None:
    magnitudes, rates = stated.rates(None if stated.has_rate else 1.0)
    magnitudes, rates = magnitudes[rates > 0].round(9), rates[rates > 0]
    if len(magnitudes) == 0:
        return None
    moments = rates * moment_nm(magnitudes)
    shares = moments / moments.sum()
    under = magnitudes < tree.mmin
    beyond = ~under & (tree.reach_km(magnitudes) == 0)
    if not (under | beyond).all():
        damaging = magnitudes >= _DAMAGING_MAGNITUDE
        if shares[under & damaging].sum() <= _MOST_MOMENT_UNDER_MMIN:
            under[:] = False
        beyond &= damaging | (magnitudes == magnitudes.max())
    lost = under | beyond
    if not lost.any():
        return None
    limits = [f"the mmin of {tree.mmin:g}"] if under.any() else []
    limits += ["the table of maximum distances"] if beyond.any() else []
    span = " to ".join(dict.fromkeys(f"M{pick(magnitudes[lost]):g}" for pick in (min, max)))
    loss = "all that it has" if lost.all() else f"{shares[lost].sum():.0%} of its moment"
    detail = (
        f"its earthquakes of {span}, {loss}, are dropped by {' and '.join(limits)} of class "
        f"'{source.source_class}'"
    )
    return Doubt.about(source, "dropped_magnitudes", detail, shares[lost].sum())


def zero_map_doubts(job: Job, maps_g: Floats | None = None) -> list[Doubt]:
    """Return doubts about zero maps, from the model's rates and any maps by (poe, period, site)."""
    if maps_g is not None and not (maps_g == 0).any():
        return []
    targets = job.settings.target_rates
    total = 0.0
    for source in job.sources:
        total += float(job.magnitude_rates(source).annual_rates.sum())
        if total >= targets.max():
            break
    else:
        how_often = f"one in {1 / total:,.0f} years" if total > 0 else "none at all"
        return [_zero_map(job, targets > total, "every site", f": the model has {how_often}")]
    if maps_g is None or job.settings.levels_g[0] > _FAINT_G:
        return []

    sites, is_zero = job.sites, (maps_g == 0).all(axis=1)
    # A grid may well overhang its model, so only a whole map of zeros is suspect.
    empty = is_zero.any(axis=1) if sites.grid is None else is_zero.all(axis=1)
    zeros = np.flatnonzero(is_zero[empty].any(axis=0))
    tried = zeros[:: len(zeros) // _MOST_SITES_TRIED + 1]
    # Sites that no source reaches have a warning of their own.
    reached = tried[within_reach(job, sites.lon[tried], sites.lat[tried])]
    if len(reached) == 0:
        return []
    where = "every site"
    if len(zeros) < len(sites):
        lon, lat = sites.lon[reached[0]], sites.lat[reached[0]]
        where = f"{len(zeros):,} of {len(sites):,} sites, such as ({lon:g}, {lat:g})"
    return [
        _zero_map(job, empty, where, f", or too far off to give {job.settings.levels_g[0]:g} g")
    ]


def _zero_map(job: Job, empty: Bools, where: str, why: str) -> Doubt:
    settings = job.settings
    years = " and ".join(f"{1 / rate:,.0f}" for rate in settings.target_rates[empty][:2])
    poes = " and ".join(f"{100 * poe:g}%" for poe in np.array(settings.poes)[empty][:2])
    more = ", and at likelier probabilities" if empty.sum() > 2 else ""
    span = settings.investigation_time_years
    detail = (
        f"at {poes} in {span:g} {'year' if span == 1 else 'years'} (once in {years} years){more}, "
        f"the motion is 0 at {where}, since earthquakes within reach are rarer than that{why}"
    )
    return Doubt("zero_map", "hazard_map", "the map", detail)
