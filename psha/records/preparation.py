"""Reading recorded motions, and making them ready to rank models on or to fit one to."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError
from psha.plotting.labels import period_label
from psha.records import missing_distances, motions
from psha.records.missing_distances import column
from psha.records.record_table import (
    Rows,
    check_consistency,
    check_essentials,
    fill_assumed,
    read_rows,
)
from psha.site_fields import OPTIONAL_FIELDS
from psha.sni import site_factors

RecordsArgument: TypeAlias = str | Path | pd.DataFrame

_LISTED_ROWS = 20


def read_records(
    records: RecordsArgument,
    *,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    select: Mapping[str, str] | None = None,
    assume: Mapping[str, float] | None = None,
    estimate_rrup: bool = False,
    to_rock: bool = False,
    edition: int = 2012,
) -> pd.DataFrame:
    """Read strong-motion records, and keep the usable ones.

    Parameters
    ----------
    records : str or Path or DataFrame
        A CSV or xlsx file, or a DataFrame.
    columns : Mapping[str, str], optional
        Your heading for a quantity, as in `{"magnitude": "Mag BMKG", "pga": "Amax"}`.
    unit : str, optional
        "g", "gal" or "m/s2", for the motions whose headings state none.
    sheet : str, optional
        The sheet to read from a workbook.
    select : Mapping[str, str], optional
        Only rows with this text under a heading are kept, as in `{"type": "slab"}`.
    assume : Mapping[str, float], optional
        Values for the rows that lack them, as in `{"vs30_m_s": 760}`.
    estimate_rrup : bool
        Whether to estimate missing rupture distances from the hypocentre and magnitude.
    to_rock : bool
        Whether to reduce surface motions to rock, by the site factors of SNI 1726.
    edition : int
        The edition of SNI 1726 for `to_rock`.

    Returns
    -------
    pandas.DataFrame
        The records, with motions in g: `pga_g`, `sa_0.2_g` and so on. `attrs["unusable"]` has the
        line and reason of each row left out, and `attrs["steps"]` says what was assumed, estimated
        or converted.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha
    >>> rng = np.random.default_rng(1)
    >>> event, km = np.repeat(np.arange(20), 10), rng.uniform(5, 150, 200)
    >>> mw, r = 5 + event / 8, np.hypot(km, 7)
    >>> scatter = rng.normal(0, 0.1, 20)[event] + rng.normal(0, 0.2, 200)
    >>> records = pd.DataFrame({
    ...     "event": event, "magnitude": mw, "rjb_km": km, "vs30_m_s": 760, "rake_deg": 0,
    ...     "pga_g": 10 ** (-1 + 0.25 * mw - 0.0025 * r + scatter) / r})
    >>> len(psha.read_records(records))
    200
    """
    source = records if isinstance(records, pd.DataFrame) else Path(records)
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    if site_factors.checked_edition(edition) != 2012 and not to_rock:
        raise InputError("--edition chooses the site factors of --to-rock, which is not given")
    rows = read_rows(source, columns=columns or {}, unit=unit, sheet=sheet, select=select or {})
    frame = rows.frame
    steps = rows.steps
    steps += [f"selected by {heading} = {text}" for heading, text in (select or {}).items()]
    counts = fill_assumed(frame, assume or {}, "--assume")
    for (name, count), value in zip(counts.items(), (assume or {}).values(), strict=False):
        steps.append(f"{name} assumed to be {float(value):g} in {count:,} rows")
    if count := missing_distances.fill(
        frame, "pga_g", motions.pga_from_intensity_g(column(frame, "mmi"))
    ):
        steps.append(f"PGA from MMI by Trifunac and Brady (1975) in {count:,} rows")
    missing_distances.add_point_distances(frame)
    if not rows.usable.any():
        raise _none_usable(rows.label, _listed(frame, rows.reasons.tolist()))
    check_essentials(rows)
    check_consistency(rows)
    if estimate_rrup:
        if not {"repi_km", "hypo_depth_km"} <= set(frame):
            raise InputError(
                f"{rows.label}: --estimate-rrup needs a depth, with rhypo, repi or coordinates"
            )
        count = missing_distances.add_rupture_distances(frame)
        steps.append(f"rupture distances estimated from the hypocentre in {count:,} rows")
    if to_rock:
        _reduce_to_rock(rows, edition)
        steps.append(f"reduced to rock with the site factors of SNI 1726:{edition}")
    frame.attrs = {
        "source": rows.label,
        "steps": [*earlier.get("steps", ()), *steps],
        "unusable": list(earlier.get("unusable", ())),
    }
    if not earlier:
        _warn_of_repeats(frame[rows.usable])
    return without(frame, rows.reasons.tolist())


def without(records: pd.DataFrame, reasons: Sequence[str]) -> pd.DataFrame:
    """Drop the rows that have a reason to be unusable, and list them in a warning."""
    listed, source = _listed(records, reasons), records.attrs["source"]
    if not listed:
        return records
    if len(listed) == len(records):
        raise _none_usable(source, listed)
    lines = [f"  line {row['line']}: {row['reason']}" for row in listed[:_LISTED_ROWS]]
    if len(listed) > _LISTED_ROWS:
        lines.append(f"  ... and {len(listed) - _LISTED_ROWS:,} more; the results list them all")
    head = f"{source}: {len(listed):,} of {len(records):,} rows are unusable, and left out:"
    warnings.warn("\n".join([head, *lines]), HazardWarning, stacklevel=3)
    kept = records[[not reason for reason in reasons]].reset_index(drop=True)
    kept.attrs["unusable"] = [*records.attrs["unusable"], *listed]
    return kept


def having(records: pd.DataFrame, needed: Mapping[str, str]) -> pd.DataFrame:
    """Keep the records that have all the inputs in `needed`, which maps each to what needs it."""
    reasons = np.full(len(records), "", object)
    for name, user in needed.items():
        lacking = np.isnan(column(records, name))
        if lacking.all():
            how = f"--column {name}=HEADING"
            if name in missing_distances.ESTIMATED:
                how += " or --estimate-rrup"
            elif name not in missing_distances.DISTANCES:
                how += f" or --assume {name}=VALUE"
            raise InputError(
                f"{records.attrs['source']}: {user} needs {name}, which no record has; give {how}"
            )
        reasons[lacking] = f"has no {name}, which {user} needs"
    return without(records, reasons.tolist())


def recorded_periods(records: pd.DataFrame, periods_s: Sequence[float] | None) -> list[float]:
    """The periods asked for, which the records must have; by default all recorded periods."""
    have = [
        period_s
        for period_s in motions.periods_of(records.columns)
        if records[motions.motion_column(period_s)].notna().any()
    ]
    wanted = have if periods_s is None else checked_periods(periods_s)
    if lacking := set(wanted) - set(have):
        raise InputError(
            f"{records.attrs['source']}: has no {period_label(min(lacking))}, "
            f"only {', '.join(map(period_label, have))}"
        )
    return wanted


def checked_periods(periods_s: Sequence[float]) -> list[float]:
    try:
        periods = np.array(periods_s, dtype=float, ndmin=1).ravel()
    except (TypeError, ValueError):
        periods = np.empty(0)
    if not (0 < periods.size <= 200 and ((periods >= 0) & (periods <= 100)).all()):
        raise InputError(f"periods: should be 1 to 200 periods of 0 to 100 s, not {periods_s}")
    return sorted(set(periods.tolist()))


def _listed(records: pd.DataFrame, reasons: Sequence[str]) -> list[dict[str, Any]]:
    rows = zip(records["line"].tolist(), reasons, strict=True)
    return [{"line": line, "reason": reason} for line, reason in rows if reason]


def _none_usable(source: str, listed: Sequence[Mapping[str, Any]]) -> InputError:
    lines = [f"  line {row['line']}: {row['reason']}" for row in listed[:5]]
    return InputError("\n".join([f"{source}: no row is usable:", *lines]))


def _reduce_to_rock(rows: Rows, edition: int) -> None:
    frame = rows.frame
    if not {"site_class", "vs30_m_s"} & set(frame):
        raise InputError(f"{rows.label}: --to-rock needs a column vs30 or site_class")
    by_speed = {v: site_factors.site_class(v) for v in set(column(frame, "vs30_m_s")) if v > 0}
    stated = frame["site_class"] if "site_class" in frame else [""] * len(frame)
    classes = np.array(
        [
            f"S{name.upper().removeprefix('S')}" if name else by_speed.get(vs30_m_s, "")
            for name, vs30_m_s in zip(stated, column(frame, "vs30_m_s"), strict=True)
        ]
    )
    rows.mark(classes == "", "has no vs30 or site_class to reduce it to rock by")
    unknown = ~np.isin(classes, site_factors.SITE_CLASSES)
    rows.mark(unknown, [f"site class {name} has no site factors" for name in classes[unknown]])
    tables = {0.0: site_factors.fpga, 0.2: site_factors.fa, 1.0: site_factors.fv}
    for name in set(classes[~unknown].tolist()):
        factors: dict[float, Callable[[Floats], Any]]
        factors = {t: partial(f, site_class=name, edition=edition) for t, f in tables.items()}
        for period_s in motions.periods_of(frame.columns):
            at = (classes == name, motions.motion_column(period_s))
            frame.loc[at] = motions.on_rock_g(frame.loc[at].to_numpy(), period_s, factors)
    frame["vs30_m_s"] = motions.ROCK_VS30_M_S
    # These columns describe the soil, whose effect has just been removed.
    for name in {"site_class", *OPTIONAL_FIELDS} & set(frame):
        del frame[name]


def _warn_of_repeats(records: pd.DataFrame) -> None:
    if "station" not in records or "mmi" in records:
        return
    repeated = records.drop(columns="line").duplicated() & (records["station"] != "")
    if repeated.any():
        warnings.warn(
            f"{records.attrs['source']}: {repeated.sum():,} rows repeat an earlier one, and are "
            f"kept; the first is line {records['line'][repeated].iloc[0]}",
            HazardWarning,
            stacklevel=3,
        )
