"""From catalogues to a gridded source: one step with its picture, or all the steps in turn."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

import pandas as pd
import xarray as xr

from psha import catalog as steps
from psha.catalog.account import STEPS
from psha.catalog.choices import LAYERS_KM, check
from psha.catalog.duplicates import EVENT_COLUMNS
from psha.catalog.formats.grid_source import cell_files, write_grid_source
from psha.catalog.formats.magnitude_pairs import read_pairs
from psha.catalog.formats.stored_catalog import write_catalog
from psha.catalog.layer_fits import layer_label
from psha.catalog.layer_rates import grid_cells
from psha.catalog.read_and_fetch import read_catalog
from psha.errors import InputError
from psha.io.csv_out import write_csv
from psha.io.output import adding_to, check_outputs, check_unused

Given = str | Path | pd.DataFrame

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "read": lambda events: events,
    "merge": steps.merge_duplicates,
    "convert": steps.convert_magnitudes,
    "decluster": steps.keep_mainshocks,
    "completeness": steps.keep_complete,
    "fit": steps.fit_layers,
    "smooth": steps.smooth_layers,
}


def process_catalog(
    catalogs: Given | Sequence[Given],
    output: str | Path | None = None,
    *,
    reading: Mapping[str, Any] | None = None,
    within_s: float = 16.0,
    within_km: float = 100.0,
    conversion: str = "pusgen2017",
    pairs: Given | None = None,
    same_as: Mapping[str, str] | None = None,
    windows: str = "gardner-knopoff",
    foreshock_fraction: float = 1.0,
    use_depth: bool = True,
    complete_from: Sequence[tuple[float, float]] | None = None,
    end_year: float | None = None,
    layers_km: Sequence[float] = LAYERS_KM,
    box_deg: Sequence[float] | None = None,
    from_mw: float | None = None,
    to_mw: float | None = None,
    b: float | None = None,
    method: str = "weichert",
    kernel: str = "fixed",
    correlation_km: float | None = None,
    neighbours: int | None = None,
    spacing_deg: float = 0.1,
    floor: float = 0.0,
    pictures: bool = True,
) -> xr.Dataset:
    """Turn catalogues into gridded seismicity rates, by every step of `psha.catalog` in turn.

    Parameters
    ----------
    catalogs : str or Path or DataFrame or Sequence[str or Path or DataFrame]
        Files or DataFrames, the most trusted first. A DataFrame is taken as it is if it has the
        columns that `read_catalog` gives, and is otherwise read like a file.
    output : str or Path, optional
        A folder for the source `background.toml`, its events, the account and each step's picture.
        No file in it is replaced.
    reading : Mapping[str, Any], optional
        Options of `read_catalog`, for each catalogue that is read.
    within_s, within_km
        Two reports within this time (s) and distance (km) are one earthquake.
    conversion, pairs, same_as
        See `psha.catalog.convert_magnitudes`. Here `pairs` may also be a file.
    windows, foreshock_fraction, use_depth
        See `psha.catalog.keep_mainshocks`.
    complete_from, end_year
        See `psha.catalog.keep_complete`.
    layers_km, box_deg, from_mw, to_mw, b, method
        See `psha.catalog.fit_layers`.
    kernel, correlation_km, neighbours, spacing_deg, floor
        See `psha.catalog.smooth_layers`.
    pictures : bool
        Whether to draw the pictures beside the output.

    Returns
    -------
    xarray.Dataset
        `annual_rate` of Mw 5 or more and `depth_km` by layer, lat and lon, and each layer's `a` and
        `b`. `attrs["account"]` says what each step dropped, and `attrs["provenance"]` what was
        chosen.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha.catalog
    >>> rng = np.random.default_rng(1)
    >>> events = pd.DataFrame({
    ...     "time": pd.date_range("2000", "2020", periods=400, tz="UTC"),
    ...     "lon": rng.uniform(106, 108, 400), "lat": rng.uniform(-8, -6, 400), "depth_km": 20.0,
    ...     "magnitude": (4.95 + rng.exponential(0.43, 400)).round(1), "magnitude_type": "Mw"})
    >>> rates = psha.process_catalog(events, complete_from=[(2000, 4.95)], layers_km=[0, 50])
    >>> dict(rates["annual_rate"].sizes)
    {'layer': 1, 'lat': 20, 'lon': 20}
    """
    options: dict[str, dict[str, Any]] = {
        "merge": {"within_s": within_s, "within_km": within_km},
        "convert": {"conversion": conversion, "pairs": pairs, "same_as": same_as},
        "decluster": {"windows": windows, "foreshock_fraction": foreshock_fraction},
        "completeness": {"complete_from": complete_from, "end_year": end_year},
        "fit": {"layers_km": layers_km, "box_deg": box_deg, "from_mw": from_mw, "to_mw": to_mw},
        "smooth": {"kernel": kernel, "correlation_km": correlation_km, "neighbours": neighbours},
    }
    options["decluster"] |= {"use_depth": use_depth}
    options["fit"] |= {"b": b, "method": method}
    options["smooth"] |= {"spacing_deg": spacing_deg, "floor": floor}
    for each in options.values():
        check(**each)
    if box_deg is not None:
        grid_cells(list(box_deg), spacing_deg)
    given = [catalogs] if isinstance(catalogs, str | Path | pd.DataFrame) else list(catalogs)
    if output is None:
        return _chain(given, reading or {}, options, None)[1]
    labels = [layer_label(*depths_km) for depths_km in pairwise(layers_km)]
    names = [file.name for file in cell_files(Path("background.toml"), labels)]
    names += ["background.toml", "events.csv", "account.csv", *(f"{s}.png" for s in STEPS)]
    check_unused(Path(output), names)
    with adding_to(Path(output)) as folder:
        events, rates = _chain(given, reading or {}, options, folder if pictures else None)
        write_grid_source(rates, folder / "background.toml")
        write_catalog(events, folder / "events.csv")
        account = pd.DataFrame(rates.attrs["account"], columns=["step", "what", "dropped", "left"])
        write_csv(account, folder / "account.csv")
    return rates


def _chain(
    given: Sequence[Given],
    reading: Mapping[str, Any],
    options: Mapping[str, Mapping[str, Any]],
    folder: Path | None,
) -> tuple[pd.DataFrame, xr.Dataset]:
    """The events that were fitted, and their rates."""
    catalogs = [
        each
        if isinstance(each, pd.DataFrame) and (each.empty or set(EVENT_COLUMNS) <= set(each))
        else read_catalog(each, **reading)
        for each in given
    ]
    if not catalogs or any(each.empty for each in catalogs):
        raise InputError("give at least one catalogue, and none that is empty")
    if folder:
        run_step("read", catalogs, folder / "read.png")
    for step, chosen in options.items():
        if step != "merge" or len(catalogs) > 1:
            events = catalogs[0]
            catalogs = [run_step(step, catalogs, folder and folder / f"{step}.png", **chosen)]
    return events, cast(xr.Dataset, catalogs[0])


def run_step(
    step: str, catalogs: Sequence[pd.DataFrame], picture: Path | None, **options: Any
) -> Any:
    """One step's result, and its picture. Only `merge` takes more than one catalogue."""
    if isinstance(options.get("pairs"), str | Path):
        options["pairs"] = read_pairs(Path(options["pairs"]))
    after = _FUNCTIONS[step](catalogs if step == "merge" else catalogs[0], **options)
    if picture:
        from psha.catalog.figures import draw_step

        draw_step(step, catalogs, after, picture, options.get("pairs"))
    return after


def write_result(result: pd.DataFrame | xr.Dataset, output: Path, inputs: Sequence[Path]) -> None:
    if isinstance(result, pd.DataFrame):
        write_catalog(result, output)
    else:
        check_outputs(cell_files(output, result["layer"].values), inputs)
        write_grid_source(result, output)
