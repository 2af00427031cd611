"""Two made-up earthquakes, written here in every shape, are read as the same two."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest

import psha
from psha.catalog import convert_magnitudes
from psha.catalog.formats import zmap

EXPECTED = pd.DataFrame(
    {
        "time": pd.to_datetime(["2011-03-04 20:06:07", "2012-12-31 23:59:30"], utc=True),
        "lon": [100.25, 127.5],
        "lat": [-3.5, 1.75],
        "depth_km": [20.0, 133.0],
        "magnitude": [6.0, 5.4],
    }
)


def quakeml(*events):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"'
        ' xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:x/all">'
        f"{''.join(events)}</eventParameters></q:quakeml>"
    )


def origin(name, time, lon, lat, depth_m):
    values = {"time": time, "longitude": lon, "latitude": lat, "depth": depth_m}
    inside = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in values.items())
    return f'<origin publicID="{name}">{inside}</origin>'


def magnitude(name, value, scale):
    inner = f"<mag><value>{value}</value></mag><type>{scale}</type>"
    return f'<magnitude publicID="{name}">{inner}</magnitude>'


# Scalar moments of 10^25.1 and 10^24.2 dyne cm.
NDK = """\
PDEW 2011/03/04 20:06:07.0  -3.50  100.25  33.0 5.7 5.9 A MADE-UP PLACE
C201103042006A   B:100  200  40 S:100  200  50 M:  0    0   0 CMT: 1 TRIHD:  2.4
CENTROID:      2.0 0.1  -3.61 0.01  100.11 0.01  20.0  0.5 FREE S-20110601000000
25  1.259 0.010 -1.259 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010
V10   1.259 90   0   0.000  0  90  -1.259  0   0   1.259  90 45   90 270 45   90
PDE  2012/12/31 23:59:30.0   1.75  127.50 120.0 5.2 0.0 ANOTHER
C201212312359A   B:100  200  40 S:100  200  50 M:  0    0   0 CMT: 1 TRIHD:  1.2
CENTROID:      1.0 0.1   1.80 0.01  127.44 0.01 133.0  0.5 FREE S-20130401000000
24  1.585 0.010 -1.585 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010
V10   1.585 90   0   0.000  0  90  -1.585  0   0   1.585  90 45   90 270 45   90
"""
SHAPES = {
    "comcat": (
        "time,latitude,longitude,depth,mag,magType,net,id,place,type,magError,magSource\n"
        '2012-12-31T23:59:30.000Z,1.75,127.5,133,5.4,mb,us,b,"9 km N of A, B",earthquake,0.1,us\n'
        "2011-03-04T20:06:07.000Z,-3.5,100.25,20,6,mww,us,a,C,earthquake,,gcmt\n"
        "2011-05-05T00:00:00.000Z,-3.5,100.25,0,4,mb,us,c,C,quarry blast,,us\n",
        ["mww", "mb"],
    ),
    "spreadsheet": (
        "Date,DAY,MONTH,YEAR,Time,LATITUDE,LONGITUDE,Type,Depth,Depth Error,"
        "Magnitude,Magnitude Type\n"
        "2011-03-04T20:06:07.000Z,#VALUE!,#VALUE!,#VALUE!,2011-03-04T20:06:07.000Z,-3.5,100.25,"
        "Earthquake,20,,6,MW\n12/31/2012,31,12,2012,23:59:30,1.75,127.5,Earthquake,133,,5.4,MB\n",
        ["MW", "MB"],
    ),
    "iscgem": (
        '# A list of "made-up, events\n# - place (lat, lon), depth;\n#\n'
        "#   date   ,  lat  ,  lon  , q , depth , unc , q ,  mw  , unc , type , eventid\n"
        " 2011-03-04 20:06:07.00 , -3.500 , 100.250 , A , 20.0 , 5 , B , 6.00 , 0.1 , BDC , 1\n"
        " 2011-06-04 20:06:07.00 , -3.500 , 100.250 , D , 20.0 , 5 , B ,      ,     ,     , 2\n"
        " 2012-12-31 23:59:30.00 ,  1.750 , 127.500 , A , 133.0 , 5 , B , 5.40 , 0.1 ,    , 3\n",
        ["Mw", "Mw"],
    ),
    "bmkg with units": (
        "No,Tanggal,Waktu,Lintang,Bujur,Keda,Mag,TypeMag,Region\n"
        '1,3/4/2011,20:06:07 UTC,3.5 LS,100.25 BT,20 Km,6 SR,Mw(mB),"A, B"\n'
        "2,12/31/2012,23:59:30 UTC,1.75 LU,127.5 BT,133 Km,5.4 SR,MLv,C\n",
        ["Mw(mB)", "MLv"],
    ),
    "bmkg felt": (
        "Tanggal,Jam,Coordinates,Lintang,Bujur,Magnitude,Kedalaman,Dirasakan\n"
        '01 Jan 2013,06:59:30 WIB,"1.75,127.5",1.75 LU,127.5 BT,5.4,133 km,II A\n'
        '05 Mar 2011,03:06:07 WIB,"-3.5,100.25",3.50 LS,100.25 BT,6.0,20 km,IV B\n',
        ["", ""],
    ),
    "bmkg repository": (
        "tgl\tot\tlat\tlon\tdepth\tmag\tremark\tstrike1\n"
        "2011/03/04\t20:06:07.000\t-3.5\t100.25\t20\t6\tA- B\t\n"
        "2012/12/31\t23:59:30.000\t1.75\t127.5\t133\t5.4\tC\t10\n",
        ["", ""],
    ),
    "hmtk": (
        "eventID,Agency,year,month,day,hour,minute,second,longitude,latitude,depth,magnitude,"
        "sigmaMagnitude\n1,X,2011,3,4,20,6,7.00,100.25,-3.5,20,6,0.2\n"
        "2,X,2012,12,31,23,59,30,127.5,1.75,133,5.4,0.2\n",
        ["", ""],
    ),
    "indonesian parts": (
        "Tahun;Bulan;Tanggal;Jam (WIB);Menit;Detik;LS;BT;Kedalaman (km);Mw;mb\n"
        "2011;Maret;5;3;6;7,0;3,5;100,25;20;6,0;5,7\n"
        "2013;Januari;1;6;59;30;1,75 LU;127,5;133;;5,4\n",
        ["Mw", "mb"],
    ),
    "fdsn text": (
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|"
        "MagType|Magnitude|MagAuthor|EventLocationName\n"
        "a|2011-03-04T20:06:07|-3.5|100.25|20|X|X|X|a|Mw|6|X|A, B\n"
        "b|2012-12-31T23:59:30|1.75|127.5|133|X|X|X|b|mb|5.4|X|C\n",
        ["Mw", "mb"],
    ),
    "zmap with a rounded decimal year": (
        "100.25 -3.5 2011.172 3 4 6.0 20 20 6 7\n1.275e2 1.75 2013.000 12 31 5.4 133 23 59 30\n",
        ["", ""],
    ),
    "ndk": (NDK, ["Mw", "Mw"]),
    "quakeml": (
        quakeml(
            '<event publicID="a"><preferredOriginID>o2</preferredOriginID>'
            "<preferredMagnitudeID>\n m2</preferredMagnitudeID>"
            + origin("o1", "2011-03-04T20:06:09Z", 100, -3, 10000)
            + origin("o2", "2011-03-04T20:06:07Z", 100.25, -3.5, 20000)
            + magnitude("m1", 5.7, "mb")
            + magnitude("m2", 6.0, "Mw")
            + "</event>",
            f'<event publicID="b">{origin("o3", "2012-12-31T23:59:30Z", 127.5, 1.75, 133000)}'
            f"{magnitude('m3', 5.4, 'mb')}</event>",
            f'<event publicID="c">{origin("o4", "2012-01-01T00:00:00Z", 127, 1, 0)}'
            f"{magnitude('m4', 5, 'mb')}<type>not existing</type></event>",
        ),
        ["Mw", "mb"],
    ),
}


def read(tmp_path, text, **options):
    (tmp_path / "events.txt").write_text(text)
    return psha.read_catalog(tmp_path / "events.txt", **options)


def dropped(events):
    return {
        entry["what"]: entry["dropped"] for entry in events.attrs["account"] if entry["dropped"]
    }


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_by_its_content(tmp_path, shape, windows):
    text, types = SHAPES[shape]
    data = gzip.compress(text.replace("\n", "\r\n").encode("utf-16")) if windows else text.encode()
    (tmp_path / "events").write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        events = psha.read_catalog(tmp_path / "events")
    pd.testing.assert_frame_equal(events[EXPECTED.columns], EXPECTED, check_dtype=False, rtol=1e-9)
    assert events["magnitude_type"].tolist() == types
    assert events.attrs["account"][0]["left"] == 2 + sum(dropped(events).values())


@pytest.mark.parametrize("shape", ["ndk", "quakeml", "indonesian parts"])
def test_an_events_other_magnitudes_are_kept(tmp_path, shape):
    assert read(tmp_path, SHAPES[shape][0])["reported_mb"][0] == 5.7


HEAD = "time,lon,lat,depth,mag,magType,agency\n"
ROWS = [f"2010-01-{day:02}T00:00:00Z,100,-3,30,{4 + day / 10},mb,A\n" for day in range(1, 11)]


def test_every_row_is_kept_or_dropped_for_a_reason(tmp_path):
    more = [
        ROWS[0].replace("4.1,mb", "4.4,Mw"),
        "2010-02-30T00:00:00Z,100,-3,30,5,mb,A\n",
        "2190-02-01T00:00:00Z,100,-3,30,5,mb,A\n",
        "2010-03-01T00:00:00Z,100,-3,30,-999,mb,A\n",
        "2010-03-02T00:00:00Z,100,-3,,5,mb,A\n",
    ]
    with pytest.warns(psha.HazardWarning, match="dropped line 1[345]"):
        events = read(tmp_path, HEAD + "".join(ROWS + more))
    assert dropped(events) == {
        "time is not a date": 1,
        "time is in the future": 1,
        "magnitude is outside -3 to 10": 1,
        "repeats an earlier row": 1,
    }
    assert (len(events), events["depth_km"].iloc[-1], events["reported_mw"][0]) == (11, 10, 4.4)


def test_selecting(tmp_path):
    text = HEAD + "".join(ROWS).replace("4.6,mb,A", "4.6,mb,GA")
    limits = {"start": "2010-01-02", "end": "2010-01-09", "min_magnitude": 4.4}
    events = read(tmp_path, text, skip_agencies=["ga"], **limits)
    assert events["magnitude"].tolist() == [4.4, 4.5, 4.7, 4.8]
    assert list(dropped(events).values()) == [1, 2, 2, 1]


def test_what_the_file_does_not_say_can_be_stated(tmp_path):
    text = "Hari,Waktu,X,Y,Besar\n05/03/2011,03:06:07,100.25,-3.5,6\n"
    columns = {"date": "Hari", "lon": "X", "lat": "Y", "magnitude": "Besar"}
    stated = {"date_order": "dmy", "time_zone": "WIB", "magnitude_type": "Ms"}
    events = read(tmp_path, text, columns=columns, default_depth_km=20, **stated)
    assert events.iloc[0, :6].tolist() == [*EXPECTED.iloc[0], "Ms"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD.replace("lon,lat", "lat,lon") + "".join(ROWS), "are lon and lat swapped"),
        (HEAD + "".join(ROWS).replace(",30,", ",30000,"), "depth_km '30000' is outside"),
        (HEAD.replace("depth", "elevation") + ROWS[0], "no column of depths in km"),
        (HEAD.replace("time", "when") + ROWS[0], "no column of dates"),
        (HEAD.replace("mag,", "size,") + ROWS[0], "no column of magnitudes"),
        (HEAD + "03/04/2010,100,-3,30,5,mb,A\n", "--date-order"),
        (NDK[:-82], "line 6: does not start the five lines"),
        ("100 -3 2011 3 4 6 20 20 6\n100 -3 2011 3 4 6 20\n", "line 2: has 7 numbers, not 9"),
        (quakeml()[:-5], "not valid XML"),
        (quakeml(), "has no event"),
        ("<html></html>", "<html> and not <quakeml>"),
        ('<!DOCTYPE q [<!ENTITY a "b">]><quakeml>&a;</quakeml>', "entities"),
    ],
)
def test_what_cannot_be_a_catalogue(tmp_path, text, words):
    with pytest.raises(psha.InputError, match=words):
        read(tmp_path, text)


# The counts are of each file's lines, and each event was read off its file.
@pytest.mark.parametrize(
    ("name", "rows", "kept", "event"),
    [
        ("usgs_comcat_m3_2023*", 5777, 5777, ("2023-01-01 01:41:43.755", 126.738, 79.194, 4.5)),
        ("usgs_significant*", 3891, 3891, ("1975-02-23 02:58:41", 124.075, 623, 5.6)),
        ("iscgem_v9*", 7587, 7587, ("1905-09-29 11:52:08", 127.465, 35, 7.16)),
        ("samples/bmkg_data*", 1000, 1000, ("2018-02-03 09:09:25", 112.86, 29, 3.3)),
        ("samples/bmkg_felt*", 500, 500, ("2026-04-10 21:30:16", 123.14, 5, 2.6)),
        ("samples/bmkg_repo*", 1500, 1500, ("2010-03-02 23:41:57.804", 127.08, 45, 4.7)),
        ("samples/gcmt*", 6, 6, ("2013-03-01 12:53:51.1", 157.45, 44.4, 6.369)),
        ("samples/hmtk*", 500, 500, ("1905-10-21 11:01:27.23", 41.6644, 15, 6.36)),
        ("samples/iscgem*", 504, 269, ("1904-12-02 02:19:12.8", -80.533, 15, 6.49)),
        ("samples/quakeml*", 4, 3, ("2021-12-30 07:43:14.681975", 7.388, 1.1816, 2.5101)),
        ("samples/zmap*", 1000, 966, ("1990-10-19 19:04", 7.28, 3, 0.0)),
    ],
)
def test_the_real_files(reference_data, name, rows, kept, event):
    (path,) = (reference_data / "data" / "catalogs").glob(name)
    events = psha.read_catalog(path)
    assert (events.attrs["account"][0]["left"], len(events)) == (rows, kept)
    found = events.loc[events["time"] == pd.Timestamp(event[0], tz="UTC")]
    np.testing.assert_allclose(found[["lon", "depth_km", "magnitude"]], [event[1:]], atol=1e-4)


@pytest.mark.parametrize(("clock", "kept"), [("04:05:00", [4.1, 5.2]), ("04:05:06", [4.1])])
def test_times_in_whole_minutes_may_be_those_of_several_events(tmp_path, clock, kept):
    rows = [f"2010-01-01T{clock}Z,100,-3,30,{mb},mb,A\n" for mb in (4.1, 5.2, 4.1)]
    assert read(tmp_path, HEAD + "".join(rows))["magnitude"].tolist() == kept


@pytest.mark.parametrize(
    ("rows", "years"),
    [
        (["1998.5 7 2", "1999 9 2", "1999 12 2"], ["1998", "1999", "1999"]),
        (["1998.5 7 2", "2000.000 12 31", "2000.000 1 1"], ["1998", "1999", "2000"]),
    ],
)
def test_zmap_years_may_be_whole_among_decimal_ones(tmp_path, rows, years):
    text = "".join(f"110 -7 {row} 5.0 10 23 59\n" for row in rows)
    assert zmap.table_of(text, tmp_path, 10).columns["year"] == years


def rejected(element):
    start, end = element.rsplit("</", 1)
    return f"{start}<evaluationStatus>rejected</evaluationStatus></{end}"


@pytest.mark.parametrize("preferred", ["", "<preferredOriginID>bad</preferredOriginID>"])
def test_a_rejected_origin_is_never_used(tmp_path, preferred):
    bad = rejected(origin("bad", "2011-03-04T20:06:09Z", 120, 3, 600000))
    good = origin("good", "2011-03-04T20:06:07Z", 100.25, -3.5, 20000)
    of_bad = magnitude("m1", 7.0, "Mw").replace("<mag>", "<originID>bad</originID><mag>")
    mb = magnitude("m2", 6.0, "mb")
    text = quakeml(
        f"<event>{preferred}{bad}{good}{of_bad}{mb}</event>", f"<event>{bad}{mb}</event>"
    )
    events = read(tmp_path, text)
    assert events.iloc[0, :5].tolist() == EXPECTED.iloc[0].tolist()
    assert "reported_mw" not in events
    assert dropped(events) == {"rejected or deleted by its agency": 1}


def test_a_table_may_say_that_an_event_was_deleted(tmp_path):
    rows = [ROWS[0].replace("A\n", "Deleted\n"), ROWS[1].replace("A\n", "reviewed\n")]
    events = read(tmp_path, HEAD.replace("agency", "status") + "".join(rows))
    assert events["magnitude"].tolist() == [4.2]


def test_quakemls_measured_mw_is_found_behind_a_regressed_one(tmp_path):
    sizes = [(5.0, "mb"), (5.8, "Mw(mB)"), (5.5, "Mwp"), (5.1, "Mww")]
    magnitudes = "".join(magnitude(scale, value, scale) for value, scale in sizes)
    where = origin("o", "2011-03-04T20:06:07Z", 100, -3, 20000)
    events = read(tmp_path, quakeml(f"<event>{where}{magnitudes}</event>"))
    assert convert_magnitudes(events)["mw"].tolist() == [5.1]


@pytest.mark.parametrize("heading", ["Skala", "Satuan", "Jenis Mag", "mag_scale"])
def test_magnitude_types_under_other_headings(tmp_path, heading):
    (path := tmp_path / "a.csv").write_text(
        f"time,lat,lon,depth,mag,{heading}\n2020-08-17,-6.9,107.6,10,5.1,mb\n"
    )
    assert psha.read_catalog(path, magnitude_type="Mw")["magnitude_type"].tolist() == ["mb"]
