"""A GMPE evaluated on a table of records or scenarios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psha.arrays import Bools, Floats
from psha.errors import InputError
from psha.gmpe import GMPE, Scenario
from psha.records.missing_distances import column
from psha.site_fields import FLAG_FIELDS, OPTIONAL_FIELDS

PARTS = ("ln_median_g", "sigma", "tau", "phi")


def needs(gmpe: GMPE) -> list[str]:
    """Return the GMPE's inputs that have no default."""
    return sorted(gmpe.inputs - FLAG_FIELDS - OPTIONAL_FIELDS)


def covers(gmpe: GMPE, period_s: float) -> bool:
    try:
        gmpe.check_period(period_s)
    except InputError:
        return False
    return True


def predict(gmpe: GMPE, table: pd.DataFrame, periods_s: Sequence[float]) -> dict[str, Floats]:
    """Return each of PARTS by (period, row), with NaN for what the model does not give."""
    found = {part: np.full((len(periods_s), len(table)), np.nan) for part in PARTS}
    covered = [at for at, period_s in enumerate(periods_s) if covers(gmpe, period_s)]
    given = {name: column(table, name) for name in gmpe.inputs}
    given |= {name: np.nan_to_num(given[name]) for name in gmpe.inputs & FLAG_FIELDS}
    # A scenario has a basin depth at all of its sites or at none.
    basins = sorted(gmpe.inputs & OPTIONAL_FIELDS)
    kinds = sum(
        (2**n * np.isnan(given[name]) for n, name in enumerate(basins)), np.zeros(len(table))
    )
    for kind in np.unique(kinds) if covered else ():
        rows = np.flatnonzero(kinds == kind)
        unknown = [name for name in basins if np.isnan(given[name][rows[0]])]
        scenario = Scenario(**{name: given[name][rows] for name in given.keys() - unknown})
        motion = gmpe.predict(scenario, [periods_s[at] for at in covered])
        for part in PARTS:
            if (values := getattr(motion, part)) is not None:
                found[part][np.array(covered)[:, None], rows] = values
    return found


def outside(gmpe: GMPE, table: pd.DataFrame) -> dict[str, Bools]:
    """Return a mask of the rows outside each range of the model that any row leaves."""
    beyond = {
        name: (column(table, name) < limit.low) | (column(table, name) > limit.high)
        for name, limit in gmpe.limits.items()
    }
    return {name: rows for name, rows in beyond.items() if rows.any()}


def any_outside(gmpe: GMPE, table: pd.DataFrame) -> Bools:
    return np.asarray(np.any([np.zeros(len(table), bool), *outside(gmpe, table).values()], axis=0))
