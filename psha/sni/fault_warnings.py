"""What a design spectrum at a site must say of the faults beside it."""

import warnings
from collections.abc import Sequence

import xarray as xr

from psha.errors import HazardWarning
from psha.model.job import Job
from psha.plotting.language import Language
from psha.sni.deciding_fault import DecidingFault, deciding_fault
from psha.sni.map_values import MCE_RATE, on_reference_rock
from psha.sni.near_fault import NearFault, near_faults
from psha.sni.procedure import Procedure
from psha.uncertainty.analyses import Uncertainty


def warn_of_faults(job: Job, rock: xr.Dataset, threads: int | None) -> dict[str, str]:
    """Warn of a fault that decides the code's values on `rock`, or makes the site near-fault.

    Returns the attributes that name those faults.
    """
    years = round(1 / MCE_RATE)
    procedure = Procedure.model_validate_json(rock.attrs["sni_procedure"])
    # The values on rock have given these warnings already.
    with warnings.catch_warnings(action="ignore", category=HazardWarning):
        tree = Uncertainty(on_reference_rock(job, procedure), threads=threads)
        parts = tree.contributions(return_periods_years=[years])
    deciding, faults = deciding_fault(job, parts.isel(site=0, poe=0)), near_faults(job)
    for caution in of_faults(deciding, faults, years, Language("en")):
        warnings.warn(caution, HazardWarning, stacklevel=3)
    return fault_fields(deciding, faults)


_MOST_FAULTS_NAMED = 3


def of_faults(
    deciding: DecidingFault | None, near: Sequence[NearFault], years: float, words: Language
) -> list[str]:
    """Word the warnings that one fault decides the motion, and that the site is near-fault."""
    found = []
    if deciding is not None:
        found.append(
            words(
                "cautions.deciding",
                source=words.name(deciding.name),
                share=words.percent(deciding.share),
                period=words.period(deciding.period_s),
                years=words.years(years),
                motion=words.motion(deciding.motion_g),
                without=words.motion(deciding.without_g),
            )
        )
    if active := [fault for fault in near if not fault.is_exempt]:
        found.append(words("cautions.near", faults=listed_faults(active, words)))
    return found


def listed_faults(faults: Sequence[NearFault], words: Language) -> str:
    named = [
        words(
            "near_fault.fault",
            source=words.name(fault.name),
            magnitude=words.number(fault.magnitude, 3),
            km=words.fixed(fault.distance_km, 1),
        )
        for fault in faults[:_MOST_FAULTS_NAMED]
    ]
    if len(faults) > len(named):
        named.append(words("near_fault.others", count=len(faults) - len(named)))
    return "; ".join(named)


def fault_fields(deciding: DecidingFault | None, near: list[NearFault]) -> dict[str, str]:
    """Name the deciding fault and the nearest `near_fault`, or "", for attributes and JSON."""
    active = [fault.name for fault in near if not fault.is_exempt]
    return {
        "deciding_fault": deciding.name if deciding else "",
        "near_fault": active[0] if active else "",
    }
