"""A table of magnitudes of the same events on several scales."""

from pathlib import Path

import pandas as pd

from psha.catalog.formats.detection import COLUMNS, MAX_EVENTS, USUAL_COLUMNS
from psha.catalog.formats.event_rows import MAGNITUDE_RANGE
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES
from psha.errors import InputError
from psha.io.table import read_table


def read_pairs(path: Path) -> pd.DataFrame:
    """A column for each scale that the file has, with NaN for an empty cell or a 0."""
    scales = {name: scale for scale, name in OTHER_MAGNITUDES.items()}
    known = {name: others for name, others in COLUMNS.items() if name in scales}
    usual = [
        *USUAL_COLUMNS,
        *(text for name, others in COLUMNS.items() for text in (name, *others)),
    ]
    table = read_table(
        path, known, (), allow_other_columns=True, usual_columns=usual, max_rows=MAX_EVENTS
    )
    if len(table.columns) < 2:
        raise InputError(f"{path}: needs two or more of the columns {', '.join(OTHER_MAGNITUDES)}")
    pairs = pd.DataFrame({scales[n]: table.numbers(n, MAGNITUDE_RANGE) for n in table.columns})
    return pairs.where(pairs != 0)
