"""CSV files in which users' text stays text when a spreadsheet opens them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from psha.io.output import replacing
from psha.io.toml_out import comments

# A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that would be taken for a formula."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def csv_text(frame: pd.DataFrame, *, digits: int = 10) -> str:
    """Return a frame's columns as CSV text, without its index."""
    guarded = frame.copy()
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O":
            if any(as_text(cell) is not cell for cell in column.unique()):
                guarded.isetitem(position, column.astype(object).map(as_text).array)
        elif column.dtype == np.float64:
            guarded.isetitem(position, _formatted(column, f"%.{digits}g"))
    guarded = guarded.rename(columns=as_text)
    return guarded.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def write_csv(
    frame: pd.DataFrame, path: Path, *, digits: int = 10, notes: Iterable[str] = ()
) -> None:
    """Write a table, with any notes as comment lines above it."""
    text = comments(notes) + csv_text(frame, digits=digits)
    with replacing(path) as partial:
        # Without the byte-order mark, Excel reads other letters in the machine's own code page.
        partial.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _formatted(column: pd.Series, style: str) -> NDArray[np.object_]:
    """Format numbers as `float_format` would, but each distinct number only once."""
    codes, distinct = pd.factorize(column.to_numpy())
    return np.array([*map(style.__mod__, distinct.tolist()), ""], dtype=object)[codes]
