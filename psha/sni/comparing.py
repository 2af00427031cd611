"""Comparing a result with official values."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from psha.errors import InputError
from psha.hazard.spectrum_settings import return_period_of
from psha.io.csv_out import write_csv
from psha.io.in_memory import table_path
from psha.io.netcdf.opening import (
    GivenResult,
    open_checked,
    result_label,
)
from psha.io.output import writing_together
from psha.sni import site_factors
from psha.sni.output_names import beside, table_file

if TYPE_CHECKING:
    from psha.sni.comparison import Comparison


def sni_compare(
    result: GivenResult,
    reference: str | Path | pd.DataFrame,
    *,
    kind: str | None = None,
    return_period_years: float | None = None,
    poe: float | None = None,
    period_s: float | None = None,
    edition: int | None = None,
    zone_pga_g: Sequence[float] | None = None,
    output: str | Path | None = None,
    pictures: bool = True,
) -> "Comparison":
    """Compare a result with official values of the same kind.

    Parameters
    ----------
    result : str, Path or xarray.Dataset
        A result of `sni_map`; or of `run` on rock, for PGA, uniform hazard and curves.
    reference : str, Path or pandas.DataFrame
        A table of sites or a NetCDF grid, with any of `pga`, `ss`, `s1`, `sa0.2` and `sa1.0` in g,
        `crs`, `cr1` and `zone`; or a table of hazard curves.
    kind : {"code", "risk-targeted", "uniform-hazard"}, optional
        What the reference's motions are; risk-targeted ones are before the cap. `pga`, `ss` and
        `s1` are taken as the code's by default, and the other columns need a kind.
    return_period_years : float, optional
        The return period of uniform-hazard values, or the one at which to read curves.
    poe : float, optional
        Or its probability of exceedance in the result's investigation time.
    period_s : float, optional
        The period in seconds of curves that do not state theirs.
    edition : int, optional
        The reference's edition of SNI 1726, which the result must share.
    zone_pga_g : sequence of float, optional
        The PGA in g of zones 1 to 6 of the 2002 code.
    output : str or Path, optional
        A CSV file for the ratios, or a folder. The summary goes beside it.
    $pictures

    Returns
    -------
    Comparison
        The DataFrames `sites` (the values and their ratio), `summary` (the ratios' statistics)
        and, for a reference of curves, `curves`.

    Examples
    --------
    >>> import psha
    >>> import pandas as pd
    >>> ours = psha.sni_map("indonesia", lon=109.3, lat=0.0)
    >>> made_up = pd.DataFrame({"lon": [109.3], "lat": [0.0], "ss": [ours["ss"].item() / 2]})
    >>> psha.sni_compare(ours, made_up).sites["ratio"].round(2).tolist()
    [2.0]
    """
    from psha.sni.comparison import checked_kind, checked_zone_values
    from psha.sni.reference_file import read_reference
    from psha.sni.reference_pairing import Pairing

    zones_g = checked_zone_values(zone_pga_g)
    reference = table_path(reference, "reference")
    labels = result_label(result), str(reference)
    with open_checked(result) as ours:
        years = return_period_of(return_period_years, poe, ours.attrs["investigation_time"])
        kind = checked_kind(kind, years)
        theirs = read_reference(reference, period_s)
        for stated in (edition and site_factors.checked_edition(edition), theirs.edition):
            if stated is not None and stated != ours.attrs.get("sni_edition", stated):
                raise InputError(
                    f"{labels[0]}: follows the {ours.attrs['sni_edition']} edition, and the "
                    f"reference that of {stated}; compute it again for {stated}"
                )
        if zone_pga_g is not None and "zone" not in theirs.values:
            raise InputError(f"{reference}: has no column zone, for the zone values")
        if theirs.curves and kind not in (None, "uniform_hazard"):
            raise InputError(f"{reference}: holds hazard curves, which are of no other kind")
        pairing = Pairing(ours, theirs, labels)
        compared = pairing.curves(years) if theirs.curves else pairing.values(kind, years, zones_g)
        if output is not None:
            table = table_file(Path(output), "sni_compare.csv")
            with writing_together():
                _write_comparison(compared, ours, table, pictures, result, reference)
    return compared


def _write_comparison(
    compared: "Comparison", ours: xr.Dataset, table: Path, pictures: bool, *inputs: object
) -> None:
    frames = {".csv": compared.sites, "_summary.csv": compared.summary}
    if compared.curves is not None:
        frames["_curves.csv"] = compared.curves
    maps = {name: f"_ratio_{name}.png" for name in compared.summary["quantity"]}
    drawn = ["_scatter.png", "_curves.png", *maps.values()] if pictures else []
    files = {ending: beside(table, ending, *inputs) for ending in (*frames, *drawn)}
    for ending, frame in frames.items():
        write_csv(frame, files[ending])
    if pictures:
        from psha.sni import figures

        figures.draw_scatter(files["_scatter.png"], compared)
        figures.draw_ratio_maps({q: files[end] for q, end in maps.items()}, compared, ours)
        if compared.curves is not None:
            figures.draw_curves(files["_curves.png"], compared.curves)
