"""Rows that give one place different values."""

from collections.abc import Mapping, Sequence

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.io.table.columns import Table


def refuse_contradictions(
    table: Table, places: Sequence[Floats], values: Mapping[str, Floats]
) -> None:
    """Refuse rows that agree in `places`, such as lon and lat, and differ in a known value."""
    order = np.lexsort(places)
    for name, column in values.items():
        rows = order[~np.isnan(column[order])]
        one, other = rows[:-1], rows[1:]
        differ = column[one] != column[other]
        for key in places:
            differ &= key[one] == key[other]
        if differ.any():
            first, second = one[differ][0], other[differ][0]
            keys = ("lon", "lat") if "lon" in table.columns else ("name",)
            place = ", ".join(table.columns[key][first] for key in keys)
            more = f" (and {differ.sum() - 1:,} more pairs of lines)" if differ.sum() > 1 else ""
            raise InputError(
                f"{table.path}: lines {table.lines[first]} and {table.lines[second]} give {place} "
                f"two values of {name}, {column[first]:g} and {column[second]:g}{more}; keep one"
            )
