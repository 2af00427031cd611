"""Each GMPE against other programs' tables, and against OpenQuake itself.

Where a table follows another convention than ours, its entry reproduces that convention. The
tests hold every entry to the tolerance beside it.
"""

from pathlib import Path

from verification.gmpes.comparison import Comparison, Values
from verification.gmpes.long_tables import LONG_TABLES, LongTable
from verification.gmpes.regional_tables import REGIONAL_TABLES, RegionalTable
from verification.gmpes.sample import compare_with_openquake
from verification.gmpes.wide_tables import WIDE_TABLES, WideTable

TABLES_FOLDER = "verify/gmpe/tables"
TABLES: list[WideTable | LongTable | RegionalTable] = [*WIDE_TABLES, *LONG_TABLES, *REGIONAL_TABLES]


def compare(reference_data: Path, openquake_python: Path | None) -> list[Comparison]:
    """Every table in the reference data and, given a Python that has OpenQuake, every class."""
    parts: dict[tuple[str, str], list[Values]] = {}
    for table in TABLES:
        values = table.values(reference_data / TABLES_FOLDER)
        parts.setdefault((table.name, table.program), []).extend(values)
    found = [Comparison(gmpe, program, values) for (gmpe, program), values in parts.items()]
    if openquake_python is not None:
        found += compare_with_openquake(openquake_python)
    return sorted(found, key=lambda comparison: (comparison.gmpe, comparison.reference))
