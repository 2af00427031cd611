"""From a catalogue's cells to its events, with a reason for each row that gives none."""

import re
import warnings
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.catalog.account import Account
from psha.catalog.formats.origin_times import TIME_COLUMNS, has_time_of_day, origin_times
from psha.catalog.formats.word_columns import mapped, words
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, magnitude_scale, magnitudes_by_scale
from psha.errors import HazardWarning, InputError
from psha.io.table import Parsed, ParsedTimes, Table
from psha.io.table.cell_grid import SAMPLE_ROWS
from psha.io.table.headings import PAIR, PAIR_SPELLINGS, plain
from psha.io.table.numbers import EMPTY, IS_EMPTY
from psha.model.fields import LON_RANGE

DEFAULT_DEPTH_KM = 10.0
MAGNITUDE_RANGE = (-3.0, 10.0)
_SAME_PLACE_DEG = 0.1
_DEPTH_RANGE_KM = (-10.0, 800.0)
# QuakeML's words, the ISC's codes for known, suspected, felt and damaging ones, and Indonesian.
_EARTHQUAKE = {"earthquake", "eq", "ke", "se", "fe", "de", "gempa", "gempa bumi", "tektonik"}
_UNSTATED = {*EMPTY, "not reported", "uk"}
_WITHDRAWN = ("rejected", "deleted", "ditolak", "dihapus")
_OTHER_EVENTS = ("explosion", "blast", "eruption", "landslide", "ledakan")


def events_of(
    table: Table,
    shape: str,
    *,
    magnitude_type: str | None = None,
    default_depth_km: float | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    named: Collection[str] = (),
) -> tuple[pd.DataFrame, pd.Index]:
    """The usable events in order of time, and the row of the table that each came from.

    `named` are the columns that the user chose.
    """
    if "depth_km" not in table.columns and default_depth_km is None:
        raise InputError(
            f"{table.path}: has no column of depths in km; name it (--column depth_km=HEADING), "
            "or give one depth for all (--default-depth)"
        )
    unit = "event" if shape in ("QuakeML", "JSON") else "line"
    others = _other_magnitudes(table)
    magnitude, labels = _magnitudes(table, others, magnitude_type)
    lon, lat = table.parsed("lon", LON_RANGE), table.parsed("lat", (-90, 90))
    _check_pairs(table, unit, lat.values, lon.values)
    fields: dict[str, Parsed | ParsedTimes] = {
        "time": origin_times(table, date_order, time_zone, named),
        "lon": lon,
        "lat": lat,
        "depth_km": table.parsed("depth_km", _DEPTH_RANGE_KM),
        "magnitude": magnitude,
    }
    no_depth = fields["depth_km"].reasons == IS_EMPTY
    depth_km = DEFAULT_DEPTH_KM if default_depth_km is None else default_depth_km
    fields["depth_km"].values[no_depth], fields["depth_km"].reasons[no_depth] = depth_km, ""
    events = pd.DataFrame({name: field.values for name, field in fields.items()}).assign(
        time=lambda frame: frame["time"].dt.tz_localize("UTC"),
        magnitude_type=labels,
        agency=words(table, "magnitude_agency", "agency", "network"),
        id=list(table.columns.get("id", ())) or "",
        **{name: values for name, values in others.items() if not np.isnan(values).all()},
        row=np.arange(len(table.lines)),
    )
    account = Account("read", events)
    account.note(f"{table.path.name} ({shape})")
    _drop_unusable(account, table, fields, unit)
    for name in table.columns.keys() & {"status", "evaluation_status"}:
        is_withdrawn = pd.Series(mapped(table.columns[name], str.lower)).isin(_WITHDRAWN)
        account.drop(is_withdrawn[account.events["row"]], "rejected or deleted by its agency")
    kinds = _kinds(table)
    for kind in sorted(set(kinds) - _EARTHQUAKE - _UNSTATED)[:10]:
        account.drop(kinds[account.events["row"]] == kind, f"not an earthquake: {kind[:40]}")
    is_earthquake = pd.Series(kinds[account.events["row"]]).isin(_EARTHQUAKE | _UNSTATED)
    account.drop(~is_earthquake, "not an earthquake")
    account.events = account.events.sort_values("time", kind="stable", ignore_index=True)
    _drop_repeats(account, table, unit)
    if count := np.count_nonzero(no_depth[account.events["row"]]):
        account.note(f"{count:,} have no depth, and are put at {depth_km:g} km")
    if not has_time_of_day(table):
        account.note("no time of day, so all are put at midnight")
    rows = pd.Index(account.events.pop("row"))
    return account.close(), rows


def _check_pairs(table: Table, unit: str, lat: Floats, lon: Floats) -> None:
    """BMKG gives each place twice. Its first rows show whether a hemisphere has been lost."""
    for heading, cells in table.unused.items():
        is_full = len(cells) == min(len(table.lines), SAMPLE_ROWS)
        if not is_full or plain(heading) not in (PAIR, *PAIR_SPELLINGS):
            continue
        for row, cell in enumerate(cells):
            if pair := re.fullmatch(r"(-?\d+\.\d+), ?(-?\d+\.\d+)", cell):
                both, own = np.array(pair.groups(), float), np.array([lat[row], lon[row]])
                if min(np.abs(both - own).max(), np.abs(both[::-1] - own).max()) > _SAME_PLACE_DEG:
                    raise InputError(
                        f"{table.path}: {unit} {table.lines[row]}: {heading} is '{cell}', but lat "
                        f"and lon are {lat[row]:g} and {lon[row]:g}; correct one"
                    )


