"""Tables that hold several forms of one model: regions, or variants of its site term."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from psha.gmpe import Scenario, get_gmpe
from psha.gmpe.abrahamson_gulerce_2020 import ADJUSTED_REGIONS, SLAB_BREAKS
from psha.gmpe.kuehn_2020 import REGIONS
from psha.gmpe.openquake_names import OPENQUAKE_GMPES
from psha.gmpe.parker_2020 import BREAK_MAGNITUDES
from verification.gmpes.comparison import Values
from verification.gmpes.tables import OQ_COLUMNS, period_of, read_rows

_COLUMNS = OQ_COLUMNS | {"site_z2pt5_m": "z2pt5_km"}
_IN_METRES = ("site_z1pt0", "site_z2pt5_m")
_UNKNOWN = ("", "-999")
_RESULTS = {"TOTAL_STDDEV": "sigma", "INTER_EVENT_STDDEV": "tau", "INTRA_EVENT_STDDEV": "phi"}
EIGHT_FIGURES = 1e-6  # with our coefficients' nine or ten, through a dozen terms
# OpenQuake's own coefficients of Kuehn et al. have six decimals, and theta6 multiplies 1000 km.
KUEHN_DECIMALS = 5e-7 * 1000 + 1e-4
# OpenQuake meets these two authors' tables to the same 0.005%.
AS_OPENQUAKE_DOES = 5e-5


@dataclass(frozen=True)
class RegionalTable:
    """The rows of one file that have these `labels`, against the GMPE `name`."""

    file: str
    name: str
    program: str
    relative: float
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def pattern(self) -> str:
        return f"../regional/tables/{self.file}.csv"

    def values(self, tables: Path) -> Iterator[Values]:
        rows = [r for r in read_rows(tables / self.pattern) if self.labels.items() <= r.items()]
        if not rows:
            raise LookupError(f"{self.file} has no rows with {self.labels}")
        for (kind, columns), group in groupby(sorted(rows, key=_kind_of), _kind_of):
            alike = list(group)
            inputs = {c: np.array([row[c] for row in alike], float) for c in columns}
            scenario = Scenario(
                **{_COLUMNS[c]: v / 1000 if c in _IN_METRES else v for c, v in inputs.items()}
            )
            measures = list(rows[0])[list(rows[0]).index("damping") + 1 :]
            motion = get_gmpe(self.name).predict(scenario, list(map(period_of, measures)))
            ours = np.exp(motion.ln_median_g) if kind == "MEAN" else getattr(motion, _RESULTS[kind])
            theirs = np.array([[row[measure] for row in alike] for measure in measures], float)
            yield Values(f"{self.name} {kind}", kind == "MEAN", theirs, ours, self.relative)


def _kind_of(row: Mapping[str, str]) -> tuple[str, list[str]]:
    """The kind of result, and the inputs that are known."""
    return row["result_type"], [c for c in _COLUMNS if row.get(c, "") not in _UNKNOWN]


def _subduction_tables(event: str) -> Iterator[RegionalTable]:
    for region in REGIONS:
        name, labels = f"Kuehn2020{event.title()}{region}", {"region": region or "Global"}
        yield RegionalTable(f"Kuehn20/author_R_{event}", name, "authors' R", EIGHT_FIGURES, labels)
        file, program = f"Kuehn20/oq326_computed_regional_{event}", "a table made with OpenQuake"
        yield RegionalTable(file, f"{name}OpenQuake", program, KUEHN_DECIMALS, labels)
    for suffix, regions in ("", tuple(SLAB_BREAKS)[1:]), ("Adjusted", ADJUSTED_REGIONS):
        for region in regions:
            file = f"AG20/author_fortran_regional_{event}"
            name = f"AbrahamsonGulerce2020{event.title()}{region}{suffix}"
            labels = {"region": region, "adjusted": "1" if suffix else "0"}
            yield RegionalTable(file, name, "authors' Fortran", AS_OPENQUAKE_DOES, labels)
    for region in tuple(BREAK_MAGNITUDES)[1:]:
        file, name = f"Parker20/author_R_regional_{event}", f"Parker2020{event.title()}{region}"
        yield RegionalTable(file, name, "authors' R", AS_OPENQUAKE_DOES, {"region": region})


def _cauzzi_tables() -> Iterator[RegionalTable]:
    for theirs, ours in OPENQUAKE_GMPES.items():
        if theirs.startswith("CauzziEtAl2014"):
            file, name = "Cauzzi15/author_matlab", ours.removesuffix("OpenQuake")
            yield RegionalTable(file, name, "authors' Matlab", EIGHT_FIGURES, {"variant": theirs})
    file, program = "Cauzzi15/oq326_computed", "a table made with OpenQuake"
    yield RegionalTable(file, "Cauzzi2015OpenQuake", program, EIGHT_FIGURES)


REGIONAL_TABLES = [*_subduction_tables("interface"), *_subduction_tables("slab"), *_cauzzi_tables()]
