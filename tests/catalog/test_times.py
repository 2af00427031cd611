"""Each column that bears on an event's time is applied or refused."""

import pytest

import psha

pytestmark = pytest.mark.filterwarnings("error")


def read(tmp_path, text, **options):
    """`text` has a bar between lines, and a line that starts with > is a title."""
    lines = text.split("|")
    titles = [line[1:] for line in lines if line[0] == ">"]
    header, *rows = [line for line in lines if line[0] != ">"]
    table = [f"Lat;Lon;Depth;Mag;{header}", *(f"-6.2;106.8;10;5.1;{row}" for row in rows)]
    (tmp_path / "a.csv").write_text("\n".join([*titles, *table]))
    return psha.read_catalog(tmp_path / "a.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Tanggal;Waktu Kejadian (WIB)|17/08/2020;07:30:12", {}),
        ("Tanggal;Jam Gempa|17/08/2020;08.30.12 WITA", {}),
        ("Date;Time (hh:mm:ss)|2020-08-17;00:30:12", {}),
        ("Date;Origin time (GMT+7) hh:mm:ss|2020-08-17;07:30:12", {}),
        ("Tanggal;WIT|17/08/2020;09:30:12", {}),
        ("Tanggal;Waktu Lokal|17/08/2020;07:30:12", {"time_zone": "WIB"}),
        ("Year;Month;Day;Hr;Mn;Sec|2020;8;17;0;30;12", {}),
        ("Year;Month;Day;HH (WIB);MM;SS|2020;8;17;7;30;12", {}),
        ("Tahun;Bulan;Tanggal;Jam;Mnt;Dtk;Zona|2020;8;17;8;30;12;WITA", {}),
        ("Thn;Bln;Tgl;Jam;Mnt;Dtk|2020;8;17;0;30;12", {}),
        ("time;hour;minute;second|2020-08-17;0;30;12", {}),
        ("DateTime;Jam|2020-08-17 00:00:00;07:30:12 WIB", {}),
        ("DateTime;Tanggal;Jam|2020-08-17 00:30:12;17/08/2020;07:30:12 WIB", {}),
        ("Tanggal;Jam;Detik|17/08/2020;00:30;12", {}),
        ("Date;Time;AM/PM|2020-08-17;12:30:12;AM", {}),
        ("Zona;Tanggal;Jam|WITA;17/08/2020;08:30:12", {"time_zone": "WIB"}),
        ("time;UTC offset|2020-08-16 21:30:12;-3", {}),
        ("time;Time zone|2020-08-17 07:30:12;Asia/Jakarta", {}),
        ("time;tz|2020-08-17T00:30:12Z;420", {}),
        ("time;hour|2020-08-17T00:30:12Z;7", {}),
        (">Waktu dalam WIB|Tanggal;Jam|17/08/2020;07:30:12", {"time_zone": "WIB"}),
        (">Diunduh 10:00 WIB|Tanggal;Jam|17/08/2020;00:30:12", {}),
        (
            "Tanggal;Waktu (UTC);Jam (WIB)|17/08/2020;00:30:12;07:30:12",
            {"columns": {"clock": "Jam (WIB)"}},
        ),
    ],
)
def test_applied(tmp_path, text, options):
    assert read(tmp_path, text, **options)["time"][0].isoformat() == "2020-08-17T00:30:12+00:00"


def test_each_row_has_its_own_zone(tmp_path):
    events = read(tmp_path, "Zona Waktu;time|WIB;2020-08-17 10:00|WIT;2020-08-17 10:00")
    assert events["time"].dt.hour.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Tanggal;Waktu Lokal|17/08/2020;07:30:12", "'Waktu Lokal' speaks of local.*--time-zone"),
        (">Waktu dalam WIB|Tanggal;Jam|17/08/2020;07:30:12", "'Waktu dalam WIB'.*--time-zone"),
        ("Date;Time (JST)|2020-08-17;09:30:12", "unless it is 'Time .JST.'.*--column clock="),
        ("Date;When|2020-08-17;09:30", "unless it is 'When'"),
        ("Date;Jam Gempa;Waktu Lokal|2020-08-17;00:30;07:30", "'Jam Gempa' or 'Waktu Lokal'"),
        ("Date;Jam Gempa|2020-08-17;0730", "is not a time of day"),
        ("Date;Jam|2020-08-17;7.45|2020-08-17;7.3", "line 3: the time '7.3'"),
        ("Date;Minute|2020-08-17;30", "no hours"),
        ("Date;Hour;Mnit;Sec|2020-08-17;7;30;12", "--column minute="),
        ("Date;Jam|2020-08-17 09:45;07:30", "line 2: 'Jam' and 'Date' differ"),
        ("Date;Jam;Waktu Gempa (UTC)|2020-08-17;07:30;00:30", "differ in time of day or zone"),
        ("Date;Waktu (UTC);Jam (WIB)|2020-08-17;20:30;03:30", "differ in time of day or zone"),
        ("DateTime;Jam|2020-08-17 07:30;07:30 WIB", "differ in time of day or zone"),
        ("DateTime;Jam|2020-08-17T00:30:00Z;09:30 WIB", "differ in time of day or zone"),
        ("Date (UTC);Jam (WIB)|2020-08-17;03:30", "in different zones"),
        ("Zona;Date;Jam|WITA;2020-08-17;07:30 WIB", "line 2: .* another zone than 'WITA'"),
        ("Zona;time|WITA;2020-08-17 07:30|;2020-08-18 07:30", "line 3: the time states no zone"),
        ("time;tz|2020-08-17 07:30;420", "unknown time zone '420'"),
    ],
)
def test_refused(tmp_path, text, words):
    with pytest.raises(psha.InputError, match=words):
        read(tmp_path, text)


def test_the_account_says_that_there_is_no_time_of_day(tmp_path):
    account = read(tmp_path, "Date;updated|2020-08-17;2021-01-01T10:00:00Z").attrs["account"]
    assert "no time of day, so all are put at midnight" in [entry["what"] for entry in account]


def test_parts_of_the_day_in_indonesian(tmp_path):
    times = ["02:00;malam", "07:30;Pagi", "11:00;siang", "12:10;siang", "01:00;siang"]
    times += ["04:00;sore", "07:30;malam"]
    events = read(tmp_path, "|".join(["Tanggal;Jam;Ket", *(f"17/08/2020;{t}" for t in times)]))
    assert events["time"].dt.hour.tolist() == [2, 7, 11, 12, 13, 16, 19]
    events = read(tmp_path, "Tanggal;Jam (UTC);Ket|17/08/2020;05:00;siang|17/08/2020;14:00;malam")
    assert events["time"].dt.hour.tolist() == [5, 14]
