"""What every printed table shares: its columns, its motions, and rows for JSON."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from psha.io.text import printable

if TYPE_CHECKING:
    import pandas as pd


def format_g(motion_g: float | None) -> str:
    if motion_g is None:
        return "NaN"
    return f"{motion_g:.3f}" if motion_g >= 0.01 or motion_g == 0 else f"{motion_g:.2g}"


def align(rows: list[list[str]], notes: Sequence[str] = ()) -> str:
    """Align the first column to the left and the others to the right. A note ends each row."""
    rows = [[printable(row[0]), *row[1:]] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths), note]).rstrip()
        for row, note in zip(rows, notes or [""] * len(rows), strict=True)
    )


def json_lists(values: Any) -> Any:
    """Return an array as nested lists, with None for each NaN, which JSON cannot hold."""
    import numpy as np  # here, because `psha --help` imports this module

    array = np.asarray(values)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array, np.array(None))
    return array.tolist()


def json_rows(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return the rows with None for each NaN, which JSON cannot hold."""
    return [
        {
            str(k): None if isinstance(v, float) and not math.isfinite(v) else v
            for k, v in row.items()
        }
        for row in frame.to_dict("records")
    ]
