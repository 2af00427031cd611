"""Which shape a catalogue has, by its content; and those that are tables with a header."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from psha.catalog.formats import bmkg_listing, isc_csv, isf, json_events, ndk, quakeml, zmap
from psha.catalog.formats.time_headings import further_columns
from psha.catalog.magnitude_scales import OTHER_MAGNITUDES, PROXY, magnitude_scale
from psha.errors import HazardWarning, InputError
from psha.io.table import COORDINATES, Table, read_content, read_table
from psha.io.table.accounting import note_unused
from psha.io.table.headings import Names, plain

MAX_EVENTS = 5_000_000
_START_LETTERS = 20_000
# These may as well head intensities or other units, so their cells must show that they are types.
_OF_SCALES = re.compile(
    r"(mag|magnitud[eo]|m)?(skala|scale|satuan|unit|jenis|tipe|type)(mag|magnitud[eo]|m)?"
)

# With their headings in ComCat, the NEIC's list, ISC-GEM, BMKG's lists, HMTK and FDSN's text.
COLUMNS = {
    **COORDINATES,
    "date_time": ("origin datetime", "tanggal waktu", "tanggal dan waktu", "timestamp"),
    "date": ("tanggal", "tgl", "origin date", "tanggal gempa"),
    "time": ("waktu", "origin time", "waktu gempa", "event time"),
    "clock": ("jam", "ot", "pukul"),
    "year": ("tahun", "thn", "yr"),
    "month": ("bulan", "bln"),
    "day": (),
    "hour": ("hr",),
    "minute": ("menit", "min"),
    "second": ("detik", "sec"),
    "am_pm": (),
    "time_zone": (),
    "other_clock": (),
    "depth_km": ("depth", "kedalaman", "keda", "dep"),
    "magnitude": (
        "mag",
        "magnitudo",
        "kekuatan",
        "m",
        "mag sr",
        "magnitude sr",
        "magnitudo sr",
        "kekuatan sr",
    ),
    "magnitude_type": ("magType", "TypeMag", "jenis magnitudo", "tipe magnitudo"),
    "event_type": ("jenis gempa",),
    "type": ("jenis", "tipe"),
    "status": (),
    "evaluation_status": (),
    "magnitude_agency": ("magSource", "Magnitude Source", "MagAuthor"),
    "agency": ("author", "lembaga"),
    "network": ("net", "source", "sumber"),
    "id": ("eventID", "evid"),
    # Of two that differ only in case, the later is what any third spelling means.
    **{
        OTHER_MAGNITUDES[scale]: (scale, f"Magnitude ({scale})", f"Magnitudo ({scale})")
        for scale in ("Mw", "Ms", "mB", "mb", "ME", "ML")
    },
    OTHER_MAGNITUDES[PROXY]: (PROXY, "Mw(mB)"),
    "converted_mw": (),
    "mw_rounding": (),
    "mw_from": (),
    "complete_share": (),
}
# What those lists have besides, which is left out without a word.
USUAL_COLUMNS = """
    nst gap dmin rms updated place horizontalError depthError magError magNst status locationSource
    DepthSeismicStations MagnitudeError MagnitudeSeismicStations AzimuthalGap HorizontalDistance
    RootMeanSquare smajax sminax strike q unc s mo fac mo_auth mpp mpr mrr mrt mtp mtt str1 str2
    strike1 dip1 rake1 strike2 dip2 rake2 No smaj smin az cPhase Region remark Wilayah Dirasakan
    Potensi Coordinates Identifier sourceIdentifier timeError SemiMajor90 SemiMinor90 ErrorStrike
    sigmaMagnitude comment Catalog Contributor ContributorID EventLocationName Shakemap
    url detail felt cdi mmi alert tsunami sig code ids sources types title products tz
    """.split()  # noqa: SIM905


def read_shape(
    path: Path, columns: Mapping[str, str] | None = None, sheet: str | None = None
) -> tuple[str, Table]:
    """The name of the file's shape, and its cells."""
    content = read_content(path)
    if isinstance(content, str) and json_events.recognises(content[:_START_LETTERS]):
        text = json_events.as_csv(content, path, Names(COLUMNS, columns or {}), MAX_EVENTS)
        table = _table(path, text, columns, sheet)
        return json_events.NAME, replace(table, lines=[line - 1 for line in table.lines])
    # The bulletins come before QuakeML, since they may be saved as web pages.
    for shape in (isc_csv, isf, bmkg_listing, quakeml, ndk, zmap):
        if isinstance(content, str) and shape.recognises(content[:_START_LETTERS]):
            if columns or sheet:
                raise InputError(
                    f"{path}: is {shape.NAME}, which has no headings or sheets to name"
                )
            return shape.NAME, shape.table_of(content, path, MAX_EVENTS)
    return "table", _table(path, content, columns, sheet)


def _table(
    path: Path, content: str | bytes, columns: Mapping[str, str] | None, sheet: str | None
) -> Table:
    """A time's parts go by too many headings to list. Where some are left over, read it again."""

    def read(chosen: Mapping[str, str]) -> Table:
        return read_table(
            path,
            COLUMNS,
            ("lon", "lat"),
            allow_other_columns=True,
            ignore_other_columns=True,
            max_rows=MAX_EVENTS,
            chosen=chosen,
            sheet=sheet,
            content=content,
        )

    table = read(columns or {})
    if further := further_columns(table) | _column_of_scales(table):
        with warnings.catch_warnings(action="ignore", category=HazardWarning):
            table = read({**further, **(columns or {})})
    usual = set(map(plain, USUAL_COLUMNS))
    note_unused(path, [label for label in table.unused if plain(label) not in usual])
    return table


def _column_of_scales(table: Table) -> dict[str, str]:
    if "magnitude" in table.columns and "magnitude_type" not in table.columns:
        for heading, cells in table.unused.items():
            n_scales = sum(magnitude_scale(cell) in OTHER_MAGNITUDES for cell in cells)
            if n_scales and _OF_SCALES.fullmatch(plain(heading)):
                return {"magnitude_type": heading}
    return {}
