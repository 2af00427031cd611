"""The client against a small event service of our own, on the loopback address."""

import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
from typer.testing import CliRunner

import psha
from psha.catalog.formats import fdsn
from psha.cli import app

# One a day, every second one across 180 degrees; the last two share their time.
EVENTS = [
    (f"e{n}", datetime(2020, 1, 1) + timedelta(min(n, 23)), (175, -175)[n % 2], 4 + n / 10)
    for n in range(25)
]
SPAN = {"start": 2020, "end": "2020-02-01"}


def as_quakeml(events):
    body = "".join(
        f'<event publicID="{name}"><origin><time><value>{time.isoformat()}Z</value></time>'
        f"<longitude><value>{lon}</value></longitude><latitude><value>-5</value></latitude>"
        f"<depth><value>33000</value></depth></origin>"
        f"<magnitude><mag><value>{size}</value></mag><type>mb</type></magnitude></event>"
        for name, time, lon, size in events
    )
    return f"<quakeml><eventParameters>{body}</eventParameters></quakeml>"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, service = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        service.asked.append(query)
        status, text, headers = service.script.pop(0) if service.script else self.answer(url, query)
        self.send_response(status)
        for name, value in ({"Content-Length": len(text)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(text.encode())

    def answer(self, url, query):
        quirks = self.server.quirks
        if url.path != "/fdsnws/event/1/query":
            return (200, "1.2.0", {}) if url.path == "/fdsnws/event/1/version" else (404, "", {})
        if quirks.get("no_paging") and "offset" in query:
            return 400, "Error 400: Bad Request\n\nUnknown parameter: offset", {}
        start, end = (datetime.fromisoformat(query[key]) for key in ("starttime", "endtime"))
        west, east = float(query.get("minlongitude", -180)), float(query.get("maxlongitude", 180))
        least = float(query.get("minmagnitude", 0))
        found = [
            e for e in EVENTS if start <= e[1] <= end and west <= e[2] <= east and e[3] >= least
        ]
        limit = int(query.get("limit", 99))
        if len(found) > quirks.get("most_found", 99):
            return 413, "Error 413: Request Entity Too Large", {}
        if limit > quirks.get("most_limit", 20_000):
            return 400, f"Error 400: Bad Request\n\n{limit} exceeds search limit", {}
        if limit > quirks.get("slow_limit", 20_000) or len(found) > quirks.get("slow_found", 99):
            return 504, "Gateway Timeout", {}
        if "later_pages" in quirks and int(query.get("offset", 1)) > 1:
            return quirks["later_pages"], "", {}
        first = 0 if quirks.get("ignores_offset") else int(query.get("offset", 1)) - 1
        ascending = query.get("orderby") == "time-asc" and not quirks.get("newest_first")
        page = found[:: 1 if ascending else -1][first:]
        page = page[: min(limit, quirks.get("cap", 99))]
        return (200, as_quakeml(page), {}) if page else (quirks.get("nodata", 204), "", {})

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.script, server.quirks, server.waits = [], [], {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(fdsn, "time", SimpleNamespace(sleep=server.waits.append))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("path", ["", "/fdsnws/event/1/", "/fdsnws/event/1/query"])
def test_pages_start_at_one_and_end_with_an_empty_one(service, path):
    events = psha.fetch_catalog(service.url + path, **SPAN, page_size=10)
    assert events["id"].tolist() == [name for name, *_ in EVENTS]
    assert set(events["depth_km"]) == {33}
    assert [query["offset"] for query in service.asked] == ["1", "11", "21", "26"]


@pytest.mark.parametrize(
    "quirks",
    [
        {"cap": 4},
        {"most_found": 6},
        {"most_limit": 3},
        {"ignores_offset": True},
        {"ignores_offset": True, "cap": 4},
        {"no_paging": True, "most_found": 6},
        {"nodata": 404},
        {"later_pages": 200},
        {"later_pages": 204},
        {"later_pages": 404},
        {"later_pages": 200, "cap": 4},
        {"later_pages": 404, "newest_first": True},
        {"ignores_offset": True, "cap": 4, "newest_first": True},
        {"slow_limit": 3},
        {"slow_found": 6},
        {"no_paging": True, "slow_found": 6},
    ],
    ids=str,
)
def test_no_event_is_lost_or_doubled(service, quirks):
    service.quirks = quirks
    events = psha.fetch_catalog(service.url, **SPAN, page_size=10)
    assert sorted(events["id"]) == sorted(name for name, *_ in EVENTS)


def test_the_selection_reaches_the_service(service):
    limits = {"box_deg": (170, 190, -10, 0), "min_magnitude": 6.05}
    events = psha.fetch_catalog(service.url, **SPAN, **limits, parameters={"maxdepth": 300})
    assert sorted(events["id"]) == ["e21", "e22", "e23", "e24"]
    boxes = {(float(q["minlongitude"]), float(q["maxlongitude"])) for q in service.asked}
    assert boxes == {(170, 180), (-180, -170)}
    assert {(q["maxdepth"], q["minlatitude"]) for q in service.asked} == {("300", "-10")}


@pytest.mark.parametrize("nodata", [204, 404])
def test_an_empty_reply(service, nodata):
    service.quirks = {"nodata": nodata}
    with pytest.warns(psha.HazardWarning, match="has no such event"):
        assert psha.fetch_catalog(service.url, start=1990, end=1991).empty


def test_waits_double_unless_the_service_asks_for_more(service):
    cut_short = (200, as_quakeml(EVENTS)[:99], {"Content-Length": 5000})
    service.script = [(503, "", {}), (500, "", {}), (429, "", {"Retry-After": 30}), cut_short]
    assert len(psha.fetch_catalog(service.url, **SPAN)) == 25
    assert service.waits == [1, 2, 30, 8]


def test_giving_up(service):
    service.script = [(503, "Down for maintenance", {})] * 9
    with pytest.raises(ConnectionError, match="after 3 tries: HTTP 503: Down for maintenance"):
        psha.fetch_catalog(service.url, **SPAN, retries=2)
    assert len(service.asked) == 3


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((400, "Error 400: Unknown catalog\n\nRequest:\n/query?limit=5", {}), "Unknown catalog"),
        ((403, "", {}), "HTTP 403"),
        ((200, "<html>Sign in</html>", {}), "not <quakeml>"),
    ],
)
def test_a_refusal_is_not_asked_again(service, reply, words):
    service.script = [reply]
    with pytest.raises(psha.InputError, match=words):
        psha.fetch_catalog(service.url, **SPAN)
    assert len(service.asked) == 1


def test_a_wrong_address_is_not_an_empty_catalogue(service):
    with pytest.raises(psha.InputError, match="is not an FDSN event service"):
        psha.fetch_catalog(f"{service.url}/other", **SPAN)


def test_a_move_is_followed_only_within_the_named_service(service):
    query = "/fdsnws/event/1/query?starttime=2020-01-01&endtime=2021-01-01"
    service.script = [(302, "", {"Location": query})]
    assert len(psha.fetch_catalog(service.url, **SPAN)) == 25
    # This same server, by a name that the user did not give.
    service.script = [(302, "", {"Location": f"http://localhost:{service.server_port}{query}"})]
    with pytest.raises(psha.InputError, match="has moved"):
        psha.fetch_catalog(service.url, **SPAN)


def test_bad_requests_are_refused_before_any_is_sent(service):
    for address, options, words in [
        (service.url.removeprefix("http://"), {}, "not a service's address"),
        (f"{service.url}/?a=1", {}, "address alone"),
        (service.url, {"end": 2019}, "is not before the end"),
        (service.url, {"start": "last year"}, "write it as"),
        (service.url, {"page_size": 0}, "page_size is 0"),
        (service.url, {"box_deg": (10, 5, 0, 1)}, "the box needs"),
        (service.url, {"parameters": {"limit": 5}}, "set by psha itself"),
    ]:
        with pytest.raises(psha.InputError, match=words):
            psha.fetch_catalog(address, **SPAN | options)
    assert not service.asked


def test_the_command(service, tmp_path):
    def fetch(*more):
        command = ["catalog", "fetch", service.url, "-o", str(tmp_path / "a.csv"), "--no-pictures"]
        return CliRunner().invoke(app, [*command, "--start", "2019", *more])

    assert fetch("--end", "2019-06-01").exit_code == 0
    assert not list(tmp_path.iterdir())
    assert fetch().exit_code == 0
    service.script = [(503, "", {})]
    assert fetch("--retries", "0").exit_code == 1
    events = psha.read_catalog(tmp_path / "a.csv")
    assert len(events) == 25
    assert events.attrs["provenance"]["catalogues"] == f"{service.url}/fdsnws/event/1"


@pytest.mark.parametrize("status", [200, 404])
@pytest.mark.parametrize("good_pages", [0, 1])
def test_one_empty_reply_is_not_the_end(service, status, good_pages):
    service.script = [(200, as_quakeml(EVENTS[:10]), {})] * good_pages + [(status, "", {})]
    assert len(psha.fetch_catalog(service.url, **SPAN, page_size=10)) == 25


@pytest.mark.parametrize("status", [200, 204, 404])
def test_a_service_that_falls_silent_is_a_failure(service, status):
    service.script = [(200, as_quakeml(EVENTS[:10]), {})] + [(status, "", {})] * 9
    with pytest.raises(ConnectionError, match="stopped after 10 events"):
        psha.fetch_catalog(service.url, **SPAN, page_size=10)


def test_a_gateways_timeout_halves_the_page(service):
    service.quirks = {"slow_limit": 10}
    assert len(psha.fetch_catalog(service.url, **SPAN, page_size=40, retries=0)) == 25
    limits = [query["limit"] for query in service.asked if "offset" in query]
    assert limits[:4] == ["40", "20", "10", "10"]


def test_a_gateway_that_always_times_out_is_given_up(service):
    service.quirks = {"slow_limit": 0}
    with pytest.raises(ConnectionError, match="gave up after 3 tries: HTTP 504"):
        psha.fetch_catalog(service.url, **SPAN, retries=2)
