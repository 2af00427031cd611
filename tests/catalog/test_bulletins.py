"""The ISC's, the USGS's and BMKG's own shapes, with made-up earthquakes."""

import json

import pandas as pd
import pytest

import psha

pytestmark = pytest.mark.filterwarnings("error")

EXPECTED = [
    [pd.Timestamp("2011-03-04 20:06:07.5Z"), 100.25, -3.5, 20.0, 6.0],
    [pd.Timestamp("2012-12-31 23:59:30Z"), 127.5, 1.75, 133.0, 5.4],
]
ISC_CSV = """\
DATA_TYPE EVENT_CATALOGUE
--EVENT--|-----ORIGIN (PRIME HYPOCENTRE)-----|--MAGNITUDES--...
  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG
       11,  de,ISC      ,2011-03-04,20:06:07.50, -3.5000, 100.2500, 20.0,TRUE  ,\
DJA,Mw(mB),6.6,IDC,mb,5.2,DJA,Mw,6.2,ISC,mb,5.7,GCMT,MW,6.0,
       12,  kn,ISC      ,2011-05-04,20:06:07.50, -3.5000, 100.2500,  0.0,      ,ISC,mb,5.0
       13,  uk,DJA      ,2012-12-31,23:59:30.00,  1.7500, 127.5000,133.0,      ,\
DJA,Mw(mB),5.9,BJI,mb,5.6,DJA,mb,5.4
       14,  se,DJA      ,2013-01-31,23:59:30.00,  1.7500, 127.5000,133.0,      ,

STOP
Agencies whose data contributed: DJA, ISC
"""


def origin(when, lat, lon, depth, kind, agency):
    """In the standard's columns: 37, 46, 72, 116 and 119."""
    return f"{when:36}{lat:8.4f} {lon:9.4f}{'':17}{depth:5.1f}f{'':38}{kind} {agency:9} 1\n"


def magnitudes(*rows):
    lines = (f"{label:6}{value:4.1f}{'':10}{agency:9} 1\n" for label, value, agency in rows)
    return "\nMagnitude  Err Nsta Author      OrigID\n" + "".join(lines) + "\n"


ORIGINS = "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err\n"
ISF = (
    f"DATA_TYPE BULLETIN IMS1.0:short\nISC Bulletin\nEvent 11 Somewhere\n{ORIGINS}"
    + origin("2011/03/04 20:06:01", -3, 100, 33, "uk", "BJI")
    + origin("2011/03/04 20:06:07.50", -3.5, 100.25, 20, "ke", "ISC")
    + " (#PRIME)\n"
    + origin("2011/03/04 20:06:09.00", -3.1, 100.1, 10, "ke", "DJA")
    + magnitudes(("Mw(mB)", 6.6, "DJA"), ("mb", 5.2, "IDC"), ("mb", 5.7, "ISC"), ("MW", 6, "GCMT"))
    + "Sta     Dist  EvAz Phase        Time\nAAA     1.00  10.0 Pn       20:06:27.0\n\n"
    + f"Event 12 A mine\n{ORIGINS}"
    + origin("2011/05/04 20:06:07.50", -3.5, 100.25, 0, "km", "ISC")
    + magnitudes(("mb", 5, "ISC"))
    + f"Event 13 Elsewhere\n{ORIGINS}"
    + origin("2012/12/31 23:59:30.00", 1.75, 127.5, 133, "uk", "DJA")
    + origin("2012/12/31 23:59:39.00", 1.9, 127.9, 120, "uk", "GCMT")
    + " (#CENTROID)\n"
    + magnitudes(("MS   <", 6.5, "ISC"), ("mb", 5.4, "DJA"))
    + "STOP\n"
)
LISTING = """\
Latitude : -11 until 6
Time     : 2011/03/04 until 2013/01/01
..............................
Date        Time           Lat      Lon     Dep M    MT   Region
..............................
2012/12/31  23:59:30.000   1.75 N  127.50 E 133 5.4   -   <a href=map?lat=1.75&ketlat=N>A, B </a>
2011/03/04  20:06:07.500   3.50 S  100.25 E  20 6.0  Yes  C 2
"""


def feature(time, point, mag, **more):
    own = {"mag": mag, "place": 'A, "B"', "time": time, "updated": 1.6e12, "tz": 420, "net": "us"}
    geometry = {"type": "Point", "coordinates": point}
    return {"type": "Feature", "properties": own | more, "geometry": geometry, "id": f"us{mag}"}


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


