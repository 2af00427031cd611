"""What the `sni` commands print."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from psha.io.netcdf.layers import site_table
from psha.io.netcdf.sampling import is_grid
from psha.io.sites.places import town_line
from psha.plotting.plain_text import align
from psha.sni.comparison import Comparison
from psha.sni.map_values import GOVERNS, LABELS, PERIODS_S

_SPECTRUM_ROWS = (
    ("ss", "Ss", "g"),
    ("s1", "S1", "g"),
    ("pga", "PGA", "g"),
    ("fa", "Fa", ""),
    ("fv", "Fv", ""),
    ("fpga", "F_PGA", ""),
    ("sms", "SMS", "g"),
    ("sm1", "SM1", "g"),
    ("pga_m", "PGA_M", "g"),
    ("sds", "SDS", "g"),
    ("sd1", "SD1", "g"),
    ("t0", "T0", "s"),
    ("ts", "Ts", "s"),
    ("tl", "TL", "s"),
    ("ie", "Ie", ""),
)


def code_values(result: xr.Dataset) -> pd.DataFrame:
    """Tabulate the code's values at each listed site. A grid has no rows."""
    if is_grid(result):
        return pd.DataFrame()
    columns = [*LABELS, *(f"{name}_governs" for name in PERIODS_S)]
    found = result[columns]
    table = site_table(found, {name: found[name].values for name in columns})
    for name in PERIODS_S:
        table[f"{name}_governs"] = np.take(GOVERNS, table[f"{name}_governs"])
    return table


def format_code_values(result: xr.Dataset, table: pd.DataFrame) -> str:
    rows = [["name", "lon", "lat", *LABELS.values(), "capped"]]
    for site in table.to_dict("records"):
        capped = [LABELS[name] for name in PERIODS_S if site[f"{name}_governs"] != GOVERNS[0]]
        numbers = [f"{site[key]:.3f}" for key in ("lon", "lat", *LABELS)]
        rows.append([site.get("name") or "-", *numbers, " ".join(capped) or "-"])
    heading = f"In g on rock, by the rules of SNI 1726:{result.attrs['sni_edition']}"
    return f"{heading}. Our model's values, not the official ones.\n{align(rows)}"


def spectrum_summary(spectrum: xr.Dataset) -> dict[str, Any]:
    """Return a design spectrum's parameters and category, with None for what it lacks."""
    numbers = {key: spectrum[key].item() if key in spectrum else None for key, *_ in _SPECTRUM_ROWS}
    keys = ("category", "risk_category", "site_class", "vs30", "origin", "tl_origin")
    of_site = ("nearest_town", "nearest_town_km", "deciding_fault", "near_fault")
    words = {key: spectrum.attrs.get(key) for key in (*keys, *of_site)}
    return numbers | words | {"edition": int(spectrum.attrs["sni_edition"])}


def format_spectrum(summary: dict[str, Any]) -> str:
    ground = f" (Vs30 {summary['vs30']:.1f} m/s)" if summary["vs30"] else ""
    lines = [
        f"SNI 1726:{summary['edition']}, site class {summary['site_class']}{ground}",
        summary["origin"],
    ]
    if town := town_line(summary):
        lines.append(town)
    lines.append("")
    for key, label, unit in _SPECTRUM_ROWS:
        if summary[key] is not None:
            note = f" ({summary['tl_origin']})" if key == "tl" else ""
            lines.append(f"{label:<6}{summary[key]:7.3f} {unit}{note}".rstrip())
    risk = f"for risk category {summary['risk_category']}"
    return "\n".join([*lines, "", f"Seismic design category {summary['category']}, {risk}"])


def format_ratios(sites: pd.DataFrame) -> str:
    rows = [["name", "lon", "lat", "quantity", "ours", "reference", "ratio"]]
    for site in sites.to_dict("records"):
        place = [site["name"] or "-", f"{site['lon']:.3f}", f"{site['lat']:.3f}"]
        numbers = [f"{site['ours']:.3f}", f"{site['reference']:.3f}", f"{site['ratio']:.2f}"]
        rows.append([*place, site["quantity"], *numbers])
    return align(rows)


def format_summary(compared: Comparison) -> str:
    rows = [["quantity", "sites", "median ratio", "least", "most", "median difference", "in band"]]
    meanings = []
    for row in compared.summary.to_dict("records"):
        ratios = [f"{row[f'{key}_ratio']:.2f}" for key in ("median", "min", "max")]
        band = f"{row['share_in_band']:.0%} in {row['band_low']:.2f}-{row['band_high']:.2f}"
        difference = f"{row['median_difference']:.1%}"
        rows.append([row["quantity"], f"{row['sites']:,}", *ratios, difference, band])
        meanings.append(f"{row['quantity']}: {row['meaning']}")
    return "\n".join([align(rows), "", "A ratio is ours over the reference's.", *meanings])
