"""What a design spectrum at a site must say of the faults beside it."""

import warnings

import xarray as xr

from psha.errors import HazardWarning
from psha.model.job import Job
from psha.plotting.language import Language
from psha.site.cautions import of_faults
from psha.site.findings import fault_fields
from psha.sni.deciding_fault import deciding_fault
from psha.sni.map_values import MCE_RATE, on_reference_rock
from psha.sni.near_fault import near_faults
from psha.sni.procedure import Procedure
from psha.uncertainty.analyses import Uncertainty


def warn_of_faults(job: Job, rock: xr.Dataset) -> dict[str, str]:
    """Warn of a fault that decides the code's values on `rock`, or makes the site near-fault.

    Returns the attributes that name those faults.
    """
    years = round(1 / MCE_RATE)
    procedure = Procedure.model_validate_json(rock.attrs["sni_procedure"])
    # The values on rock have given these warnings already.
    with warnings.catch_warnings(action="ignore", category=HazardWarning):
        tree = Uncertainty(on_reference_rock(job, procedure))
        parts = tree.contributions(return_periods_years=[years])
    deciding, faults = deciding_fault(job, parts.isel(site=0, poe=0)), near_faults(job)
    for caution in of_faults(deciding, faults, years, Language("en")):
        warnings.warn(caution, HazardWarning, stacklevel=3)
    return fault_fields(deciding, faults)
