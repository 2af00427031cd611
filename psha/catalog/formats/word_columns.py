"""A catalogue's columns of words."""

import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from psha.io.table import Table
from psha.io.table.numbers import EMPTY


def words(table: Table, *names: str) -> np.ndarray:
    """The first of these columns that the table has."""
    cells = next((table.columns[name] for name in names if name in table.columns), None)
    if cells is None:
        return np.full(len(table.lines), "", object)
    return np.array(mapped(cells, _word), dtype=object)


def mapped(cells: Sequence[str], change: Callable[[str], str]) -> list[str]:
    """Rows that say the same share one string, which matters in a million of them."""
    changed = {cell: change(cell) for cell in set(cells)}
    return [changed[cell] for cell in cells]


def _word(cell: str) -> str:
    return "" if cell.lower() in EMPTY else unicodedata.normalize("NFKC", cell).rstrip(".")
