"""One place has one value, in a table of values by place."""

import pytest

import psha
from psha.io.sites.site_files import read_sites, read_vs30_points
from psha.sni.reference_file import read_reference


@pytest.mark.parametrize(
    ("read", "content", "words"),
    [
        (
            read_vs30_points,
            "lon,lat,vs30\n107.6,-6.9,800\n107.7,-6.9,500\n107.60,6.9 LS,300\n",
            "lines 2 and 4 give 107.6, -6.9 two values of vs30, 800 and 300",
        ),
        (read_reference, "lon,lat,ss\n107,-6,1.1\n107,-6,\n107,-6,1.2\n", "lines 2 and 4"),
        (read_reference, "kota,zona\nPalu,4\nBogor,4\nPALU,5\n", "give Palu two values of zone"),
        (read_reference, "PGA,Palu,Palu\n0.1,0.01,0.02\n0.2,0.001,0.002\n", "two columns for"),
    ],
)
def test_two_values_for_one_place_are_refused(tmp_path, read, content, words):
    (tmp_path / "t.csv").write_text(content)
    with pytest.raises(psha.InputError, match=words):
        read(tmp_path / "t.csv")


def test_a_repeat_that_agrees_and_one_site_on_two_grounds_are_read(tmp_path):
    (path := tmp_path / "t.csv").write_text("lon,lat,vs30\n107,-6,300\n107,-6,300\n107,-6,-9999\n")
    assert read_vs30_points(path).conditions["vs30_m_s"].tolist() == [300, 300]
    path.write_text("lon,lat,vs30\n107,-6,300\n107,-6,760\n")
    assert read_sites(path).conditions["vs30_m_s"].tolist() == [300, 760]
