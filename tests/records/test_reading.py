import numpy as np
import pandas as pd
import pytest

import psha
from psha.geo.planes import RectangleDistances, Rectangles
from psha.records.record_columns import recognised


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "r.csv").write_text(text, encoding=encoding)
        return psha.read_records(tmp_path / "r.csv", **options)

    return read


def one(**columns):
    size = max(map(np.size, columns.values()))
    usual = {"event": "a", "magnitude": 6.0, "repi_km": 50.0}
    return pd.DataFrame(usual | columns, index=range(size))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("pga_g", 0.1),
        ("PGA (gal)", 98.0665),
        ("PGA [cm/s²]", 98.0665),
        ("pga cm/s/s", 98.0665),
        ("PGA (m/s^2)", 0.980665),
        ("pga_m_s2", 0.980665),
        ("PGA (%g)", 10),
        ("PGA (mg)", 100),
        ("PGA (gal)", "98.0665 gal"),
    ],
)
def test_units_in_headings(read, heading, cell):
    assert read(f"event,mag,rrup,{heading}\na,6,50,{cell}\n")["pga_g"][0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("SA(0.2) (g)", ("sa_0.2_g", "g")),
        ("PSA 5 Hz (gal)", ("sa_0.2_g", "gal")),
        ("sa_0p2", ("sa_0.2_g", "")),
        ("SA T=1,0 s [m/s2]", ("sa_1_g", "m/s2")),
        ("SA02", ("", "")),
        ("PGA_NS (gal)", ("", "gal")),
        ("ML", ("", "")),
        ("Kedalaman (km)", ("hypo_depth_km", "km")),
    ],
)
def test_headings(heading, expected):
    assert recognised(heading) == expected


def test_one_second_and_ten_are_told_apart(read):
    found = read("event,mag,rrup,SA(1.0),SA(10)\na,6,50,0.2,0.01\n", unit="g")
    assert (found["sa_1_g"][0], found["sa_10_g"][0]) == (0.2, 0.01)


