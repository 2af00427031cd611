"""Site classes, site factors, the design spectrum and its files."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.sni.design_spectrum import design_spectrum
from psha.sni.site_factors import fa, fpga, fv, site_class


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(text):
    return CliRunner().invoke(app, ["sni", "spectrum", *text.split()])


def with_profile(tmp_path, text):
    (tmp_path / "soil.csv").write_text(text)
    return psha.sni_spectrum(ss_g=1.0, s1_g=0.4, soil_profile="soil.csv")


@pytest.mark.parametrize(
    ("ground", "ss", "s1", "expected"),
    [
        ("SD", 1.212, 0.444, (1.015, 1.556)),
        ("SC", 1.5, 0.6, (1.0, 1.3)),
        ("SD", 1.899, 0.603, (1.0, 1.5)),
    ],
)
def test_the_published_examples_of_2012(ground, ss, s1, expected):
    run = command(f"--ss {ss} --s1 {s1} --site-class {ground} --edition 2012 --json --no-pictures")
    found = json.loads(run.stdout)
    assert (found["fa"], found["fv"]) == pytest.approx(expected, abs=5e-4)
    assert found["sds"] == pytest.approx(2 / 3 * expected[0] * ss, rel=1e-3)
    assert (found["fpga"], found["tl"], found["category"]) == (None, None, "D")


def test_every_factor_is_that_of_the_reference_table(reference_data):
    table = pd.read_csv(reference_data / "data/sni/site_coefficients.csv")
    assert len(table) == 165
    for row in table.itertuples():
        factor = {"Fa": fa, "Fv": fv, "FPGA": fpga}[row.coefficient]
        assert factor(row.rock_motion_g, row.site_class, row.edition) == row.value, row


def test_factors_are_linear_between_columns_and_constant_beyond():
    np.testing.assert_allclose(fa(np.array([0.01, 0.625, 3]), "e"), [2.4, 1.5, 0.8])


def test_site_classes_at_their_ends():
    speeds = [174.9, 175, 350, 350.1, 750, 760, 1500, 1500.1]
    assert [site_class(v) for v in speeds] == ["SE", "SD", "SD", "SC", "SC", "SB", "SB", "SA"]


def test_a_spectrum_worked_by_hand(tmp_path):
    # Fa 1.2 and Fv 2.0, so SDS 0.6, SD1 0.4, and Ts 2/3 s.
    run = command("--ss 0.75 --s1 0.3 --pga 0.35 --site-class sd --tl 6 --json -o out.csv")
    expected = {"sms": 0.9, "sm1": 0.6, "sds": 0.6, "sd1": 0.4, "t0": 2 / 15, "ts": 2 / 3}
    expected |= {"fpga": 1.25, "pga_m": 0.4375, "tl": 6}
    assert {key: json.loads(run.stdout)[key] for key in expected} == pytest.approx(expected)

    periods_s, values_g = np.loadtxt("out.txt").T
    at = np.interp([0, 1 / 15, 0.3, 2, 6, 10], periods_s, values_g)
    np.testing.assert_allclose(at, [0.24, 0.42, 0.6, 0.2, 0.4 / 6, 0.024], rtol=1e-4)
    assert (np.diff(periods_s) > 0).all()
    assert b"\r\n\r\n" not in (tmp_path / "out.txt").read_bytes()  # ETABS stops at a blank line
    table = pd.read_csv("out.csv")
    np.testing.assert_allclose(table[["design_g", "mce_g"]], np.outer(values_g, [1, 1.5]), 1e-5)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("s1_g", [0.1, 0.3, 1.0])
def test_straight_lines_between_the_periods_follow_the_curve(s1_g):
    spectrum = design_spectrum(1.0, s1_g, "SB", tl_s=6)
    periods_s, dense_s = spectrum.periods_s, np.linspace(0, 10, 5001)
    lines_g = np.interp(dense_s, periods_s, spectrum.design_g(periods_s))
    np.testing.assert_allclose(lines_g, spectrum.design_g(dense_s), rtol=0.004)


def test_tl_is_20_s_and_says_so_and_2012_has_none():
    run = command("--ss 1 --s1 0.4 --site-class SD --no-pictures")
    assert "20.000 s (assumed" in run.stdout and "TL is taken as 20 s" in run.stderr
    assert design_spectrum(1, 0.3, "SB", edition=2012).design_g(40) == pytest.approx(0.2 / 40)
    with pytest.warns(psha.HazardWarning, match="no TL"):
        psha.sni_spectrum(ss_g=1, s1_g=0.3, site_class="SB", edition=2012, tl_s=6)


@pytest.mark.parametrize(
    ("ss", "s1", "ordinary", "essential"),
    [
        (0.2, 0.09, "A", "A"),
        (0.3, 0.09, "B", "C"),
        (0.2, 0.21, "C", "D"),
        (0.2, 0.3, "D", "D"),  # SD1 is 0.2 exactly
        (0.75, 0.09, "D", "D"),
        (2.0, 0.75, "E", "F"),
    ],
)
def test_the_category_is_the_worse_of_two(ss, s1, ordinary, essential):
    found = [design_spectrum(ss, s1, "SB", edition=2012, risk_category=r) for r in ("iii", 4)]
    assert [each.category for each in found] == [ordinary, essential]


def test_a_given_factor_replaces_the_tables():
    found = psha.sni_spectrum(ss_g=1, s1_g=0.5, pga_g=0.4, site_class="SD", fa=1.5, fv=3, fpga=2)
    assert [found[name].item() for name in ("sds", "sd1", "pga_m")] == pytest.approx([1, 1, 0.8])


@pytest.mark.parametrize(
    "text",
    [
        "thickness_m,vs_m_s\n10,100\n15,300\n40,500\n",
        "Tebal (m);Vs (m/s)\n10,0;100\n15,0;300\n;500\n",
        "top_m,bottom_m,vs\n0,10,100\n10,25,300\n25,30,500\n",
    ],
)
def test_a_profile_gives_the_travel_time_mean_of_its_top_30_m(tmp_path, text):
    found = with_profile(tmp_path, text)
    assert (found.attrs["vs30"], found.attrs["site_class"]) == (pytest.approx(30 / 0.16), "SD")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thickness_m,vs_m_s\n10,100\n15,300\n", "end at 25 m"),
        ("thickness_m,vs_m_s\n,100\n35,300\n", "line 2: the layer has no thickness"),
        ("bottom_m,vs_m_s\n40,100\n35,300\n", "line 3: the layer has no thickness"),
        ("top_m,bottom_m,vs_m_s\n0,10,100\n12,35,300\n", "line 3: its top is not where"),
        ("thickness_m,vs_m_s\n30,0.25\n", "is outside 20 to 5000"),
        ("vs_m_s,layer\n300,sand\n", "needs a column thickness_m"),
    ],
)
@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
def test_a_profile_that_cannot_give_vs30_is_refused(tmp_path, text, message):
    with pytest.raises(psha.InputError, match=message):
        with_profile(tmp_path, text)


def test_rock_under_over_3_m_of_soil_is_class_sc(tmp_path):
    with pytest.warns(psha.HazardWarning, match="allows no SB with over 3 m of soil"):
        found = with_profile(tmp_path, "thickness_m,vs_m_s\n5,250\n,1500\n")
    assert found.attrs["site_class"] == "SC"
    assert found.attrs["vs30"] == pytest.approx(30 / (5 / 250 + 25 / 1500))
    assert found["sd1"].item() == pytest.approx(2 / 3 * 1.5 * 0.4)
    assert with_profile(tmp_path, "thickness_m,vs_m_s\n3,250\n,1500\n").attrs["site_class"] == "SB"


def test_a_profile_in_feet_under_a_merged_heading(tmp_path):
    found = with_profile(tmp_path, "Kedalaman (ft),,Vs\nDari,Sampai,(ft/s)\n0,50,500\n50,99,1000\n")
    assert found.attrs["vs30"] == pytest.approx(30 / (15.24 / 152.4 + 14.76 / 304.8))


def test_a_profile_is_never_written_over(tmp_path):
    with_profile(tmp_path, "thickness_m,vs_m_s\n30,200\n")
    run = command("--ss 1 --s1 0.4 --soil-profile soil.csv -o soil.csv")
    assert run.exit_code == 2 and (tmp_path / "soil.csv").read_text().startswith("thickness")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("--ss 1 --s1 0.4 --site-class SF", "site-specific response analysis"),
        ("--lon 106.8 --lat -6.2 --site-class f", "site-specific response analysis"),
        ("--ss 1 --s1 0.4 --site-class SG", "one of SA"),
        ("--ss 1 --s1 0.4", "only one, of a site class"),
        ("--ss 1 --s1 0.4 --site-class SD --vs30 300", "only one, of a site class"),
        ("--ss 1 --site-class SD", "both Ss and S1"),
        ("--ss 1 --s1 0.4 --lon 106 --lat -6 --site-class SD", "either Ss and S1, or"),
        ("--ss 1 --s1 0.4 --site-class SD --beta 0.6", "go with a coordinate"),
        ("--ss nan --s1 0.4 --site-class SD", "ss: should be from"),
        ("--ss 1 --s1 -0.4 --site-class SD", "s1: should be from"),
        ("--ss 1 --s1 0.4 --vs30 inf", "vs30: should be from"),
        ("--ss 1 --s1 0.4 --site-class SD --tl 0", "tl: should be from"),
        ("--ss 0.5 --s1 0.6 --site-class SE --tl 1", "must end before 1 s"),
        ("--ss 1 --s1 0.4 --site-class SD --edition 2002", "2012 or 2019"),
        ("--ss 1 --s1 0.4 --site-class SD --risk-category V", "I, II, III or IV"),
        ("--ss 1 --s1 0.4 --site-class SD -o job.toml", "should end in .csv"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(tmp_path, text, message):
    run = command(text)
    assert run.exit_code == 2 and message in run.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:.*columns not used")
def test_two_boreholes_are_not_stacked(tmp_path):
    layers = "{},tebal,vs\n{},15,400\n{},15,400\n{},5,100\n{},25,150\n"
    for column in ("Titik Bor,A,A,B,B", "Kode,BH-1,,BH-2,"):
        with pytest.raises(psha.InputError, match="names several profiles"):
            with_profile(tmp_path, layers.format(*column.split(",")))
    for column in ("Titik Bor,A,A,A,A", "Titik,1,2,3,4", "Tanah,pasir,pasir,lanau,lanau"):
        assert with_profile(tmp_path, layers.format(*column.split(","))).attrs["site_class"] == "SC"


def test_flags_take_a_decimal_comma():
    done = command("--ss 0,9 --s1 0,39 --pga 0,4 --vs30 300,5 --fa 1,2 --tl 6,0 --json")
    assert json.loads(done.stdout)["sds"] == pytest.approx(2 / 3 * 1.2 * 0.9)
    assert "not 1.05" in command("--ss 0,9 --s1 0,39 --vs30 1,050").output
