"""OpenQuake's nearest class for each of our GMPEs, and the errors of its that we reproduce."""

import re
from collections.abc import Callable, Collection, Iterator

import numpy as np

from psha.gmpe.boore_stewart_seyhan_atkinson_2014 import V1_M_S
from psha.gmpe.openquake_names import CLASSES, OPENQUAKE_GMPES
from psha.gmpe.youngs_1997 import ROCK_FROM_VS30_M_S
from psha.intensity_measure import PGV_PERIOD
from psha.model.job import Job

__all__ = ["OPENQUAKE_CAVEATS", "OPENQUAKE_GMPES", "TO_OPENQUAKE", "departures"]

# For each GMPE that OpenQuake has, the nearest class. docs/gmpes.md lists where the numbers differ.
TO_OPENQUAKE: dict[str, str] = (
    {
        ours.removesuffix("OpenQuake"): theirs
        for theirs, ours in CLASSES.items()
        if "NSHMP" not in ours
    }
    | {ours: theirs for theirs, ours in CLASSES.items()}
    | {
        "AbrahamsonSilvaKamai2014NoRy0": "AbrahamsonEtAl2014",
        # These take the B/C term only above 760 m/s: give OpenQuake 760.1 for our 760.
        "AtkinsonBoore2003InterfaceBC": "AtkinsonBoore2003SInterNSHMP2008",
        "AtkinsonBoore2003SlabBC": "AtkinsonBoore2003SSlabNSHMP2008",
        "AtkinsonBoore2003SlabCascadiaBC": "AtkinsonBoore2003SSlabCascadiaNSHMP2008",
        # OpenQuake has no such site term, so these agree only at 760 m/s.
        "Youngs1997InterfaceUSGSSite": "YoungsEtAl1997SInter",
        "Youngs1997SlabUSGSSite": "YoungsEtAl1997SSlab",
        # OpenQuake has no Cascadia constants for interface events, so these are global.
        "AtkinsonBoore2003InterfaceCascadia": "AtkinsonBoore2003SInter",
        "AtkinsonBoore2003InterfaceCascadiaBC": "AtkinsonBoore2003SInterNSHMP2008",
    }
)


def _youngs_soil(lowest_vs30_m_s: float) -> str:
    if lowest_vs30_m_s >= ROCK_FROM_VS30_M_S:
        return ""
    return (
        "below 760 m/s, OpenQuake takes the soil coefficient C2 of Youngs et al. (1997) from the"
        " next longer period, which lowers the median from 0.2 to 3 s (by 12% at M7 and 1 s);"
        " this run does the same"
    )


def _boore_phi(lowest_vs30_m_s: float) -> str:
    if lowest_vs30_m_s > V1_M_S:
        return ""
    return (
        "at a Vs30 of exactly 225 m/s, OpenQuake lowers phi of Boore et al. (2014) twice over,"
        " which takes up to 11% from sigma; this run does the same"
    )


# Errors of OpenQuake that we reproduce, by its class name. Each function takes the job's lowest
# Vs30 in m/s, and gives a warning, or "" if no site can be affected.
OPENQUAKE_CAVEATS: dict[str, Callable[[float], str]] = {
    name: caveat
    for prefix, caveat in (("YoungsEtAl1997", _youngs_soil), ("BooreEtAl2014", _boore_phi))
    for name in OPENQUAKE_GMPES
    if name.startswith(prefix)
}


def departures(names: Collection[str], job: Job) -> Iterator[str]:
    """Warnings of where OpenQuake's NGA-Subduction models leave their authors', for this job."""

    def uses(pattern: str) -> bool:
        return any(re.match(f"{pattern}.*OpenQuake", name) for name in names)

    same, periods_s = "; this run does the same", job.settings.periods_s
    if uses("Parker2020.*(Cascadia|Japan)") and np.any(job.site_condition("z2pt5_km") > 0):
        yield (
            "OpenQuake reads Z2.5 in km as if it were in metres in the basin term of Parker et al."
            f" (2020); in Cascadia, 3 km gives medians 33% high at 0.2 s and 19% low at 3 s{same}"
        )
    if uses("Parker2020") and job.settings.geometric_mean:
        yield f"OpenQuake does not convert Parker et al. (2020) from RotD50{same}"
    if uses("Kuehn2020.*Alaska"):
        yield (
            "OpenQuake has the superseded Alaska coefficients of Kuehn et al. (2020), which change"
            f" the median by up to 32% (interface) and 66% (slab){same}"
        )
    if uses("Kuehn2020.*Seattle") and any(1.5 < period_s < 4 for period_s in periods_s):
        yield (
            "OpenQuake's Seattle basin term of Kuehn et al. (2020) gives medians 7% low at 2 s and"
            f" 12% low at 3 s{same}"
        )
    if uses("Kuehn2020Interface(Japan|SouthAmerica)") and PGV_PERIOD in periods_s:
        yield (
            "OpenQuake lowers the break magnitude of Kuehn et al. (2020) for PGV, which takes up to"
            f" 16% from the median{same}"
        )
