"""Results that select by return period and by site name, and that show briefly.

These are subclasses, and not custom xarray indexes, because xarray refuses to align a custom index
with a plain one: a result could then not be subtracted from a file that xarray itself had opened.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from psha.arrays import Floats

# 475 years is this close to 10% in 50 years, which is 474.56 years.
NEARLY_THE_SAME_RATE = 0.002
_LONGEST_SHOWN_ATTRIBUTE, _MOST_SHOWN_ATTRIBUTES, _MOST_LISTED = 60, 8, 12


class _Selecting:
    """What a result and each of its variables add to xarray's own classes."""

    __slots__ = ()

    def sel(
        self: Any,
        indexers: Mapping[Any, Any] | None = None,
        method: str | None = None,
        tolerance: Any = None,
        drop: bool = False,
        **indexers_kwargs: Any,
    ) -> Any:
        """Select as xarray does, and also by a rounded `return_period` or a site's name."""
        if indexers and indexers_kwargs:
            raise ValueError("cannot specify both keyword and positional arguments to .sel")
        labels, positions = {}, {}
        for key, label in (indexers or indexers_kwargs).items():
            if key in ("site", "name") and _is_by_name(self, key, label):
                found = _named_positions(self, label)
                dim = self.coords["name"].dims[0]
            elif key == "return_period" and isinstance(label, slice) and key in self.coords:
                found = _positions_between(self.coords[key].values, label)
                dim = self.coords[key].dims[0]
            elif key in ("return_period", "poe") and not method and _is_rounded(self, key, label):
                found = _near_positions(self.coords[key].values, key, label)
                dim = self.coords[key].dims[0]
            else:
                labels[key] = label
                continue
            if dim in positions:
                raise ValueError(f"{key} selects along {dim}, which is selected already")
            is_one = np.ndim(label) == 0 and not isinstance(label, slice) and len(found) == 1
            positions[dim] = found[0] if is_one else found
        part: Any = super(_Selecting, self.isel(positions, drop=drop))
        return part.sel(labels, method=method, tolerance=tolerance, drop=drop)

    # xarray returns its own classes from these three.
    def _binary_op(self, *args: Any, **keywords: Any) -> Any:
        return _selecting(super()._binary_op(*args, **keywords))  # type: ignore[misc]

    def __array_ufunc__(self, *args: Any, **keywords: Any) -> Any:
        return _selecting(super().__array_ufunc__(*args, **keywords))  # type: ignore[misc]

    def where(self, *args: Any, **keywords: Any) -> Any:
        """Filter as xarray does."""
        return _selecting(super().where(*args, **keywords))  # type: ignore[misc]


class ResultArray(_Selecting, xr.DataArray):  # type: ignore[no-untyped-call]
    """A variable of a result."""

    __slots__ = ()


