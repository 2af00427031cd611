"""The page of `psha view`, as a user meets it in Chromium."""

import functools
import http.server
import json
import re
import threading

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import psha
from psha.results import viewer

MARKUP = "</script><img src=x onerror=\"document.title='run'\"> & {{ 7 * 7 }}"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def desktop(browser):
    return browser.new_page(viewport={"width": 900, "height": 600})


@pytest.fixture
def visit(desktop):
    """Opens a page, which must ask for nothing else and raise no error."""
    asked, visited, errors = [], [], []

    def open_page(address, page=desktop):
        if not visited:
            page.on("request", lambda request: asked.append(request.url))
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda said: said.type == "error" and errors.append(said.text))
        visited.append(address if isinstance(address, str) else address.as_uri())
        page.goto(visited[-1])
        page.wait_for_selector("body[data-drawn]")
        return page

    expect.set_options(timeout=30_000)
    yield open_page
    assert asked == visited and not errors


@pytest.fixture(scope="module")
def grid_page(grid_file, tmp_path_factory):
    return psha.view(grid_file, tmp_path_factory.mktemp("page") / "index.html")


def settle(page):
    page.evaluate("turn.then(() => new Promise(requestAnimationFrame))")


def go_to(page, words):
    page.fill("#wanted", words)
    page.press("#wanted", "Enter")
    settle(page)


def numbers(page, table):
    rows = page.locator(f"{table} tbody").first.evaluate(
        "body => [...body.rows].map(row => [...row.cells].slice(1).map(cell => cell.textContent))"
    )
    return np.array(rows, float)


def coordinate(page):
    settle(page)
    lon, lat = re.fullmatch(r"(.*)°E, (.*)°S", page.inner_text("#reading h2")).groups()
    return np.array([float(lon), -float(lat)])


def pixel_of(page, lon, lat):
    box = page.locator("#map").bounding_box()
    x, y = page.evaluate("([lon, lat]) => [view.x(lon), view.y(lat)]", [lon, lat])
    return box["x"] + x, box["y"] + y


def assert_shows(page, found):
    """Within the last of the four figures printed; and for rates, their 0.05% besides."""
    np.testing.assert_allclose(numbers(page, "#reading"), found["hazard_map"][..., 0].T, rtol=5e-4)
    np.testing.assert_allclose(numbers(page, "#rates"), found["annual_rate"][..., 0].T, rtol=1e-3)


def test_a_click_reads_what_query_reads(visit, grid_page, grid_file):
    page = visit(grid_page)
    box = page.locator("#map").bounding_box()
    middle_x, middle_y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.click(middle_x, middle_y)
    np.testing.assert_allclose(coordinate(page), [110.4, -6.65], atol=0.01)
    page.mouse.click(middle_x + 90, middle_y - 70)
    lon, lat = coordinate(page)
    assert lon > 110.6 and lat > -6.5
    assert_shows(page, psha.query(grid_file, lon=lon, lat=lat))
    assert page.locator(".chart polyline").count() == 2

    # Where four tiles of curves meet, on the last node, and by the fault.
    for lon, lat in ((111.03, -5.96), (111.3, -5.8), (109.94, -7.02)):
        go_to(page, f"{lon}, {lat}")
        assert_shows(page, psha.query(grid_file, lon=lon, lat=lat))
    go_to(page, "kota")
    assert_shows(page, psha.query(grid_file))
    go_to(page, "112 -7")
    expect(page.locator("#reading")).to_contain_text("outside the grid")
    go_to(page, "-7, 110")
    expect(page.locator("#problem")).to_contain_text("longitude first")


