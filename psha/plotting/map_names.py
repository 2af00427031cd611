"""Which of a result's maps are drawn, and the names of their files.

The names are known before the work starts, so that a file which cannot be written stops it early.
"""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from psha.intensity_measure import IntensityMeasure
from psha.io.output import check_writable
from psha.model.job import Job


class MapChoice(NamedTuple):
    """One layer of a result. With no return period, it is the map of `usual_poe`."""

    variable: str
    period_s: float | None = None
    fractile: float | None = None
    return_period_years: float | None = None

    @property
    def name(self) -> str:
        """The end of its file's name, such as pga, sa1.0_p84, pga_1000y, ratio_pga or ss."""
        words = [] if self.variable in ("hazard_map", "fractile_map") else [self.variable]
        if self.period_s is not None:
            words.append(IntensityMeasure.at(self.period_s).file_stem)
        if self.fractile is not None:
            words.append(f"p{100 * self.fractile:02.12g}")
        if self.return_period_years is not None:
            words.append(f"{self.return_period_years:.15g}y")
        return "_".join(words)


def picture_files(
    output: Path,
    variables: Sequence[str],
    periods_s: Iterable[float | None] = (None,),
    fractiles: Iterable[float | None] = (None,),
    return_periods_years: Iterable[float | None] = (None,),
) -> dict[Path, MapChoice]:
    """Name a writable file beside the output for each combination of the choices."""
    files = {}
    for years, period_s, variable, fractile in itertools.product(
        return_periods_years, periods_s, variables, fractiles
    ):
        choice = MapChoice(variable, period_s, fractile, years)
        path = output.with_name(f"{output.stem}_{choice.name}.png")
        check_writable(path)
        files[path] = choice
    return files


def job_picture_files(
    job: Job, output: Path | None, fractiles: Iterable[float] | None = None
) -> dict[Path, MapChoice]:
    """Name the pictures of a job's mean or of its fractiles, if its sites cover an area."""
    grid = job.sites.grid
    if output is None or grid is None or min(len(grid.lon), len(grid.lat)) < 2:
        return {}
    if fractiles is None:
        return picture_files(output, ["hazard_map"], job.settings.periods_s)
    return picture_files(output, ["fractile_map"], job.settings.periods_s, fractiles)


def usual_poe(poes: Sequence[float]) -> int:
    """Return the position of 2% among the probabilities, or else that of the rarest."""
    return poes.index(0.02 if 0.02 in poes else min(poes))