@pytest.mark.parametrize(
    ("headings", "options", "message"),
    [
        ("rrup,PGA", {}, "what is the unit of 'PGA'"),
        ("rrup,Amax", {"columns": {"pga": "Amax"}}, "what is the unit of 'Amax'"),
        ("rrup,PGA (m/s)", {}, "what is the unit"),
        ("rrup,PGA (mgal)", {"unit": "gal"}, "should be in g or gal"),
        ("rrup,PGA (gal)", {"unit": "g"}, "is in gal, not g"),
        ("rrup,PGA (gal)", {"columns": {"pga_g": "PGA (gal)"}}, "is in gal, but pga_g says g"),
        ("rrup,PGA", {"unit": "cm"}, "should be g, gal or m/s2"),
        ("repi (deg),pga_g", {}, "should be in km or m"),
        ("z1pt0,pga_g", {}, "should be in km or m"),
        ("distance,pga_g", {}, "known kind of distance.*--column rhypo=HEADING"),
        ("rrup,Amax", {}, "no column is PGA"),
        ("pga_gal,pga_g", {}, "are both pga_g"),
        ("rrup,pga_g", {"columns": {"magnitude": "mags"}}, "no column 'mags'; did you mean 'mag'"),
        ("rrup,pga_g", {"columns": {"magnitud": "mag"}}, "did you mean 'magnitude'"),
        ("rrup,pga_g", {"assume": {"vs30": float("nan")}}, "vs30 should be from"),
        ("rrup,pga_g", {"select": {"event": "b"}}, "no row has event 'b'; it holds a"),
        ("rrup,pga_g", {"to_rock": True}, "needs a column vs30"),
        ("rrup,pga_g", {"estimate_rrup": True}, "needs a depth"),
        ("rrup,pga_g", {"edition": 2019}, "--to-rock, which is not given"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*columns not used")
def test_what_is_unclear_is_asked_for(read, headings, options, message):
    with pytest.raises(psha.InputError, match=message):
        read(f"event,mag,{headings}\na,6,5,0.1\n", **options)


def test_gal_read_as_g_is_refused(read):
    with pytest.raises(psha.InputError, match="is its unit really g"):
        read("event,mag,rrup,pga\n" + "a,6,50,35\na,6,250,2\n" * 3, unit="g")


def test_own_names_in_a_spreadsheet_and_in_another_dialect(read, tmp_path):
    table = pd.DataFrame(
        {"Gempa": ["é", "b"], "Besar": [6.5, 5], "Jarak (m)": [52500, 1e5], "Amax": [9.80665, 1]}
    ).assign(Jenis=["Slab", "crust"])
    options = {"columns": {"mag": "besar", "rhypo": "Jarak (m)", "pga": "Amax"}, "unit": "gal"}
    options["select"] = {"jenis": "slab"}
    with pd.ExcelWriter(tmp_path / "r.xlsx") as book:
        table[1:].to_excel(book, sheet_name="old", index=False)
        table.to_excel(book, sheet_name="new", index=False, startrow=2)
    text = "Data BMKG\n\n" + table.to_csv(sep=";", decimal=",", index=False)
    workbook = psha.read_records(tmp_path / "r.xlsx", sheet="new", **options)
    for found in (workbook, read(text, "utf-16", **options)):
        expected = {"line": 4, "event": "é", "magnitude": 6.5, "rhypo_km": 52.5, "pga_g": 0.01}
        assert found.to_dict("records") == [pytest.approx(expected)]


def test_unusable_rows_are_listed_with_their_reasons(read):
    rows = {
        "a,6,10,50,-999,0.1": "",
        "a,6,10,50,300,clipped": "pga_g 'clipped' is not a plain number",
        "a,6,10,50,300,0": "pga_g '0' is not above 0",
        "a,6,10,50,300,inf": "pga_g 'inf' is not a plain number",
        "a,6,10,50,300,": "has no motion",
        "a,,10,50,300,0.1": "has no magnitude",
        ",6,10,50,300,0.1": "has no event",
        "a,6,10,,300,0.1": "has no distance",
        "a,6,10,-5,300,0.1": "rhypo '-5' is outside 0 to 20000",
        "a,6,90,50,300,0.1": "rhypo_km is less than hypo_depth_km",
        "b,6,10,50,300,0.1": "event 'b' has the magnitudes 6 and 7",
        "b,7,10,50,300,0.1": "event 'b' has the magnitudes 6 and 7",
    }
    with pytest.warns(psha.HazardWarning, match="(?s)11 of 12 rows are unusable.*line 3: pga_g"):
        found = read("\n".join(["event,mag,depth,rhypo,vs30,pga_g", *rows]))
    listed = [{"line": n, "reason": why} for n, why in enumerate(rows.values(), 2) if why]
    assert found.attrs["unusable"] == listed
    assert len(found) == 1 and np.isnan(found["vs30_m_s"][0])
    again = psha.read_records(found)
    pd.testing.assert_frame_equal(again, found, check_like=True)
    assert again.attrs == found.attrs


def test_repeated_rows_are_mentioned(read):
    with pytest.warns(psha.HazardWarning, match="repeat an earlier one.*line 3"):
        assert len(read("event,mag,station,rrup,pga_g\n" + "a,6,X,50,0.1\n" * 2)) == 2


def test_felt_intensities():
    found = psha.read_records(one(MMI=["I", "2", "iv-v", "4.5", "VII"]))
    gal = 10 ** (0.014 + 0.3 * np.array([1, 2, 4.5, 4.5, 7]))
    assert found["pga_g"].to_numpy() == pytest.approx(gal / 980.665)


def test_reduction_to_rock_inverts_ashadis_table_3():
    # Class D at 0.2 g on rock is raised by 1.4; E at 0.02 g by 2.5; A by 0.8; C at 0.6 g by 1.
    table = one(pga_g=[0.28, 0.05, 0.08, 0.6], vs30=[250, 150, 1600, 400])
    found = psha.read_records(table, to_rock=True)
    assert found["pga_g"].to_numpy() == pytest.approx([0.2, 0.02, 0.1, 0.6], rel=1e-4)
    assert (found["vs30_m_s"] == 760).all()


def test_each_period_takes_its_own_factor():
    table = one(site_class="E", pga_g=0.024, sa_1_g=0.042, sa_3_g=0.042, **{"sa_0.2_g": 0.85})
    found = psha.read_records(table, to_rock=True, edition=2019)
    motions = found[["pga_g", "sa_0.2_g", "sa_1_g", "sa_3_g"]].iloc[0].tolist()
    assert motions == pytest.approx([0.01, 0.5, 0.01, 0.01], rel=1e-4)
    with pytest.warns(psha.HazardWarning, match="site class SF has no site factors"):
        assert len(psha.read_records(one(site_class=["SF", "d"], pga_g=0.1), to_rock=True)) == 1


def test_distances_from_coordinates():
    table = one(event_lon=100, event_lat=0, station_lon=101, station_lat=0, depth=30, pga_g=0.1)
    found = psha.read_records(table.drop(columns="repi_km")).iloc[0]
    assert (found["repi_km"], found["rhypo_km"]) == pytest.approx((111.195, 115.171), abs=1e-3)


@pytest.mark.parametrize("depth_km", [3, 40])
def test_estimated_distances_agree_with_the_hazard_engines(depth_km):
    lon, lat = np.random.default_rng(0).uniform(-0.6, 0.6, (2, 30))
    table = one(magnitude=7.5, event_lon=0, event_lat=0, station_lon=lon, station_lat=lat)
    table = table.drop(columns="repi_km").assign(depth=depth_km, strike=70, dip=30, pga_g=0.1)
    found = psha.read_records(table, estimate_rrup=True)
    length_km, width_km = 10 ** (-3.22 + 0.69 * 7.5), 10 ** (-1.01 + 0.32 * 7.5)
    top_km = max(depth_km - width_km / 4, 0)
    plane = [70, 30, length_km, width_km, top_km, -(depth_km - top_km) * 3**0.5, depth_km]
    expected = RectangleDistances(Rectangles(*np.array(plane)[:, None]))(
        111.195 * lon, 111.195 * lat
    )
    # The engine's Earth is round, and this one flat.
    for name in ("rrup_km", "rjb_km", "rx_km", "ry0_km"):
        assert found[name].to_numpy() == pytest.approx(expected[name].ravel(), abs=0.3)


def test_an_unknown_strike_is_averaged_over_and_given_distances_are_kept():
    table = one(magnitude=8, repi_km=3000, depth=30, dip=90, pga_g=0.1, rrup=[np.nan, 2900])
    found = psha.read_records(table, estimate_rrup=True)["rrup_km"]
    # From afar, half the length times the mean of |cos| comes off.
    assert found.tolist() == pytest.approx([3000 - 10**2.3 / np.pi, 2900], abs=1.5)


@pytest.mark.parametrize("separator", [", ", " ,", " ; ", " \t"])
def test_headings_of_several_words_among_spaces(read, separator):
    lines = [["Event", "Mag BMKG", "Station", "Rrup (km)", "Amax"], ["a", "6", "S1", "50", "0.1"]]
    text = "".join(separator.join(cells) + "\n" for cells in lines)
    records = read(text, columns={"magnitude": "Mag BMKG", "pga": "Amax"}, unit="g")
    assert records[["magnitude", "rrup_km", "pga_g"]].iloc[0].tolist() == [6, 50, 0.1]


def test_one_earthquake_in_several_spellings(read):
    names = ["Ende\u0301 1992", "END\xc9  1992", "Ende 1992"]
    records = read("event,mag,rrup,pga_g\n" + "".join(f"{name},6,50,0.1\n" for name in names))
    assert records["event"].tolist() == ["End\xe9 1992", "End\xe9 1992", "Ende 1992"]


def test_unreadable_coordinates_are_not_called_a_missing_distance(read):
    text = "event,mag,event lon,event lat,sta lon,sta lat,pga_g\na,6,107,(8.1),107,-7,0.1\n"
    with pytest.raises(psha.InputError, match=r"line 2: event lat '\(8.1\)' is not"):
        read(text)


@pytest.mark.filterwarnings("ignore:.*columns not used")
def test_a_magnitude_of_another_scale_is_not_taken_for_mw(read):
    text = "event,{},Tipe,rrup,PGA (g)\na,6,Mww,50,0.1\nb,5,{},50,0.1\n"
    with pytest.raises(psha.InputError, match=r"'Mag' would be read as Mw.*'Tipe' says ML"):
        read(text.format("Mag", "MLv"))
    assert len(read(text.format("Mag", "MLv"), columns={"magnitude": "Mag"})) == 2
    assert len(read(text.format("Mw", "MLv"))) == len(read(text.format("Mag", "Mw"))) == 2
