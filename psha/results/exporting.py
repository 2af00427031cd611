"""Models and results, to and from other programs' formats."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.hazard.maps import SIGNIFICANT_G
from psha.io.builtin import find_job
from psha.io.job.writing import write_job
from psha.io.netcdf.derived import chosen_part, warn_of_limits
from psha.io.netcdf.opening import OF_A_RUN, GivenResult, open_result, result_label
from psha.io.openquake.result_files import imt_name, write_results
from psha.io.openquake.writing import write_openquake_job
from psha.io.output import adding_to, check_unused
from psha.io.sites.site_table import SiteTable
from psha.model.branch_sets import BranchedJob
from psha.model.job import Job
from psha.model.sites import Sites
from psha.runner.mean_hazard import load_job, run

_JOB_FILES = {"psha": "job.toml", "openquake": "job.ini"}
_EXPORT_FORMATS = ("geotiff", "csv", "geojson", "geopackage", "openquake")
_SHORT_NAMES = {"tif": "geotiff", "tiff": "geotiff", "gtiff": "geotiff", "gpkg": "geopackage"}
_MOST_CONTOURS = 200

_CHECKED_SITES = 24
_MOST_MAP_CHANGE = 0.10


def convert(
    job: str | Path | Job,
    output: str | Path,
    *,
    to: str | None = None,
    sites: str | Path | SiteTable | None = None,
    trim: bool = False,
    check: bool = True,
) -> Path:
    """Write a job and its model in our format or OpenQuake's, and return the new job's file.

    What cannot be carried exactly is told in one HazardWarning.

    Args:
        job: A built-in job's name, a job's file or folder, or what `load_job` returned.
        output: A folder, made if need be. No file in it is replaced.
        to: "psha" or "openquake"; by default, the one that the job is not in.
        sites: A CSV of sites or a TOML grid, in place of the job's own.
        trim: For OpenQuake, leave out the sources and cells that are beyond every site's reach.
        check: After an inexact conversion, compute both jobs at up to 24 of the sites. The
            warning gives the change in the maps, and one of over 10% is refused.

    Raises:
        InputError: Naming what cannot be converted. Nothing is written then.
    """
    folder = Path(output)
    if to is None:
        to = "psha" if _is_openquake(job) else "openquake"
    to = _choice(to, _JOB_FILES)
    if trim and to != "openquake":
        raise InputError("only a conversion to openquake can be trimmed")
    check_unused(folder, [_JOB_FILES[to]])
    loaded = load_job(job, sites=sites)
    notes = []
    with adding_to(folder) as staging:
        if to == "psha":
            write_job(loaded, staging)
        else:
            notes = write_openquake_job(loaded, staging, trim=trim)
        if notes and check:
            notes.append(_measured_change(loaded, staging / _JOB_FILES[to], notes))
    if notes:
        listing = "".join(f"\n- {note}" for note in notes)
        label = job.title if isinstance(job, Job) else job
        warnings.warn(f"{label}: not carried exactly:{listing}", HazardWarning, stacklevel=2)
    return folder / _JOB_FILES[to]


def export(
    result: GivenResult,
    output: str | Path,
    *,
    format: str,
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    contours: Sequence[float] | None = None,
    filled: bool = False,
    curves: bool = False,
) -> list[Path]:
    """Write a result's maps into a folder, and return the files. None is replaced.

    Args:
        result: Any of our NetCDF results, or a dataset such as `run` returns.
        output: A folder, made if need be.
        format: "geotiff", "csv", "geojson", "geopackage", or "openquake" for CSV files laid out
            as OpenQuake exports them. GeoJSON and GeoPackage hold a grid's contours, or a list's
            sites as points.
        periods_s, return_periods_years, poes: As in `query`.
        contours: Their levels, in each map's own unit; by default, the steps of its colours.
        filled: Write the zones between the contours, as polygons.
        curves: With "csv", write the hazard curves too.
    """
    from psha.results import layer_files

    folder, label = Path(output), result_label(result)
    format = _choice(_SHORT_NAMES.get(format.lower(), format), _EXPORT_FORMATS)
    if curves and format != "csv":
        raise InputError("curves: only the format csv takes this; openquake always has them")
    if (contours is not None or filled) and format not in ("geojson", "geopackage"):
        raise InputError("contours, filled: are for the formats geojson and geopackage")
    contouring = layer_files.Contouring(
        None if contours is None else _rising_levels(contours), filled
    )

    needs = OF_A_RUN if format == "openquake" else ()
    with open_result(result, needs=needs) as opened:
        whole = chosen_part(opened, label, periods_s, return_periods_years, poes, curves or None)
        # A GIS shows a NaN as a hole, which is easily taken for no hazard.
        warn_of_limits(whole)
        with adding_to(folder) as staging:
            if format == "openquake":
                write_results(whole, label, staging)
                if others := sorted(map(str, set(whole.data_vars) - {*OF_A_RUN, "vs30"})):
                    message = f"{label}: only the mean hazard is written, not {', '.join(others)}"
                    warnings.warn(message, HazardWarning, stacklevel=2)
            elif format == "csv":
                layer_files.write_tables(whole, staging, curves=curves)
            elif format == "geotiff":
                layer_files.write_rasters(whole, label, staging)
            else:
                layer_files.write_vectors(whole, label, staging, format, contouring)
            return [folder / path.name for path in sorted(staging.iterdir())]


def _is_openquake(job: str | Path | Job) -> bool:
    if isinstance(job, Job):
        return isinstance(job, BranchedJob)
    return find_job(job).suffix.lower() == ".ini"


def _rising_levels(levels: Sequence[float]) -> Floats:
    rising = np.unique(np.asarray(levels, float))
    if not (1 <= len(rising) <= _MOST_CONTOURS and np.isfinite(rising).all()):
        raise InputError(f"contours: should be from 1 to {_MOST_CONTOURS} finite numbers")
    return rising


def _choice(name: str, valid: Iterable[str]) -> str:
    if name.lower() not in valid:
        raise InputError(f"unknown format '{name}'; {suggestion(name, valid)}")
    return name.lower()


def _measured_change(job: Job, converted: Path, notes: list[str]) -> str:
    """Our reader follows OpenQuake's conventions, so this stands for a run there."""
    # Evenly spaced numbers could all fall in one column of a grid.
    chosen = np.sort(np.random.default_rng(0).permutation(len(job.sites))[:_CHECKED_SITES])

    def maps_g(whole: Job) -> np.ndarray:
        sites = whole.sites
        conditions = {name: values[chosen] for name, values in sites.conditions.items()}
        some = replace(whole, sites=Sites(sites.lon[chosen], sites.lat[chosen], conditions))
        return run(some)["hazard_map"].values

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HazardWarning)
        before_g, after_g = maps_g(job), maps_g(load_job(converted))
    counts = np.maximum(before_g, after_g) > SIGNIFICANT_G
    where = f"at {len(chosen)} of the {len(job.sites):,} sites"
    if not counts.any():
        return f"{where}, no map value is over {SIGNIFICANT_G} g, so the change was not measured"
    changes = np.where(counts, after_g / np.maximum(before_g, 1e-6) - 1, 0)
    worst = np.unravel_index(np.abs(changes).argmax(), changes.shape)
    site = chosen[worst[2]]
    text = (
        f"{where}, maps over {SIGNIFICANT_G} g change by a median "
        f"{np.median(np.abs(changes[counts])):.1%}, and at most {changes[worst]:+.1%} "
        f"({imt_name(job.settings.periods_s[worst[1]])} at "
        f"{job.sites.lon[site]:g}, {job.sites.lat[site]:g})"
    )
    if abs(changes[worst]) > _MOST_MAP_CHANGE:
        causes = "".join(f"\n- {note}" for note in notes)
        raise InputError(
            f"cannot be converted for OpenQuake: {text}. The limit is {_MOST_MAP_CHANGE:.0%}, "
            f"unless the check is turned off (--no-check). What differs:{causes}"
        )
    return text
