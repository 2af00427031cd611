"""A GMPE's coefficients: one row for each period."""

import csv
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from psha.arrays import Floats
from psha.errors import InputError, suggestion
from psha.intensity_measure import PGV_PERIOD

PGA_PERIOD_S = 0.01  # where PGA stands when periods are interpolated


class Coefficients:
    """A GMPE's table of coefficients, with one row for each period.

    Each column is an attribute of shape (period, 1), which broadcasts over the scenarios.
    `from_csv` reads a table from a file.

    Parameters
    ----------
    period_s : array_like
        The periods in s, rising; 0 is PGA. A first row at -1 is for PGV: it is left out of the
        columns, is never interpolated, and is reached by `at(-1)`.
    **columns : array_like
        Each coefficient, with a value for each period. A single number holds at every period.

    Raises
    ------
    InputError
        On first use, if the periods do not rise or a column has the wrong length.

    Examples
    --------
    >>> from psha.gmpe import Coefficients
    >>> table = Coefficients(period_s=[0, 0.1, 1], a=[1.2, 1.6, 0.4], b=0.7)
    >>> table.b.tolist()
    [[0.7], [0.7], [0.7]]

    Between its rows, the table is linear in ln period:

    >>> table.at(0.5).a.round(2).tolist()
    [[0.76]]
    """

    def __init__(self, *, period_s: ArrayLike, **columns: ArrayLike) -> None:
        self._source: Callable[[], Mapping[str, ArrayLike]]
        self._source = partial(dict, period_s=period_s, **columns)
        self._selections: dict[tuple[int, ...], Coefficients] = {}
        self._interpolations: dict[tuple[float, ...], Coefficients] = {}

    @classmethod
    def from_csv(cls, path: str | Path, **labels: str) -> Self:
        """A table that is read on first use. Lines that start with # are comments.

        `labels` picks rows by their text columns, such as `event="slab"`.
        """
        table = cls(period_s=())
        table._source = partial(_read_csv, Path(path), labels)
        return table

    def rows(self, indices: Sequence[int]) -> "Coefficients":
        """The table of these rows, in this order."""
        key = tuple(indices)
        if key not in self._selections:  # threads that race here store equal tables
            columns = {name: column[list(key)] for name, column in self._columns.items()}
            for column in columns.values():
                column.flags.writeable = False
            self._selections[key] = self.replace(**columns)
        return self._selections[key]

    def at(self, *periods_s: float) -> "Coefficients":
        """The rows of these periods; between tabulated ones, linear in ln period."""
        tabulated_s = self.period_s.ravel().tolist()
        if set(periods_s) <= set(tabulated_s):
            return self.rows([tabulated_s.index(period_s) for period_s in periods_s])
        if periods_s not in self._interpolations:
            build = self._stacked if PGV_PERIOD in periods_s else self._interpolated
            self._interpolations[periods_s] = build(np.array(periods_s, np.float64))
        return self._interpolations[periods_s]

    def led_by_pga(self, wanted: "Coefficients") -> tuple["Coefficients", slice]:
        """The wanted rows with PGA as row 0, added if need be, and the slice that they fill.

        A model whose site term needs PGA then gets it in the same pass as the other periods.
        """
        if wanted.period_s[0, 0] == 0:
            return wanted, slice(None)
        return self.at(0, *wanted.period_s.ravel()), slice(1, None)

    def replace(self, **columns: Floats) -> "Coefficients":
        """A copy with other values, of shape (period, 1), in these columns. PGV's row is kept."""
        table = Coefficients(period_s=())
        table._columns, table._pgv_row = self._columns | columns, self._pgv_row
        return table

    def overlaid(self, other: "Coefficients") -> "Coefficients":
        """A table, read on first use, with the columns of another of the same periods on top."""
        table = Coefficients(period_s=())
        table._source = partial(_overlay, self, other)
        return table

    @property
    def has_pgv(self) -> bool:
        """Whether the table has a row for PGV."""
        return bool(self._pgv_row)

    def rounded(self, **decimals: int) -> "Coefficients":
        """A copy with these columns rounded. Halves go away from zero, as they do in print."""
        nudged = {name: getattr(self, name) * (1 + 1e-12) for name in decimals}
        return self.replace(**{name: nudged[name].round(n) for name, n in decimals.items()})

    def _stacked(self, periods_s: Floats) -> "Coefficients":
        if not self.has_pgv:
            raise InputError("the coefficients have no row for PGV")
        rows = [self._pgv_row if t == PGV_PERIOD else self.at(t)._columns for t in periods_s]
        return self.replace(**{k: np.vstack([row[k] for row in rows]) for k in self._columns})

    def _interpolated(self, periods_s: Floats) -> "Coefficients":
        tabulated_s = self.period_s.ravel()
        if periods_s.min() < tabulated_s[0] or periods_s.max() > tabulated_s[-1]:
            raise InputError(f"the coefficients do not reach the periods {periods_s.tolist()}")
        ln_nodes, ln_wanted = (
            np.log(np.maximum(t, PGA_PERIOD_S)) for t in (tabulated_s, periods_s)
        )
        above = np.searchsorted(tabulated_s, periods_s)
        exact = tabulated_s[above] == periods_s  # PGA and 0.01 s are two rows at one node
        columns = {
            name: np.where(exact, column[above, 0], np.interp(ln_wanted, ln_nodes, column[:, 0]))
            for name, column in self._columns.items()
        }
        columns["period_s"] = periods_s
        shape = (periods_s.size, 1)
        return self.replace(**{k: np.broadcast_to(v[:, None], shape) for k, v in columns.items()})

    def __getattr__(self, name: str) -> Floats:
        if name.startswith("_"):  # copy and pickle probe for these before there is any state
            raise AttributeError(name)
        if name not in self._columns:
            raise AttributeError(f"no coefficient '{name}': {suggestion(name, self._columns)}")
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        first = 1 if self._pgv_row else 0
        return {name: column[first:] for name, column in self._all_rows.items()}

    @cached_property
    def _pgv_row(self) -> dict[str, Floats]:
        if self._all_rows["period_s"][0, 0] != PGV_PERIOD:
            return {}
        return {name: column[:1] for name, column in self._all_rows.items()}

    @cached_property
    def _all_rows(self) -> dict[str, Floats]:
        given = {name: np.array(v, dtype=np.float64).ravel() for name, v in self._source().items()}
        periods_s = given.get("period_s", np.empty(0))
        rising_s = periods_s[1:] if PGV_PERIOD in periods_s[:1] else periods_s
        if not (rising_s.size and rising_s[0] >= 0 and np.all(np.diff(rising_s) > 0)):
            raise InputError(
                f"coefficients need a period_s that rises from 0 or more, not {periods_s.tolist()}"
            )
        for name, values in given.items():
            if values.size not in (1, periods_s.size):
                raise InputError(
                    f"coefficient '{name}' has {values.size} values for {periods_s.size} periods"
                )
        # Broadcast views are read-only, so threads can share them.
        shape = (periods_s.size, 1)
        return {name: np.broadcast_to(values[:, None], shape) for name, values in given.items()}


def _overlay(under: Coefficients, over: Coefficients) -> dict[str, Floats]:
    return under._all_rows | over._all_rows


def _read_csv(path: Path, labels: Mapping[str, str]) -> dict[str, list[float]]:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        reader = csv.DictReader(
            (line for line in lines if not line.startswith("#")), skipinitialspace=True
        )
        rows = [row for row in reader if all(row[key] == labels[key] for key in labels)]
        names = [name for name in reader.fieldnames or () if name not in labels]
        return {name: [float(row[name]) for row in rows] for name in names}
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: cannot read the coefficients: {error}") from error
