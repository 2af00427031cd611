"""One step on a catalogue with its picture, for the whole chain and for the single commands."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from psha import catalog as steps
from psha.catalog.formats.grid_source import cell_files, write_grid_source
from psha.catalog.formats.magnitude_pairs import read_pairs
from psha.catalog.formats.stored_catalog import write_catalog
from psha.io.output import check_outputs


def run_step(
    step: str, catalogs: Sequence[pd.DataFrame], picture: Path | None, **options: Any
) -> Any:
    """One step's result, and its picture. Only `merge` takes more than one catalogue."""
    before = catalogs[0]
    if isinstance(options.get("pairs"), str | Path):
        options["pairs"] = read_pairs(Path(options["pairs"]))
    functions: dict[str, Callable[..., Any]] = {
        "read": lambda events: events,
        "merge": lambda _, **given: steps.merge_duplicates(catalogs, **given),
        "convert": steps.convert_magnitudes,
        "decluster": steps.keep_mainshocks,
        "completeness": steps.keep_complete,
        "fit": steps.fit_layers,
        "smooth": steps.smooth_layers,
    }
    after = functions[step](before, **options)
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
