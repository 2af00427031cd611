"""What differs between the inputs of two runs, from what their results have kept of them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from psha.io.netcdf.stored_model import stored_json, stored_sources
from psha.model.logic_tree import LogicTree
from psha.results.map_comparison import at_common_sites, site_count

_MOST_ITEMS_SHOWN = 8


class Change(NamedTuple):
    """A change to a source (by its kind and name), the logic tree, the settings, sites or a file.

    `change` is "changed", "added" or "removed"; only the first has a field and values.
    """

    kind: str
    name: str
    change: str
    field: str = ""
    old: str = ""
    new: str = ""


def input_changes(old: xr.Dataset, new: xr.Dataset) -> tuple[list[Change], list[str]]:
    """Return the changes to the inputs, and notes of what could not be compared."""
    changes: list[Change] = []
    notes = []
    if lacking := [n for n, r in (("old", old), ("new", new)) if "source_model" not in r.attrs]:
        notes.append(
            f"The {' and the '.join(lacking)} result kept no description of its sources, so only "
            "their files are compared."
        )
    else:
        changes += _source_changes(stored_sources(old), stored_sources(new))
    trees = [stored_json(result, "logic_tree", dict) for result in (old, new)]
    changes += _tree_changes(*trees)
    settings = [stored_json(result, "settings", dict) for result in (old, new)]
    changes += _field_changes("settings", "", settings)
    changes += _site_changes(old, new)
    program = [{k: r.attrs.get(k) for k in ("psha_version", "integrator")} for r in (old, new)]
    changes += _field_changes("program", "", program)
    changes += _file_changes(*(stored_json(result, "input_files", dict) for result in (old, new)))
    return changes, notes


def _source_changes(old: list[dict[str, Any]], new: list[dict[str, Any]]) -> Iterator[Change]:
    before, after = ({(s["kind"], s["name"]): s for s in sources} for sources in (old, new))
    for key in before | after:
        if key not in before or key not in after:
            yield Change(*key, "added" if key in after else "removed")
        else:
            fields = [{"class": s["class"], **s["fields"]} for s in (before[key], after[key])]
            yield from _field_changes(key[0], key[1], fields)


def _tree_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[Change]:
    kinds = [key for key in LogicTree.model_fields if key.endswith("_class")]
    for kind in kinds:
        before, after = old.get(kind, {}), new.get(kind, {})
        for name in before | after:
            if name not in before or name not in after:
                yield Change(kind, name, "added" if name in after else "removed")
            else:
                yield from _field_changes(kind, name, (before[name], after[name]))
    rest = [{k: v for k, v in tree.items() if k not in (*kinds, "title")} for tree in (old, new)]
    yield from _field_changes("logic tree", "", rest)


def _site_changes(old: xr.Dataset, new: xr.Dataset) -> Iterator[Change]:
    extents = [{"extent": _extent(result)} for result in (old, new)]
    yield from _field_changes("sites", "", extents)
    conditions = [stored_json(result, "site_conditions", dict) for result in (old, new)]
    has_own = any("vs30_m_s" in own for own in conditions)
    if "vs30" in old and "vs30" in new and has_own:
        before, after = (each.values for each in at_common_sites(old["vs30"], new["vs30"]))
        if (differs := before != after).any():
            spans = [_span(vs30_m_s[differs]) for vs30_m_s in (before, after)]
            yield Change(
                "sites", "", "changed", f"vs30_m_s at {differs.sum():,} of the sites", *spans
            )
    # The hashes of different sites differ whatever their ground.
    if all(np.array_equal(old[axis], new[axis]) for axis in ("lon", "lat")):
        others = [{k: v for k, v in own.items() if k != "vs30_m_s"} for own in conditions]
        yield from _field_changes("sites", "", others)


def _extent(result: xr.Dataset) -> str:
    lon, lat = (_span(result[axis].values) for axis in ("lon", "lat"))
    form = "listed" if "site" in result.dims else "on a grid"
    return f"{site_count(result):,} {form}, lon {lon}, lat {lat}"


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys(f"{end:.7g}" for end in (values.min(), values.max())))


def _file_changes(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[Change]:
    """Yield changed files, matched by content and then by name: paths may differ between jobs."""
    gone = {label: digest for label, digest in old.items() if digest not in new.values()}
    for label, digest in new.items():
        if digest in old.values():
            continue
        alike = [other for other in gone if PurePosixPath(other).name == PurePosixPath(label).name]
        if alike:
            before = gone.pop(label if label in alike else alike[0])
            yield Change("file", label, "changed", "sha256", f"#{before[:10]}", f"#{digest[:10]}")
        else:
            yield Change("file", label, "added")
    yield from (Change("file", label, "removed") for label in gone)


def _field_changes(
    kind: str, name: str, tables: Sequence[Mapping[str, Any]], prefix: str = ""
) -> Iterator[Change]:
    old, new = tables
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from _field_changes(kind, name, (before, after), f"{prefix}{key}.")
        elif _are_like_tables(before, after):
            for number, items in enumerate(zip(old[key], new[key], strict=True), 1):
                yield from _field_changes(kind, name, items, f"{prefix}{key} (item {number}).")
        elif before != after:
            shown = _shown(before), _shown(after)
            if shown[0] == shown[1]:
                shown = json.dumps(before), json.dumps(after)
            yield Change(kind, name, "changed", f"{prefix}{key}", *shown)


def _are_like_tables(old: Any, new: Any) -> bool:
    is_pair = isinstance(old, list) and isinstance(new, list) and len(old) == len(new)
    return is_pair and all(isinstance(item, dict) for item in (*old, *new))


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} {_shown(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        items = [_shown(item) for item in value]
        if len(items) > _MOST_ITEMS_SHOWN:
            return f"{len(items)} values from {items[0]} to {items[-1]}"
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else str(value).lower()
