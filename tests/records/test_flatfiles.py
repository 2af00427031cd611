"""NGA-West2's and ESM's flatfiles, as they come."""

import csv

import numpy as np
import pytest

import psha
from psha.gmpe import Scenario, get_gmpe

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore:(?s).*(are unusable|repeat an earlier one)"),
]
GAL = 1 / 980.665


def read(tmp_path, *lines, **how):
    (tmp_path / "flat.csv").write_text("\n".join(lines))
    return psha.read_records(tmp_path / "flat.csv", **how)


def test_peers_own_headings(tmp_path):
    periods = [f"T{0.05 * step:.3f}S" for step in range(1, 112)]
    found = read(
        tmp_path,
        "EQID,Earthquake Magnitude,Rake Angle (deg),Hypocenter Depth (km),Depth,Owner,"
        "Joyner-Boore Dist. (km),ClstD (km),Vs30 (m/s) selected for analysis,"
        "Northern CA/Southern CA - H11 Z1 (m),PGA (g)," + ",".join(periods),
        "7,6.4,-999,11,3,CGS,21,23,410,250,0.12" + ",0.2" * 111,
        assume={"rake": 45},
    ).iloc[0]
    names = ["magnitude", "rake_deg", "hypo_depth_km", "rjb_km", "rrup_km", "vs30_m_s", "z1pt0_km"]
    assert found[[*names, "sa_0.2_g"]].tolist() == [6.4, 45, 11, 21, 23, 410, 0.25, 0.2]


def test_commas_in_headings_do_not_shift_the_columns(tmp_path):
    found = read(
        tmp_path,
        "Record Sequence Number,EQID,Extensional: 1=Yes, 0=No,Magnitude,Fault Plane (1,2, X),"
        "Nodal Plane 1 Dip (deg),Nodal Plane 2 Dip (deg),Preferred NEHRP Based on Vs30,"
        "Rupture Distance (km),SA(0.200)",
        "1,1,0,6.1,1,30,60,C,12,0.3,,,",
        "2,2,1,6.2,2,35,55,C,14,0.4,,,",
    )
    expected = [[6.1, 30, 12, 0.3], [6.2, 55, 14, 0.4]]
    assert found[["magnitude", "dip_deg", "rrup_km", "sa_0.2_g"]].values.tolist() == expected


def test_esm_says_what_stands_in_for_an_empty_cell(tmp_path):
    lines = (
        "event_id;ev_depth_km;fm_type_code;Mw;EMEC_Mw;es_rake;vs30_m_sec;vs30_m_sec_WA;epi_dist;"
        "U_pga;rotD50_pga;rotD50_T1_000",
        "a;9;NF;5.5;5.6;-70;400;500;30;-61;50;20",
        "b;9;TF;;5.1;;;600;30;33;30;10",
    )
    found = read(tmp_path, *lines)
    expected = [[5.5, -70, 400], [5.1, 90, 600]]
    assert found[["magnitude", "rake_deg", "vs30_m_s"]].values.tolist() == expected
    assert found["sa_1_g"].tolist() == pytest.approx([20 * GAL, 10 * GAL])
    assert "Vs30 from the slope of the ground in 1 rows" in found.attrs["steps"]
    own = read(tmp_path, *lines, columns={"magnitude": "EMEC_Mw"}, select={"fm_type_code": "NF"})
    assert own["magnitude"].tolist() == [5.6]
    with pytest.raises(psha.InputError, match="is in gal, not g"):
        read(tmp_path, *lines, unit="g")


def test_the_real_nga_west2_file(reference_data):
    path = reference_data / "data/accelerograms/flatfiles/ngawest2_flatfile.csv"
    rows = list(csv.reader(path.read_text().splitlines()))[1:]
    # Counted by hand in the rows, since the header has commas within its headings.
    places = {"magnitude": 13, "vs30_m_s": 43, "rrup_km": 52, "pga_g": 82, "sa_20_g": 195}
    found = psha.read_records(path)
    assert len(found) > 90
    for name, at in places.items():
        assert found[name].tolist() == [float(rows[line - 2][at]) for line in found["line"]]


def test_the_real_esm_file(reference_data):
    path = reference_data / "data/accelerograms/flatfiles/esm_sa_flatfile_2018.csv"
    rows = csv.DictReader(path.read_text().splitlines(), delimiter=";")
    usable = [row for row in rows if (row["Mw"] or row["EMEC_Mw"]) and row["rotD50_pga"]]
    expected = [float(row["rotD50_T0_200"]) * GAL for row in usable]
    assert psha.read_records(path)["sa_0.2_g"].tolist() == pytest.approx(expected)


def test_esms_motions_in_gal_are_those_that_its_earthquakes_should_give(reference_data):
    path = reference_data / "data/accelerograms/flatfiles/esm_sa_flatfile_2018.csv"
    records = psha.read_records(path).dropna(subset=["repi_km", "rake_deg", "vs30_m_s"])
    inputs = {name: records[name].to_numpy() for name in ("magnitude", "rake_deg", "vs30_m_s")}
    scenario = Scenario(rjb_km=records["repi_km"].to_numpy(), **inputs)
    ln_median_g = get_gmpe("BooreAtkinson2008").predict(scenario, [0, 1]).ln_median_g
    residuals = np.log(records[["pga_g", "sa_1_g"]].to_numpy().T) - ln_median_g
    # The nearest other unit, m/s2, would move them by 4.6.
    assert np.abs(np.median(residuals, axis=1)).max() < 1.5