def _drop_repeats(account: Account, table: Table, unit: str) -> None:
    """Rows with one origin are one event, which keeps the magnitudes of them all.

    A time in whole minutes may be that of several events, which differ in magnitude on one scale.
    """
    events, origin = account.events, ["time", "lon", "lat", "depth_km"]
    shared = events[events.duplicated(origin, keep=False)]
    if shared.empty:
        return
    sizes = shared.groupby([*origin, "magnitude_type"])["magnitude"]
    is_coarse = shared["time"] == shared["time"].dt.floor("min")
    shared = shared.assign(nth=sizes.rank("dense", ascending=False).where(is_coarse, 1))
    own, same = magnitudes_by_scale(shared), [*origin, "nth"]
    for scale, values in own.groupby([shared[key] for key in same]).transform("first").items():
        if (gained := values[own[scale].isna()].dropna()).size:
            events.loc[gained.index, OTHER_MAGNITUDES[str(scale)]] = gained
    alike = shared.groupby([*same, "magnitude_type"])
    if (differ := (shared["magnitude"] - alike["magnitude"].transform("first")).abs() > 0.05).any():
        warnings.warn(
            f"{table.path}: {unit} {table.lines[shared['row'][differ].iloc[0]]} repeats an earlier "
            f"event with another magnitude ({differ.sum():,} such in all); the earlier one stays",
            HazardWarning,
            stacklevel=4,
        )
    repeats = shared.index[shared.duplicated(same)]
    account.drop(events.index.isin(repeats), "repeats an earlier row")


def _drop_unusable(
    account: Account, table: Table, fields: dict[str, Parsed | ParsedTimes], unit: str
) -> None:
    """Gaps are ordinary. What cannot be read is warned of, and refused if that is most of it."""
    for name, (_, reasons) in fields.items():
        for reason in pd.unique(reasons[reasons != ""]):
            wrong = reasons[account.events["row"]] == reason
            if not wrong.any():
                continue
            row = account.events["row"].iloc[wrong.argmax()]
            cells = [table.columns[n][row] for n in _sources(name) if n in table.columns]
            example = f"{unit} {table.lines[row]}: {name} '{' '.join(cells)[:60]}' {reason}"
            others = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
            is_most = wrong.sum() > len(table.lines) / 2
            if wrong.all() or (is_most and reason != IS_EMPTY):
                swapped = (
                    "; are lon and lat swapped?" if name == "lat" and "outside" in reason else ""
                )
                raise InputError(f"{table.path}: {example}{others}{swapped}")
            if reason != IS_EMPTY or is_most:
                message = f"{table.path}: dropped {example}{others}"
                warnings.warn(message, HazardWarning, stacklevel=4)
            account.drop(wrong, f"{name} {reason}")


def _sources(name: str) -> Sequence[str]:
    return TIME_COLUMNS if name == "time" else (name,)


def _other_magnitudes(table: Table) -> dict[str, Floats]:
    """Bulletins write 0.0 for a magnitude that was not measured."""
    columns = [name for name in OTHER_MAGNITUDES.values() if name in table.columns]
    return {name: table.parsed(name, (0.001, MAGNITUDE_RANGE[1])).values for name in columns}


def _magnitudes(
    table: Table, others: dict[str, Floats], unstated_type: str | None
) -> tuple[Parsed, np.ndarray]:
    """The preferred magnitude and its type; where there is none, the most trusted of the others."""
    if not others and "magnitude" not in table.columns:
        raise InputError(
            f"{table.path}: has no column of magnitudes; name it (--column magnitude=HEADING)"
        )
    magnitude = table.parsed("magnitude", MAGNITUDE_RANGE, units=("SR",))
    labels = words(table, "magnitude_type")
    if "magnitude_type" not in table.columns:
        types = words(table, "type")
        if {magnitude_scale(label) for label in set(types)} & OTHER_MAGNITUDES.keys():
            labels = types
    # As in `--column magnitude=Mw`.
    headed = magnitude_scale(table.headings.get("magnitude", ""))
    labels[labels == ""] = headed if headed in OTHER_MAGNITUDES else unstated_type or ""
    for scale, name in OTHER_MAGNITUDES.items():
        if name in others:
            rows = (magnitude.reasons == IS_EMPTY) & ~np.isnan(others[name])
            magnitude.values[rows], magnitude.reasons[rows] = others[name][rows], ""
            labels[rows], others[name][rows] = scale, np.nan
    return magnitude, labels


def _kinds(table: Table) -> np.ndarray:
    """A column headed just `type` may hold anything, such as ISC-GEM's kind of mechanism."""
    for name in ("event_type", "type"):
        kinds = np.array(mapped(words(table, name).tolist(), str.lower), dtype=object)
        found = set(kinds)
        if found & _EARTHQUAKE or any(kind.endswith(_OTHER_EVENTS) for kind in found):
            return kinds
        if name == "event_type" and not table.headings and found != {""}:
            return kinds
    return np.full(len(table.lines), "", object)
