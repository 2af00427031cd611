"""What changed from one result to another."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from psha._version import __version__
from psha.errors import InputError
from psha.hazard.result import RESULT_FORMAT_VERSION
from psha.io.csv_out import write_csv
from psha.io.netcdf.derived import chosen_part, warn_of_limits
from psha.io.netcdf.opening import GivenResult, check_output, open_checked, result_label
from psha.io.netcdf.selection import as_result
from psha.io.netcdf.stored_model import places_as_sites, stored_places, stored_sources
from psha.io.netcdf.writing import NETCDF_SUFFIXES, write_dataset
from psha.io.output import writing_together
from psha.io.sites.choosing import WhichSites
from psha.model.description import describe_places
from psha.model.sites import Sites
from psha.plotting.map_names import picture_files
from psha.results import difference_report
from psha.results.input_changes import Change, input_changes
from psha.results.lookup import at_sites, wanted_sites
from psha.results.map_comparison import compare_maps

_NEEDS = ("hazard_map", "return_period", "investigation_time", "settings")


@dataclass(frozen=True, repr=False)
class Difference:
    """The difference between two results. Print it for an account in words.

    Attributes:
        maps: `ratio` (new over old), `difference` (new less old), `old` and `new`, in g.
        places: The same, in a row for each place, probability and period.
        inputs: A row for each field that differs, and for each thing added or removed.
        notes: What could not be compared.
        files: Those that were written.
    """

    maps: xr.Dataset
    places: pd.DataFrame
    inputs: pd.DataFrame
    notes: list[str]
    files: list[Path] = field(default_factory=list)

    def __repr__(self) -> str:
        return difference_report.format_difference(self.maps, self.places, self.inputs, self.notes)


def diff(
    old: GivenResult,
    new: GivenResult,
    *,
    output: str | Path | None = None,
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    pictures: bool = True,
    **where: Unpack[WhichSites],
) -> Difference:
    """Compare two results at the sites, periods and return periods that both have.

    A box crops the maps. Other sites are the places to list, each at a grid's nearest node.

    Parameters
    ----------
    old, new : str, Path or xarray.Dataset
        NetCDF files from `run`, or the datasets that it returned.
    output : str or Path, optional
        A NetCDF file for the maps. NAME_places.csv and NAME_inputs.csv go beside it.
    $stored_part
    $pictures
    $stored_sites

    Returns
    -------
    Difference
        `maps` is a dataset of the ratio and the difference in g. `places` is a table of the
        change at each place, and `inputs` one of the inputs that differ. `notes` lists what
        limits the comparison, and `files` what was written.

    Raises
    ------
    InputError
        The results have nothing in common.

    Examples
    --------
    >>> import psha
    >>> job = psha.load_job("indonesia", place="Bandung", periods_s=0)
    >>> faster = {"extends": job, "change": {"Lembang Fault: Lembang": {"slip_mm_yr": 6}}}
    >>> change = psha.diff(psha.run(job), psha.run(faster))
    >>> bool((change.maps["ratio"] > 1).all())
    True
    """
    path = None if output is None else Path(output)
    if path is not None:
        check_output(path, NETCDF_SUFFIXES, old, new)
        for file in _table_files(path):
            check_output(file, [".csv"], where.get("sites"))
    labels = result_label(old), result_label(new)
    with open_checked(old, needs=_NEEDS) as before, open_checked(new, needs=_NEEDS) as after:
        for result, label in zip((before, after), labels, strict=True):
            _check_dimensions(result, label)
        wanted = wanted_sites(after, where)
        part = (periods_s, return_periods_years, poes, None, where.get("box_deg"))
        shown = [before, after]
        if any(each is not None for each in part):
            shown = [chosen_part(r, label, *part) for r, label in zip(shown, labels, strict=True)]
        if return_periods_years is not None or poes is not None:
            for result in shown:
                warn_of_limits(result)
        both = " and ".join(dict.fromkeys(labels))
        maps, notes = compare_maps(shown[0], shown[1], both)
        if wanted is not None and "site" in maps.dims:
            maps = at_sites(maps, both, wanted)
        changes, doubts = input_changes(before, after)
        places = wanted
        if places is None:
            places = places_as_sites(stored_places(after) or stored_places(before))
        maps.attrs = _attributes(before, after, changes, places)
        if not isinstance(old, xr.Dataset) and not isinstance(new, xr.Dataset):
            maps.attrs["title"] = f"From {Path(old).name} to {Path(new).name}"
        names = {(change.kind, change.name) for change in changes}
        every = [*stored_sources(before), *stored_sources(after)]
        changed = [source for source in every if (source["kind"], source["name"]) in names]
    table = difference_report.place_table(maps, places)
    n_listed = len(table) // (maps.sizes["poe"] * maps.sizes["period"])
    if "site" not in maps.dims and len(places) == 0:
        doubts.append("Neither job names any places; give a table of them with --sites.")
    elif wanted is not None and n_listed < len(places):
        doubts.append(f"{len(places) - n_listed:,} of the {len(places):,} places are off the grid.")
    maps.attrs["comment"] = " ".join(["Compared without interpolation.", *notes, *doubts])
    found = Difference(
        as_result(maps), table, pd.DataFrame(changes, columns=Change._fields), notes + doubts
    )
    if path is not None:
        csv_files = dict(zip(_table_files(path), (found.places, found.inputs), strict=True))
        variables = ("ratio", "difference") if pictures else ()
        drawn = picture_files(path, variables, maps["period"].values.tolist())
        with writing_together():
            write_dataset(maps, path)
            for file, rows in csv_files.items():
                write_csv(rows, file)
            if drawn:
                difference_report.draw_differences(maps, changed, drawn)
        found.files.extend([path, *csv_files, *drawn])
    return found


def _table_files(path: Path) -> list[Path]:
    return [path.with_name(f"{path.stem}_{name}.csv") for name in ("places", "inputs")]


def _check_dimensions(result: xr.Dataset, label: str) -> None:
    wanted = ("poe", "period", *(["site"] if "site" in result.coords else ["lat", "lon"]))
    if result["hazard_map"].dims != wanted:
        raise InputError(f"{label}: its hazard_map should be by {', '.join(wanted)}")


def _attributes(
    old: xr.Dataset, new: xr.Dataset, changes: list[Change], places: Sites
) -> dict[str, object]:
    """Return attributes that trace both runs, and let the new run's sources be drawn."""
    runs = {"old": old, "new": new}
    return {
        "Conventions": "CF-1.8",
        "title": "From the old result to the new",
        "source": f"psha {__version__}",
        "history": f"compared by psha {__version__}",
        "format_version": np.int32(RESULT_FORMAT_VERSION),
        "psha_version": __version__,
        "investigation_time": new.attrs["investigation_time"],
        "input_changes": json.dumps([change._asdict() for change in changes]),
        "places": json.dumps(describe_places(places)),
        "source_model": new.attrs.get("source_model", "[]"),
        **{
            f"{which}_{key}": result.attrs[key]
            for which, result in runs.items()
            for key in ("title", "input_sha256")
            if key in result.attrs
        },
    }
