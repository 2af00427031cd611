"""A result as one web page. Its HTML, style and scripts are the other files of this folder."""

from importlib.resources import files
from pathlib import Path

import jinja2
import xarray as xr

from psha._version import __version__
from psha.errors import InputError
from psha.io.netcdf.layers import covers_area, curve_layers, shown_layers, site_dims
from psha.io.netcdf.sampling import is_grid
from psha.io.netcdf.stored_model import stored_changes
from psha.io.output import replacing
from psha.results.difference_report import format_changes
from psha.results.viewer.contents import describe
from psha.results.viewer.packing import curve_blocks, map_block

# Ten national grids fit, in a page of about 100 MB.
MAX_CURVE_VALUES = 130_000_000
MAX_MAP_VALUES = 30_000_000
MAX_POINTS = 200_000

_SCRIPTS = ("store.js", "text.js", "paint.js", "map.js", "chart.js", "panel.js", "main.js")


def write_page(result: xr.Dataset, label: str, path: Path) -> None:
    if is_grid(result) and not covers_area(result):
        result = result.stack(site=("lat", "lon")).reset_index("site")
    # The chart has no place for the sampling errors of curves.
    result = result.drop_vars("fractile_rate_error", errors="ignore")
    _check_size(result, label)
    maps, curves = shown_layers(result, label), curve_layers(result)
    folder = files(__name__)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pieces = environment.from_string((folder / "page.html").read_text("utf-8")).generate(
        title=str(result.attrs.get("title") or "Seismic hazard"),
        version=__version__,
        input_sha256=str(result.attrs.get("input_sha256", "")),
        changes=format_changes(stored_changes(result)),
        style=(folder / "style.css").read_text("utf-8"),
        script="\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
        contents=describe(result, maps, curves),
        maps=map(map_block, maps),
        curves=curve_blocks(curves),
    )
    with replacing(path) as partial, partial.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(pieces)


def _check_size(result: xr.Dataset, label: str) -> None:
    placed = [v for v in result.data_vars.values() if set(site_dims(result)) <= set(v.dims)]
    n_rates = sum(v.size for v in placed if "level" in v.dims)
    n_mapped = sum(v.size for v in placed if "level" not in v.dims)
    for count, most, what, advice in (
        (result.sizes.get("site", 0), MAX_POINTS, "listed sites", "run on a grid, or export them"),
        (n_mapped, MAX_MAP_VALUES, "map values", "choose fewer periods or return periods"),
        (n_rates, MAX_CURVE_VALUES, "rates", "choose fewer periods, or leave out the curves"),
    ):
        if count > most:
            raise InputError(f"{label}: has {count:,} {what}, and a page holds {most:,}; {advice}")