def test_rates_are_kept_to_the_stated_share(visit, grid_file, tmp_path):
    result = xr.load_dataset(grid_file, decode_timedelta=False)
    rates = 10 ** np.random.default_rng(0).uniform(-20, 4, result["annual_rate"].shape)
    rates[0, 5], rates[1, 7] = 0, np.nan
    result["annual_rate"][:] = rates
    page = visit(psha.view(result, tmp_path / "page.html"))
    read = "curvesAt(nodesAt({lon: 111.2, lat: -7.2})).then(all => all.map(rates => [...rates]))"
    np.testing.assert_allclose(page.evaluate(read), rates[..., 3, 17], rtol=5.002e-4)


def test_each_map_is_painted_as_its_legend_says(visit, grid_page, grid_file):
    page = visit(grid_page)
    page.uncheck("#show-sources")
    lon, lat = [109.93, 110.62, 109.72, 111.13], [-7.04, -6.87, -6.13, -7.32]
    motion_g = psha.query(grid_file, lon=lon, lat=lat)["hazard_map"]
    colours_seen = set()
    for period, poe, words in ((0, 0, "PGA · 2,475 years"), (1, 1, "SA(1 s) · 475 years")):
        page.select_option("#choose-period", index=period)
        page.select_option("#choose-poe", index=poe)
        settle(page)
        assert words in page.inner_text("#scale-title")
        steps = page.locator("#steps div").evaluate_all(
            "all => all.map(step => [step.textContent || 'inf', step.style.backgroundColor])"
        )
        for x, y, g in zip(lon, lat, motion_g[poe, period].values, strict=True):
            painted = page.evaluate(
                "([x, y]) => [...canvas.getContext('2d')"
                ".getImageData(view.x(x), view.y(y), 1, 1).data]",
                [x, y],
            )
            colour = next(colour for edge, colour in steps if g < float(edge))
            assert "rgb({}, {}, {})".format(*painted) == colour
            colours_seen.add(colour)
    assert len(colours_seen) > 3


def test_mouse_and_keys_move_the_map_and_sources_can_be_read(visit, grid_page):
    page = visit(grid_page)
    start = np.array(pixel_of(page, 110, -7))
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*start + np.array([40, -30]), steps=2)
    page.mouse.up()
    np.testing.assert_allclose(pixel_of(page, 110, -7), start + np.array([40, -30]), atol=0.1)
    assert page.locator("#reading h2").count() == 0

    whole = page.evaluate("view.scale")
    page.mouse.wheel(0, -250)
    settle(page)
    assert page.evaluate("view.scale") == pytest.approx(2 * whole)
    np.testing.assert_allclose(pixel_of(page, 110, -7), start + np.array([40, -30]), atol=1.5)

    for key in ("0", "+", "+", "-", "ArrowRight", "ArrowUp", "Enter"):
        page.press("#map", key)
    np.testing.assert_allclose(coordinate(page), np.array([110.4, -6.65]) + 25 / whole, atol=2e-3)

    page.click("#zoom-all")
    page.mouse.click(*pixel_of(page, 109.95, -7.05))
    expect(page.locator("#source")).to_contain_text(re.compile("floating .fault.*slip_mm_yr3"))
    drawn = page.locator("#map").evaluate("canvas => canvas.toDataURL()")
    page.uncheck("#show-sources")
    settle(page)
    assert page.locator("#map").evaluate("canvas => canvas.toDataURL()") != drawn


