"""Numbers, degrees and times in every usual spelling; and what is in doubt."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psha
from psha.io.table import Table


def table(headings=None, **columns):
    count = len(next(iter(columns.values())))
    return Table(Path("t.csv"), columns, range(2, count + 2), headings or {})


@pytest.mark.parametrize(
    ("name", "cell", "degrees"),
    [
        *(
            ("lat", cell, -6.2)
            for cell in ("6.2 LS", "6,2LS", "-6.2 LS", "S 6.2", "6.2°S", "-6.2°")
        ),
        *(("lat", cell, -6.2) for cell in ("6°12' S", "6 12 LS", "-6:12:00", "6º12,0’ selatan")),  # noqa: RUF001
        ("lat", "0°30' LS", -0.5),
        ("lat", "-0 30", -0.5),
        ("lat", "1.42 LU", 1.42),
        ("lon", "106,827", 106.827),
        ("station_lon", "106°49'37.2\" BT", 106.827),
        ("lon", "106° 49′ 37,2″ E", 106.827),  # noqa: RUF001
        ("lon", "71.5 BB", -71.5),
    ],
)
def test_degrees(name, cell, degrees):
    assert table(**{name: [cell]}).parsed(name).values[0] == pytest.approx(degrees, abs=1e-12)


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599), st.sampled_from(["LS", "LU"]))
def test_any_minutes_and_seconds(whole, minutes, tenths, side):
    (found,) = table(lat=[f"{whole}°{minutes}'{tenths / 10}\" {side}"]).parsed("lat").values
    assert found * 36000 == pytest.approx(
        (whole * 36000 + minutes * 600 + tenths) * (-1) ** (side == "LS")
    )


def test_each_unusable_cell_has_its_reason():
    cells = ["-6.2", "", "N/A", "106 BT", "-6.2 LU", "6°75'", "91", "inf", "1_0", "#VALUE!"]
    values, reasons = table(lat=cells).parsed("lat", (-90, 90))
    np.testing.assert_array_equal(values, [-6.2] + [np.nan] * 9)
    expected = ["empty", "empty", "swapped", "contradicts", "minutes", "outside", *["not a"] * 3]
    assert reasons[0] == ""
    assert all(word in reason for word, reason in zip(expected, reasons[1:], strict=True))


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000"])
def test_what_only_python_calls_a_number_is_refused(cell):
    with pytest.raises(psha.InputError, match=f"line 3: x '{cell}' is not a plain number"):
        table(x=["1", cell]).numbers("x", (-np.inf, np.inf))


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Lintang (LS)", ["6.2", "1.5 LU"], [-6.2, 1.5]),
        ("Lat (°S)", ["-6.2", "-1"], [-6.2, -1]),
        ("Lintang (LU/LS)", ["6.2", "-1"], [6.2, -1]),
        ("lat_s", ["6.2", "-1"], [6.2, -1]),
    ],
)
def test_a_hemisphere_in_the_heading(heading, cells, expected):
    assert table({"lat": heading}, lat=cells).parsed("lat").values.tolist() == expected


def test_both_signs_under_a_southern_heading_are_refused():
    with pytest.raises(psha.InputError, match="line 2: lat '5' has no sign"):
        table({"lat": "LS"}, lat=["5", "-6"]).parsed("lat")


@pytest.mark.parametrize(
    ("cells", "beside", "bounds", "first"),
    [
        (["1,234", "0,5"], ["1", "2"], (0, 1e9), 1.234),
        (["1,234", "1,234,567"], ["1", "2"], (0, 1e9), 1234),
        (["1,234", "7"], ["6,2", "2"], (0, 1e9), 1.234),
        (["1,234", "7"], ["6.2", "2"], (0, 1e9), 1234),
        (["1.234", "7"], ["6,2", "2"], (0, 1e9), 1234),
        (["1.234", "7"], ["6,2", "2"], (0, 10), 1.234),
        (["1.234", "7"], ["1", "2"], (0, 1e9), 1.234),
        (["1,234", "700"], ["1", "2"], (100, 3000), 1234),
        (["1.234,5", "7"], ["1", "2"], (0, 1e9), 1234.5),
        (["1\N{NO-BREAK SPACE}234,5", "7"], ["1", "2"], (0, 1e9), 1234.5),
    ],
)
def test_thousands_or_decimals(cells, beside, bounds, first):
    assert table(x=cells, y=beside).numbers("x", bounds)[0] == first


def test_thousands_or_decimals_with_nothing_to_go_by():
    with pytest.raises(psha.InputError, match=r"line 3: x '1,234' may be 1234 or 1\.234.*write"):
        table(x=["7", "1,234"]).parsed("x")


def test_only_the_right_unit_is_passed_over():
    values, reasons = table(depth_km=["10 Km", "12,5km", "900 m"]).parsed("depth_km")
    np.testing.assert_array_equal(values, [10, 12.5, np.nan])
    assert reasons[2] == "is not a plain number"
    assert table(mag=["4.2 SR"]).parsed("mag", units=["SR"]).values[0] == 4.2


PALU = np.datetime64("2018-09-28T10:02:45")


@pytest.mark.parametrize(
    "cell",
    [
        "2018-09-28T10:02:45Z",
        "2018-09-28 10:02:45.000",
        "2018-09-28T17:02:45+07:00",
        "2018/09/28 10:02:45 UTC",
        "28/09/2018 17:02:45 WIB",
        "9/28/2018 10:02:45 AM",
        "28.09.2018 18.02.45 WITA",
        "28-Sep-2018 19:02:45 wit",
        "Jumat, 28 September 2018 pukul 17.02.45 WIB",
        "September 28th, 2018 6:02:45 p.m. GMT+8",
        "20180928T100245Z",
        "43371,418576389",
    ],
)
def test_one_moment_in_many_spellings(cell):
    assert table(time=[cell]).parsed_times("time").values[0] == PALU


@pytest.mark.parametrize(
    "clock", ["10:02:45", "17.02.45 WIB", "0.418576389", "1899-12-30 10:02:45"]
)
@pytest.mark.parametrize("date", ["28 Sep 2018", "43371", "20180928"])
def test_a_date_and_a_clock(date, clock):
    assert table(date=[date], clock=[clock]).parsed_times("date", "clock").values[0] == PALU


def test_indonesian_months():
    names = [
        "Januari",
        "Peb",
        "Maret",
        "apr",
        "MEI",
        "Juni",
        "Juli",
        "Agt",
        "Sept",
        "Okt",
        "Nop",
        "Des",
    ]
    found = table(date=[f"1 {name} 2020" for name in names]).parsed_times("date").values
    np.testing.assert_array_equal(found, np.arange("2020-01", "2021-01", dtype="M8[M]"))


def test_the_zone_is_the_cells_then_the_headings_then_the_callers():
    cells = ["2018-09-28 10:02:45 UTC", "2018-09-28 18:02:45"]
    assert (
        table({"t": "Waktu (WITA)"}, t=cells).parsed_times("t", time_zone="WIB").values == PALU
    ).all()
    assert (table(t=cells).parsed_times("t", time_zone="wita").values == PALU).all()
    assert table(t=cells[1:]).parsed_times("t", time_zone="UTC+8").values[0] == PALU
    with pytest.raises(psha.InputError, match="unknown time zone 'Jakarta'"):
        table(t=cells).parsed_times("t", time_zone="Jakarta")


@pytest.mark.parametrize(
    ("zone", "clock"),
    [("UTC + 7", "17:02"), ("UTC+0700", "17:02"), ("GMT+5:30", "15:32"), ("UTC\u22123", "07:02")],
)
def test_a_headings_offset_is_read_whole(zone, clock):
    cells = table({"t": f"Time ({zone})"}, t=[f"2018-09-28 {clock}:45"])
    assert cells.parsed_times("t").values[0] == PALU


@pytest.mark.parametrize(
    ("heading", "words"), [("time_utc_7", "no sign"), ("Time (UTC+25)", "unknown time zone")]
)
def test_a_headings_offset_in_doubt(heading, words):
    with pytest.raises(psha.InputError, match=words):
        table({"t": heading}, t=["2018-09-28 17:02:45"]).parsed_times("t")


@pytest.mark.parametrize(
    ("other", "order", "first"),
    [
        ("13/04/2010", None, "2010-04-03"),
        ("04/13/2010", None, "2010-03-04"),
        ("2010-05-06", "dmy", "2010-04-03"),
        ("2010-05-06", "mdy", "2010-03-04"),
    ],
)
def test_any_row_settles_day_and_month(other, order, first):
    found = table(date=["03/04/2010", other]).parsed_times("date", date_order=order).values
    assert found[0] == np.datetime64(first)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["03/04/2010", "2010-05-26"], "may be 04 March 2010 or 03 April 2010.*date order"),
        (["13/04/10"], "may be 13 April 2010 or 10 April 2013"),
        (["13/04/2010", "04/13/2010"], "different orders"),
    ],
)
def test_dates_in_doubt(cells, words):
    with pytest.raises(psha.InputError, match=words):
        table(date=cells).parsed_times("date")


def test_years_of_two_digits_are_mentioned():
    with pytest.warns(psha.HazardWarning, match="two digits"):
        found = table(date=["28-Sep-18", "12-Des-92"]).parsed_times("date").values
    np.testing.assert_array_equal(found, np.array(["2018-09-28", "1992-12-12"], "M8[D]"))


def test_unusable_times_have_reasons():
    dates = ["2010-01-01", "2010-02-30", "", "2010", "2010-01-01", "2010-01-01"]
    clocks = ["23:59:60.0", "", "", "", "41:57.8", "10:00 EST"]
    values, reasons = table(date=dates, clock=clocks).parsed_times("date", "clock")
    assert values[0] == np.datetime64("2010-01-02") and np.isnat(values[1:]).all()
    assert reasons.tolist() == [
        "",
        "is not a date",
        "is empty",
        "is a year, not a date",
        "is not a time of day",
        "has an unknown time zone",
    ]
