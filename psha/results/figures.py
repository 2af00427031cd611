"""Pictures of all the maps in a result."""

from pathlib import Path

import xarray as xr

from psha.io.netcdf.layers import Layer, covers_area, map_layers
from psha.io.netcdf.opening import stored_settings
from psha.plotting.base_map import BaseMap, Overlay, grid_box, hazard_title, motion_label


def picture_files(result: xr.Dataset, output: Path) -> dict[Path, Layer]:
    """Where each map is drawn; nowhere unless the sites cover an area."""
    layers = map_layers(result[["hazard_map"]]) if covers_area(result) else []
    return {output.with_name(f"{output.stem}_{layer.name}.png"): layer for layer in layers}


def draw_pictures(result: xr.Dataset, label: str, files: dict[Path, Layer]) -> None:
    lon, lat, settings = result["lon"].values, result["lat"].values, stored_settings(result, label)
    subtitle = str(result.attrs.get("title", ""))
    base = BaseMap(grid_box(lon, lat), subtitle=subtitle, overlay=Overlay.of_result(result))
    for path, layer in files.items():
        period_s, motion_g = settings.periods_s[layer.choice["period"]], layer.values
        title = hazard_title(settings, period_s, layer.choice["poe"], result.get("vs30"))
        base.show(lon, lat, motion_g, title=title, label=motion_label(period_s, motion_g))
        base.save(path)