def test_on_a_phone_from_a_static_host(browser, visit, dateline_file, tmp_path):
    psha.view(dateline_file, tmp_path / "index.html")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            page = visit(f"http://127.0.0.1:{server.server_port}/", browser.new_page(**PHONE))
        finally:
            server.shutdown()
    x, y = pixel_of(page, 180.6, -6.9)
    page.touchscreen.tap(x, y)
    expect(page.locator("#reading h2")).to_contain_text(re.compile(r"179\.[34].*°W"))

    whole, touches = page.evaluate("view.scale"), page.context.new_cdp_session(page)
    for kind, spreads in (("touchStart", [-30, 30]), ("touchMove", [-60, 60]), ("touchEnd", [])):
        points = [{"x": x + spread, "y": y} for spread in spreads]
        touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert page.evaluate("view.scale") == pytest.approx(2 * whole, rel=0.01)

    go_to(page, "-179.87, -7.03")
    assert_shows(page, psha.query(dateline_file, lon=-179.87, lat=-7.03))
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_listed_sites_are_points_and_markup_stays_text(visit, list_file, tmp_path):
    result = xr.load_dataset(list_file, decode_timedelta=False)
    result = result.assign_coords(name=("site", [MARKUP, "Rock", "Soil"]))
    sources = [source | {"name": MARKUP} for source in json.loads(result.attrs["source_model"])]
    result.attrs |= {"title": MARKUP, "source_model": json.dumps(sources)}
    page = visit(psha.view(result, tmp_path / "page.html"))
    page.mouse.click(*pixel_of(page, 110.4, -6.7))
    expect(page.locator("#reading h2")).to_have_text(MARKUP)
    assert_shows(page, result.isel(site=[0]))
    page.mouse.click(*pixel_of(page, 109.95, -7.05))
    expect(page.locator("#source caption")).to_have_text(f"{MARKUP} (fault)")
    assert page.title() == page.inner_text("h1") == MARKUP and page.locator("img").count() == 0

    page.mouse.click(*pixel_of(page, 110.03, -7.11))
    page.click("#reading button:text('Soil')")
    settle(page)
    assert_shows(page, result.isel(site=[2]))


def test_other_results_show_each_variable(visit, tmp_path):
    ss = np.array([[1.0, 2.0, np.nan], [3.0, 4.0, 5.0]])
    variables = {"ss": (("lat", "lon"), ss, {"units": "g"}), "difference": (("lat", "lon"), ss - 3)}
    result = xr.Dataset(variables, {"lon": [10, 11, 12], "lat": [0, 1]}, {"format_version": 1})
    page = visit(psha.view(result, tmp_path / "page.html"))
    go_to(page, "10.5, 0.25")
    assert numbers(page, "#reading").tolist() == [[2], [-1]]
    page.select_option("#choose-variable", "difference")
    expect(page.locator("td.shown")).to_have_text("-1.000")
    go_to(page, "11.5, 0.25")
    expect(page.locator("td.shown")).to_have_text("NaN")

    page = visit(psha.view(result.isel(lat=[1]), tmp_path / "row.html"))
    go_to(page, "12, 1")
    assert numbers(page, "#reading").tolist() == [[5], [2]]


def test_a_result_past_the_limit_is_refused_unless_cut(grid_file, tmp_path, command, monkeypatch):
    monkeypatch.setattr(viewer, "MAX_CURVE_VALUES", 20_000)
    page = tmp_path / "page.html"
    done = command("view", grid_file, "-o", page)
    assert done.exit_code == 2 and "has 28,044 rates, and a page holds 20,000" in done.stderr
    assert not page.exists()
    assert command("view", grid_file, "-o", page, "--no-curves").exit_code == 0
    assert 'id="curves-' not in page.read_text(encoding="utf-8")
    done = command("view", grid_file, "-o", page, "--periods", 0, "--return-periods", 100)
    assert done.exit_code == 0 and "100 years (39.3% in 50 years)" in page.read_text("utf-8")
    assert "should end in .html" in command("view", grid_file, "-o", grid_file).stderr


def test_flags_are_shown_by_their_meanings(visit, tmp_path):
    about = {"flag_values": [0, 2], "flag_meanings": "rock soil"}
    flags = {"ground": (("lat", "lon"), np.array([[0, 2], [0, 0]], np.int8), about)}
    result = xr.Dataset(flags, {"lon": [10, 11], "lat": [0, 1]}, {"format_version": 1})
    page = visit(psha.view(result, tmp_path / "page.html"))
    go_to(page, "10.6, 0.4")
    expect(page.locator("td.shown")).to_have_text("soil")
    expect(page.locator("#key")).to_have_text("rocksoil")
