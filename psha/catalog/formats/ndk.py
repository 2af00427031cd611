"""Global CMT's ndk: five lines of fixed columns for each event."""

import math
import re
from pathlib import Path

from psha.errors import InputError
from psha.io.table import Table
from psha.io.text import lines_of

NAME = "Global CMT ndk"
_COLUMNS = "date clock lat lon depth_km magnitude reported_mb reported_ms id"


def recognises(start: str) -> bool:
    return bool(re.search(r"(?m)^.{4} \d{4}/\d\d/\d\d .*\n+.+\n+CENTROID:", start))


def table_of(text: str, path: Path, max_rows: int) -> Table:
    """Time and epicentre are the hypocentre's, so that they match other catalogues' reports.

    The depth is the centroid's: the hypocentre's is often a default.
    """
    lines = [(number, line) for number, line in enumerate(lines_of(text), 1) if line.strip()]
    if len(lines) > 5 * max_rows:
        raise InputError(f"{path}: has more events than the limit of {max_rows:,}")
    rows = []
    for at in range(0, len(lines), 5):
        try:
            rows.append(_cells(*(line for _, line in lines[at : at + 5])))
        except (TypeError, ValueError):
            raise InputError(
                f"{path}: line {lines[at][0]}: does not start the five lines of an ndk event"
            ) from None
    columns = dict(zip(_COLUMNS.split(), zip(*rows, strict=True), strict=True))
    columns |= {"magnitude_type": ("Mw",) * len(rows), "agency": ("GCMT",) * len(rows)}
    return Table(path, columns, [number for number, _ in lines[::5]])


def _cells(origin: str, name: str, centroid: str, tensor: str, axes: str) -> list[str]:
    if not centroid.startswith("CENTROID:"):
        raise ValueError(centroid)
    log_moment_dyne_cm = math.log10(float(axes[48:56])) + int(tensor[:2])
    mw = 2 / 3 * (log_moment_dyne_cm - 16.1)
    when, where = [origin[5:15], origin[16:26]], [origin[26:33], origin[33:41], centroid[47:53]]
    cells = [*when, *where, f"{mw:.3f}", origin[47:51], origin[51:55], name[:16]]
    return [cell.strip() for cell in cells]
