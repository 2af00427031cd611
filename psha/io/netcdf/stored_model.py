"""What a result says of its own sources and places."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from psha.errors import InputError
from psha.model.sites import Sites

if TYPE_CHECKING:
    import xarray as xr


def stored_sources(dataset: "xr.Dataset") -> list[dict[str, Any]]:
    """Each source's `kind`, `name`, `class` and `fields`; none for a result that has not kept them.

    All but grids and points have a `line` of [lon, lat]: a fault's trace, or a closed outline. Its
    longitudes run on across 180 degrees. A long table or list stands in `fields` as a hash.
    """
    return _records(dataset, "source_model", {"kind", "name", "class", "fields"})


def stored_places(dataset: "xr.Dataset") -> list[dict[str, Any]]:
    """The `name`, `lon` and `lat` of each of the job's places."""
    return _records(dataset, "places", {"name", "lon", "lat"})


def places_as_sites(places: list[dict[str, Any]]) -> Sites:
    lon, lat = (np.array([place[axis] for place in places], float) for axis in ("lon", "lat"))
    return Sites(lon, lat, names=tuple(place["name"] for place in places))


def stored_changes(dataset: "xr.Dataset") -> list[dict[str, Any]]:
    """The inputs that differ between the two runs of a difference."""
    return _records(dataset, "input_changes", {"kind", "name", "change", "field", "old", "new"})


def stored_json(dataset: "xr.Dataset", attribute: str, kind: type) -> Any:
    """An attribute that holds a JSON list or dict; an empty one if the result lacks it."""
    try:
        value = json.loads(dataset.attrs[attribute]) if attribute in dataset.attrs else kind()
    except (TypeError, ValueError):
        value = None
    if not isinstance(value, kind):
        raise _damaged(dataset, attribute)
    return value


def _records(dataset: "xr.Dataset", attribute: str, keys: set[str]) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = stored_json(dataset, attribute, list)
    if not all(isinstance(record, dict) and keys <= record.keys() for record in records):
        raise _damaged(dataset, attribute)
    return records


def _damaged(dataset: "xr.Dataset", attribute: str) -> InputError:
    where = dataset.encoding.get("source", "the result")
    return InputError(f"{where}: its attribute '{attribute}' is damaged")
