"""Deterministic maps as pictures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from psha.intensity_measure import IntensityMeasure
from psha.model.job import Job
from psha.plotting.base_map import BaseMap, Overlay, grid_box
from psha.plotting.labels import period_label, vs30_label
from psha.plotting.palettes import hazard_palette
from psha.scenario.characteristic import Earthquake
from psha.scenario.datasets import outlines

_STATISTICS = {"median": "median", "p84": "84th percentile"}


def picture_files(job: Job, output: Path) -> dict[tuple[str, float], Path]:
    """Where each statistic's map at each period is drawn."""
    return {
        (name, period_s): output.with_name(
            f"{output.stem}_{name}_{IntensityMeasure.at(period_s).file_stem}.png"
        )
        for period_s in job.settings.periods_s
        for name in _STATISTICS
    }


def draw_scenario_maps(
    job: Job,
    result: xr.Dataset,
    marked: Sequence[Earthquake],
    files: Mapping[tuple[str, float], Path],
) -> None:
    """`marked` are the earthquakes to outline; none, where the map is of all the job's."""
    lon, lat = result["lon"].to_numpy(), result["lat"].to_numpy()
    what = "Controlling faults and megathrusts"
    if marked:
        what = f"{marked[0].name}, M{marked[0].magnitude:g}"
        what += f", and {len(marked) - 1} more" * (len(marked) > 1)
    base = BaseMap(grid_box(lon, lat), subtitle=f"{what}. {job.title}", overlay=Overlay.of_job(job))
    for number, (x, y) in enumerate(edge for each in marked for edge in outlines(each)):
        base.axes.plot(base.near(x), y, "k", lw=1.8, zorder=3, label=None if number else "Rupture")
    for (name, period_s), path in files.items():
        at_period = result.sel(period=period_s)
        motion_g = at_period[name].to_numpy()
        missing = "; grey is beyond the maximum distance" * bool(np.isnan(motion_g).any())
        base.show(
            lon,
            lat,
            motion_g,
            title=f"{period_label(period_s)}, {_STATISTICS[name]}, {vs30_label(result['vs30'])}",
            label=f"{period_label(period_s)} in g{missing}",
            # One scale for both, so that they can be compared.
            palette=hazard_palette([at_period[each].to_numpy() for each in _STATISTICS]),
        )
        base.save(path)
