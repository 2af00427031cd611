import csv

import pandas as pd

from psha.io.csv_out import write_csv


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", " @x", 'a "b", <c>', "Bañ"]
    write_csv(pd.DataFrame({"name": names, "-lat": [-6.2, 1, 2, 3]}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["name", "'-lat"],
            ["'=1+1", "-6.2"],
            ["' @x", "1"],
            ['a "b", <c>', "2"],
            ["Bañ", "3"],
        ]