class ResultDataset(_Selecting, xr.Dataset):  # type: ignore[no-untyped-call]
    """An `xarray.Dataset` whose `sel` also takes a rounded return period or a site's name."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        return _selecting(super().__getitem__(key))

    def __repr__(self) -> str:
        return repr(self._brief())

    def _repr_html_(self) -> str:
        return self._brief()._repr_html_()

    def _brief(self) -> xr.Dataset:
        """Return a plain dataset without the long attributes, such as the job and its hashes."""
        short = [key for key, value in self.attrs.items() if _is_short(key, value)]
        brief = self.copy()
        brief.__class__ = xr.Dataset  # type: ignore[assignment]
        brief.attrs = {key: self.attrs[key] for key in short[:_MOST_SHOWN_ATTRIBUTES]}
        if n_hidden := len(self.attrs) - len(brief.attrs):
            brief.attrs["..."] = f"{n_hidden} more in .attrs"
        return brief


def as_result(dataset: xr.Dataset) -> xr.Dataset:
    """Make one of our own datasets a `ResultDataset`, in place, so that it keeps its open file."""
    dataset.__class__ = ResultDataset
    return dataset


def _selecting(value: Any) -> Any:
    """Give a plain dataset or array that was just made our own class."""
    if own := {xr.Dataset: ResultDataset, xr.DataArray: ResultArray}.get(type(value)):
        value.__class__ = own
    return value


def _plain_type(value: object) -> type:
    kind = type(value)
    return {ResultDataset: xr.Dataset, ResultArray: xr.DataArray}.get(kind, kind)


# `xarray.testing` demands `type(a) is type(b)`, and users' programs compare a result with a file
# that xarray opened. So in that one module, a result has the type that it extends.
vars(xr.testing.assertions)["type"] = _plain_type


def _is_short(key: Hashable, value: object) -> bool:
    if key in ("title", "origin"):
        return True
    return key not in ("Conventions", "source") and len(str(value)) <= _LONGEST_SHOWN_ATTRIBUTE


def _is_plain(label: object, kinds: str) -> bool:
    """Whether the label is one value or a list of values, of these NumPy kinds."""
    if isinstance(label, xr.DataArray | xr.Variable) or np.ndim(label) > 1:  # type: ignore[arg-type]
        return False
    return np.array(np.asarray(label).tolist()).dtype.kind in kinds


def _is_by_name(result: xr.Dataset, key: str, label: object) -> bool:
    has_own_labels = key == "site" and key in result.coords and result[key].dtype.kind in "OUT"
    return _is_plain(label, "U") and not has_own_labels


def _is_rounded(result: xr.Dataset, key: str, label: object) -> bool:
    """Whether a label is matched to within rounding. A dimension's own `poe` must match exactly."""
    if key not in result.coords or result[key].ndim != 1 or result[key].dims == ("poe",) == (key,):
        return False
    return _is_plain(label, "fiu")


def _near_positions(stored: Floats, key: str, label: Any) -> list[int]:
    positions = []
    for asked in np.atleast_1d(label):
        apart = np.abs(stored - asked)
        # A short return period is also known by its whole years, as 224 is for 20% in 50 years.
        allowed = max(NEARLY_THE_SAME_RATE * asked, 0.5 if key != "poe" and asked > 25 else 0)
        if not apart.min(initial=np.inf) <= allowed:
            listed = ", ".join(f"{value:.5g}" for value in np.sort(stored))
            raise KeyError(
                f"no {key} of {asked:g}: the result has {listed}; psha.maps gives a run's others"
            )
        positions += np.flatnonzero(apart == apart.min()).tolist()
    return positions


def _positions_between(stored: Floats, span: slice) -> list[int]:
    """Return the positions of the return periods from one end to the other, in either order."""
    low, high = sorted((span.start or 0, np.inf if span.stop is None else span.stop))
    inside = (stored >= low * (1 - NEARLY_THE_SAME_RATE)) & (
        stored <= high * (1 + NEARLY_THE_SAME_RATE)
    )
    return [int(position) for position in np.flatnonzero(inside)[:: span.step]]


def _named_positions(result: xr.Dataset, label: Any) -> list[int]:
    """Return every site of each name. Letter case counts only where it tells two names apart."""
    if "name" not in result.coords or result["name"].ndim != 1:
        raise KeyError(
            "the result is of one site or of a grid, and has no list of named sites; "
            "psha.query(result, place=...) reads a grid"
        )
    names, positions = [str(name) for name in result["name"].values], []
    for asked in np.atleast_1d(label).tolist():
        exact = [site for site, name in enumerate(names) if name == asked]
        alike = [site for site, name in enumerate(names) if name.casefold() == asked.casefold()]
        # A town is stored with its province, as "Cimahi, Jawa Barat".
        alike = alike or [
            s for s, n in enumerate(names) if n.casefold().startswith(f"{asked.casefold()}, ")
        ]
        if not asked.strip():
            raise KeyError("a site without a name is selected by its position, as isel(site=0)")
        if not alike:
            known = [name for name in dict.fromkeys(names) if name]
            more = ", ..." if len(known) > _MOST_LISTED else ""
            listed = ", ".join(map(repr, known[:_MOST_LISTED]))
            raise KeyError(f"no site is named {asked!r}: the result has {listed}{more}")
        positions += exact or alike
    return positions
