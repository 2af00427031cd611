"""A job's GMPEs and ground, in the terms that give OpenQuake the nearest motion."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from psha.arrays import Floats
from psha.gmpe import get_gmpe
from psha.gmpe.geometric_mean import as_published
from psha.gmpe.minimum_distance import at_any_distance
from psha.gmpe.nshmp_2014 import ShiftedMedian
from psha.gmpe.openquake.borrowed import BorrowedGMPE, table_files
from psha.gmpe.openquake.notation import parse_call
from psha.gmpe.youngs_1997 import USGS_SITE_SUFFIX
from psha.io.openquake.gmpe_names import OPENQUAKE_CAVEATS, OPENQUAKE_GMPES, TO_OPENQUAKE
from psha.model.job import Job
from psha.site_fields import SITE_FIELDS

_FIXED_DEPTH_KM = 20.0
_BC_M_S, _JUST_ABOVE_BC_M_S = 760.0, 760.1
_CB08_Z2PT5_KM = 2.0
_MOST_TRUNCATION_CHANGE = 0.03


def region_gmpes(job: Job, region: str, notes: list[str], refused: list[str]) -> dict[str, float]:
    source_class = job.logic_tree.classes[region]
    if source_class.sigmas is not None:
        refused.append(f"class '{region}': sigmas in place of the GMPEs' own")
    depths_km = {
        stated[1] if (stated := source.stated_hypo_depth()) else None
        for source in job.sources
        if source.source_class == region
    }
    weights: dict[str, float] = defaultdict(float)
    for given, weight in source_class.gmpes.items():
        gmpe = as_published(at_any_distance(job.gmpes[given]))
        if weight == 0:
            continue
        if isinstance(gmpe, BorrowedGMPE | ShiftedMedian):
            call = parse_call(gmpe.name)
            if call.branch or table_files(gmpe):
                refused.append(f"class '{region}': the GMPE {gmpe.name}, a branch or a table")
            weights[call.as_table()] += weight
            continue
        own = gmpe.name not in TO_OPENQUAKE or type(gmpe) is not type(get_gmpe(gmpe.name))
        if own or "InterfaceCascadia" in gmpe.name:
            refused.append(f"class '{region}': the GMPE {gmpe.name}, which OpenQuake lacks")
            continue
        theirs, fixed = TO_OPENQUAKE[gmpe.name], depths_km == {_FIXED_DEPTH_KM}
        if theirs == "YoungsEtAl1997SInter" and gmpe.convention == "paper" and fixed:
            theirs = "YoungsEtAl1997SInterNSHMP2008"
        elif gmpe.name == "AtkinsonBoore2003InterfaceBC":
            if not fixed:
                notes.append(
                    f"class '{region}': {theirs} puts every focus at 20 km, which changes its "
                    "median PGA by 1% to 2% for each km"
                )
        elif "hypo_depth_km" in gmpe.inputs and depths_km != {None}:
            notes.append(
                f"class '{region}': {theirs} takes the depth of a rupture's centre for "
                "hypo_depth_km, which changes its median PGA by up to 2% for each km"
            )
        if OPENQUAKE_GMPES[theirs] != gmpe.name:
            notes.append("GMPEs become OpenQuake's forms, which differ most between their periods")
            caveat = OPENQUAKE_CAVEATS.get(theirs)
            if caveat and (text := caveat(job.site_condition("vs30_m_s").min())):
                notes.append(text.removesuffix("; this run does the same"))
        weights[theirs] += weight
    return weights


def ground(
    job: Job, regions: Iterable[str], notes: list[str], refused: list[str]
) -> dict[str, Floats]:
    """Each of SITE_FIELDS at every site."""
    classes = [job.logic_tree.classes[region] for region in regions]
    names = {
        as_published(at_any_distance(job.gmpes[name])).name
        for c in classes
        for name, weight in c.gmpes.items()
        if weight
    }
    found = {name: job.site_condition(name) for name in SITE_FIELDS}
    vs30_m_s = found["vs30_m_s"]
    scaled = sorted(name for name in names if name.endswith(USGS_SITE_SUFFIX))
    if scaled and (n_sites := np.count_nonzero(vs30_m_s != _BC_M_S)):
        notes.append(
            f"OpenQuake lacks the site term of {' and '.join(scaled)}, and takes the paper's rock "
            "equation from 760 m/s and its soil equation below. Where Vs30 is not 760 m/s "
            f"({n_sites:,} of {len(vs30_m_s):,} sites) that is another model, whose median can "
            "differ by a factor of two or more. The names without USGSSite convert on any ground"
        )
    bc_names = sorted(name for name in names if name.endswith("BC"))
    for name in bc_names:
        low_m_s, high_m_s = (660, 780) if "Slab" in name else (720, 900)
        if ((vs30_m_s > low_m_s) & (vs30_m_s < _BC_M_S) | (vs30_m_s > high_m_s)).any():
            refused.append(
                f"{name} at a Vs30 between {low_m_s} and 760 m/s or over {high_m_s}, where "
                "OpenQuake takes another site class"
            )
    if bc_names and (vs30_m_s == _BC_M_S).any():
        found["vs30_m_s"] = np.where(vs30_m_s == _BC_M_S, _JUST_ABOVE_BC_M_S, vs30_m_s)
        notes.append("a Vs30 of 760 m/s becomes 760.1, for the B/C site class (0.01% otherwise)")
        refused += [
            f"{name} beside {bc_names[0]} at 760 m/s: OpenQuake gives both one site class"
            for name in sorted(names - set(bc_names))
            if name.startswith("AtkinsonBoore2003")
        ]
    if "CampbellBozorgnia2008" in names and np.isnan(found["z2pt5_km"]).any():
        found["z2pt5_km"] = np.nan_to_num(found["z2pt5_km"], nan=_CB08_Z2PT5_KM)
        refused += [
            f"{name} beside CampbellBozorgnia2008 with no z2pt5_km, as each assumes its own"
            for name in sorted(names - {"CampbellBozorgnia2008"})
            if name.startswith("CampbellBozorgnia")
        ]
    return found


def check_truncation(job: Job, notes: list[str], refused: list[str]) -> None:
    sigmas = job.settings.truncation_sigma
    if job.settings.truncation_sides == "both" or sigmas == 0:
        return
    below = NormalDist().cdf(sigmas)
    change = below / (2 * below - 1) - 1
    text = f"truncation on both sides raises rates by up to {change:.2%}"
    if change > _MOST_TRUNCATION_CHANGE:
        refused.append(f'truncation_sides = "upper" at {sigmas:g} sigma: {text}')
    elif change > 1e-9:
        notes.append(text)
