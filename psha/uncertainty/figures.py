"""Fractile maps as pictures."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from psha.model.job import Job
from psha.plotting.base_map import BaseMap, Overlay, drawn_poe, grid_box, hazard_title, motion_label
from psha.plotting.palettes import hazard_palette


def draw_fractile_maps(
    job: Job, result: xr.Dataset, files: Mapping[tuple[float, float], Path]
) -> None:
    """Draw the 2% map of each (period, fractile), or the rarest. A period's share their colours."""
    settings, lon, lat = job.settings, result["lon"].to_numpy(), result["lat"].to_numpy()
    which = drawn_poe(settings)
    base = BaseMap(grid_box(lon, lat), subtitle=job.title, overlay=Overlay.of_job(job))
    for (period_s, fractile), path in files.items():
        maps_g = result["fractile_map"].isel(poe=which).sel(period=period_s)
        motion_g = maps_g.sel(fractile=fractile).to_numpy()
        title = hazard_title(settings, period_s, which, job.site_condition("vs30_m_s"))
        base.show(
            lon,
            lat,
            motion_g,
            title=f"{100 * fractile:g}% fractile of {title}",
            label=motion_label(period_s, motion_g),
            palette=hazard_palette(maps_g.to_numpy()),
        )
        base.save(path)
