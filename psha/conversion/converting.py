"""Converting a job between our format and OpenQuake's."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from psha.errors import HazardWarning, InputError
from psha.hazard.maps import SIGNIFICANT_G
from psha.io.builtin import find_job
from psha.io.job.at_sites import Where
from psha.io.job.writing import write_job
from psha.io.openquake.writing import write_openquake_job
from psha.io.output import adding_to, check_unused, format_choice
from psha.model.branch_sets import BranchedJob
from psha.model.job import GivenJob, Job
from psha.model.sites import Sites
from psha.runner.mean_hazard import load_job, run

_JOB_FILES = {"psha": "job.toml", "openquake": "job.ini"}
_CHECKED_SITES = 24
_MOST_MAP_CHANGE = 0.10


def convert(
    job: GivenJob,
    output: str | Path,
    *,
    to: str | None = None,
    trim: bool = False,
    check: bool = True,
    **where: Unpack[Where],
) -> Path:
    """Write a job and its model in psha's format or OpenQuake's.

    What cannot be carried exactly is told in one `HazardWarning`.

    Parameters
    ----------
    $job
    output : str or Path
        A folder, made if need be. No file in it is replaced.
    to : {"psha", "openquake"}, optional
        By default, the format that the job is not in.
    trim : bool, default False
        For OpenQuake, leave out the sources and cells that are beyond every site's reach.
    check : bool, default True
        After an inexact conversion, compute both jobs at up to 24 of the sites. The warning gives
        the change in the maps, and a change of over 10% is refused.
    $sites
    $ground

    Returns
    -------
    Path
        The new job's file.

    Raises
    ------
    InputError
        The message names what cannot be converted. Nothing is written then.

    Examples
    --------
    >>> import psha
    >>> psha.convert("indonesia", "my_model", to="psha", place="Bandung").name
    'job.toml'
    """
    folder = Path(output)
    if to is None:
        to = "psha" if _is_openquake(job) else "openquake"
    to = format_choice(to, _JOB_FILES)
    if trim and to != "openquake":
        raise InputError("only a conversion to openquake can be trimmed")
    check_unused(folder, [_JOB_FILES[to]])
    loaded = load_job(job, **where)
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
        label = job if isinstance(job, str | Path) else loaded.title
        warnings.warn(f"{label}: not carried exactly:{listing}", HazardWarning, stacklevel=2)
    return folder / _JOB_FILES[to]


def _is_openquake(job: GivenJob) -> bool:
    if isinstance(job, Job):
        return isinstance(job, BranchedJob)
    return isinstance(job, str | Path) and find_job(job).suffix.lower() == ".ini"


def _measured_change(job: Job, converted: Path, notes: list[str]) -> str:
    """Describe how far the conversion moves the map at a sample of the sites.

    Our reader follows OpenQuake's conventions, so this stands for a run in OpenQuake.
    """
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
        f"({job.settings.measures[worst[1]].openquake_name} at "
        f"{job.sites.lon[site]:g}, {job.sites.lat[site]:g})"
    )
    if abs(changes[worst]) > _MOST_MAP_CHANGE:
        causes = "".join(f"\n- {note}" for note in notes)
        raise InputError(
            f"cannot be converted for OpenQuake: {text}. The limit is {_MOST_MAP_CHANGE:.0%}, "
            f"unless the check is turned off (--no-check). What differs:{causes}"
        )
    return text
