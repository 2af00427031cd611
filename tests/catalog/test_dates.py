"""Dates typed with the day first, in a spreadsheet that is set to US dates."""

from datetime import datetime

import openpyxl
import pytest

import psha

pytestmark = pytest.mark.filterwarnings("error")

HEADINGS = ["Tanggal", "Bujur", "Lintang", "Kedalaman", "Mag"]
# 05/08/2018 and 09/08/2018 were converted.
HALF = ["29/07/2018 01:00", datetime(2018, 5, 8, 2), datetime(2018, 9, 8, 3), "19/08/2018 04:00"]


def read(path, dates, **options):
    rows = [HEADINGS, *([date, 116, -8, 10, 6] for date in dates)]
    if path.suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    return psha.read_catalog(path, **options)["time"].dt.strftime("%m-%d %H").tolist()


def test_half_converted_dates_are_refused_or_swapped_back(tmp_path):
    with pytest.raises(psha.InputError, match=r"08 May 2018 may be 05 August 2018.*--date-order"):
        read(tmp_path / "a.xlsx", HALF)
    with pytest.warns(psha.HazardWarning, match="2 were swapped back"):
        found = read(tmp_path / "a.xlsx", HALF, date_order="dmy")
    assert found == ["07-29 01", "08-05 02", "08-09 03", "08-19 04"]


def test_in_a_text_file_it_takes_more_rows_to_be_sure(tmp_path):
    with pytest.warns(psha.HazardWarning, match="may be 05 August"):
        read(tmp_path / "a.csv", HALF[:2])
    with pytest.raises(psha.InputError, match="swaps day and month"):
        read(tmp_path / "a.csv", [*HALF, 43228, "2018-10-08"])


@pytest.mark.parametrize("more", [datetime(2018, 5, 13), "06/07/2018"])
def test_a_mixture_that_no_spreadsheet_made_is_read_as_it_is(tmp_path, more):
    assert "05-08 02" in read(tmp_path / "a.xlsx", [*HALF, more])