FIRST = feature(1299269167500, [100.25, -3.5, 20], 6, magType="mww", type="earthquake")
SECOND = feature(1356998370000, [127.5, 1.75, 133], 5.4, magType="mb", status="reviewed")
GEMPA = [
    {"Tanggal": day, "Jam": clock, "Coordinates": both, "Lintang": lat, "Bujur": lon}
    | {"Magnitude": size, "Kedalaman": depth, "Wilayah": "9 km BaratDaya A", "Potensi": "Tidak"}
    for day, clock, both, lat, lon, size, depth in [
        ("05 Mar 2011", "03:06:07.5 WIB", "-3.50,100.25", "3.50 LS", "100.25 BT", "6.0", "20 km"),
        ("01 Jan 2013", "06:59:30 WIB", "1.75,127.50", "1.75 LU", "127.50 BT", "5.4", "133 km"),
    ]
]
SHAPES = {
    "isc": ISC_CSV,
    "isc with semicolons": ISC_CSV.replace(",", ";").replace(".", ","),
    "isc page": f"<!DOCTYPE html>\n<pre>{ISC_CSV.replace('  11,', '<a href=x>11</a>,')}</pre>",
    "isc twice": ISC_CSV * 2,
    "isf": ISF,
    "isf page": f"<html><pre>{ISF.replace('Event 11', 'Event <a href=x>11</a>')}</pre></html>",
    "isf pasted": ISF.replace(" ", "\xa0"),
    "listing": LISTING,
    "listing pasted": LISTING.replace("Region", "Wilayah").replace(" ", "\xa0"),
    "listing pages": f"<html>\n<pre>{LISTING}</pre>\n</html>\n" * 2,
    "usgs": collection(FIRST, SECOND, feature(1e12, [1, 2, 3], 7, status="deleted")),
    "heights": collection(
        FIRST, feature("2012-12-31T23:59:30Z", [127.5, 1.75, -133], 5.4, depth=133, tz=None)
    ),
    "bmkg": json.dumps({"Infogempa": {"gempa": GEMPA}}, indent=1),
    "records": json.dumps(GEMPA),
}


def read(tmp_path, text, **options):
    (tmp_path / "events").write_text(text, newline="\r\n")
    return psha.read_catalog(tmp_path / "events", **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_events(tmp_path, shape):
    assert read(tmp_path, SHAPES[shape]).iloc[:, :5].to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize("text", [ISC_CSV, ISF])
def test_the_iscs_magnitudes_are_chosen_by_scale_and_agency(tmp_path, text):
    events = read(tmp_path, text)
    assert events["magnitude_type"].tolist() == ["MW", "mb"]
    assert events["agency"].tolist() == ["GCMT", "DJA"]
    assert (events["reported_mb"][0], events["reported_mw_proxy"][0]) == (5.7, 6.6)


@pytest.mark.parametrize("document", [FIRST, {"Infogempa": {"gempa": GEMPA[0]}}])
def test_one_event_is_in_no_list(tmp_path, document):
    assert read(tmp_path, json.dumps(document)).iloc[0, :5].tolist() == EXPECTED[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ISC_CSV[: ISC_CSV.index("STOP")], "cut short"),
        (ISF.removesuffix("STOP\n"), "cut short"),
        (collection(FIRST, metadata={"count": 9}), "metadata count 9"),
        (collection(FIRST, metadata={"count": 1, "limit": 1}), "more may exist"),
    ],
)
def test_part_of_a_download_is_warned_of(tmp_path, text, words):
    with pytest.warns(psha.HazardWarning, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ISC_CSV.replace("TRUE  ,", ""), "line 4: 'Mw.mB.', '6.6', 'IDC' are not an author"),
        (ISC_CSV.replace("DEPFIX", "ZONE"), "line 3: .* no column 'ZONE'"),
        (ISC_CSV.replace("       13,", "     x13,"), "line 6: .* neither an event nor STOP"),
        (ISF.replace("07.50  ", "07.50 "), "line 6: .* not an origin"),
        (ISF.replace("MW     6.0", "MW 6.0"), "not a magnitude"),
        (ISF.replace("Event 13 Elsewhere\n", ""), "no line 'Event'"),
        (LISTING.replace("3.50 S", "3.50  "), "line 7: .* lacks"),
        (LISTING.replace("  20 6.0", "     6.0"), "line 7: .* lacks"),
        (collection(FIRST)[:-9], "not valid JSON"),
        (json.dumps(GEMPA).replace("3.50 LS", "3.50"), "event 1: Coordinates is '-3.50,100.25'"),
        (collection(), "has no event"),
        ('{"quakes": 3}', "is JSON, but not"),
        ('[{"lat": 1, "lat": 2}]', "'lat' twice"),
        (collection(FIRST, crs={"properties": {"name": "EPSG:32748"}}), "EPSG:4326"),
        (collection(feature(1299269167, [100, -3, 20], 6)), "not in milliseconds"),
        (collection(feature(1e12, [100, -3, 20], 6, lat=3)), "event 1: its lat is 3, but"),
        (collection(feature(1e12, [[100, -3], [101, -3]], 6)), "event 1: is not a point"),
        (collection(feature(1e12, [-3, 100, 20], 6)), "event 1: .* swapped"),
        (collection(feature(1e12, [100, -3], 6)), "no column of depths"),
    ],
)
def test_what_is_damaged_or_in_doubt_is_refused(tmp_path, text, words):
    with pytest.raises(psha.InputError, match=words):
        read(tmp_path, text)


def test_one_event_with_two_magnitudes_of_one_scale_is_warned_of(tmp_path):
    with pytest.warns(psha.HazardWarning, match="line 17 repeats an earlier event with another"):
        events = read(tmp_path, LISTING + "\n" * 9 + LISTING.splitlines()[-1].replace("6.0", "6.4"))
    assert events["magnitude"].tolist() == [6.0, 5.4]
