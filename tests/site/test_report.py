"""`psha site`: its files, and its page as a reader meets it in Chromium."""

import json
import re
import string
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from quakes import earthquakes
from scipy.special import ndtr
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.io.coastlines import read_whole_lines
from psha.plotting.language import Language
from psha.site.report.source_sections import _total_first
from psha.site.study_tables import ALL_CLASSES

pytestmark = pytest.mark.filterwarnings("ignore::psha.HazardWarning")
SITE_NAME = "=1+1 </title><img src=x> \"Menara\" 'é' {{ 7 * 7 }}"
FAULT_NAME = '=HYPERLINK("x") <b>$a_1$</b> & co'
SITE = {"lon": 110.03, "lat": -7.11}
AT_SITE = "--lon 110.03 --lat -7.11"


def command(job, flags, *others):
    return CliRunner().invoke(app, ["site", str(job), *flags.split(), *map(str, others)])


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    toy = Toy(tmp_path_factory.mktemp("job"), "deep", "thrust", "interface")
    toy.sources[FAULT_NAME], toy.kinds[FAULT_NAME] = toy.sources.pop("thrust"), "fault"
    return toy.write()


def studied(job, folder, flags, *others):
    done = command(job, f"{AT_SITE} --vs30 300 {flags}", "-o", folder, *others)
    assert done.exit_code == 0, done.stderr
    return SimpleNamespace(
        done=done,
        page=folder / "report.html",
        result=xr.load_dataset(folder / "results.nc", decode_timedelta=False),
        table=lambda name: pd.read_csv(folder / f"{name}.csv"),
    )


@pytest.fixture(scope="module")
def english(job, tmp_path_factory):
    return studied(job, tmp_path_factory.mktemp("en"), "--json", "--name", SITE_NAME)


@pytest.fixture(scope="module")
def indonesian(job, tmp_path_factory):
    flags = "--lang id --z1pt0 450m --ss 0.75 --s1 0.4 --periods 0,0.2,1,2 --focus-periods 1"
    return studied(job, tmp_path_factory.mktemp("id"), f"{flags} --focus-return-period 500")


@pytest.fixture
def visit(browser):
    """Opens a page without a network. It must ask for nothing else, and raise no error."""
    asked, errors = [], []
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("request", lambda request: asked.append(request.url))
        page.on("console", lambda said: errors.append(said.text))
        yield lambda study: page.goto(study.page.as_uri()) and page
    assert len(asked) == 1 and not errors


def cells(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"{selector} tbody tr", script)


def test_the_spectra_are_the_exact_paths_in_every_form(job, english):
    exact = psha.uniform_hazard_spectra(job, vs30_m_s=300, exact=True, **SITE)["uhs"].squeeze()
    (printed,) = json.loads(english.done.stdout)["sites"]
    np.testing.assert_allclose(printed["uhs_g"], exact, rtol=0.01)
    stored_g = english.result["hazard_map"].sortby("return_period").squeeze()
    np.testing.assert_allclose(stored_g, printed["uhs_g"], rtol=1e-6)
    table_g = english.table("uhs").set_index(["return_period_years", "period_s"]).unstack()
    np.testing.assert_allclose(table_g, printed["uhs_g"], rtol=1e-6)


@pytest.mark.parametrize("name", ["by_class", "by_source", "by_gmpe", "disaggregation"])
def test_each_tables_shares_sum_to_one(english, name):
    shares = english.table(name).groupby(["period_s", "return_period_years"])["share"].sum()
    assert len(shares) >= 21
    np.testing.assert_allclose(shares, 1, rtol=1e-4)


def test_the_parts_of_the_file_belong_to_their_return_periods(english):
    result = english.result
    rates = result["disagg_rate_by_bin"].sum(
        ["source_class", "disagg_magnitude", "disagg_distance", "disagg_epsilon"]
    )
    np.testing.assert_allclose(rates * result["return_period"], 1, rtol=0.02)
    given = result["cms_spectrum"].sel(cms_conditioning_period=1.0, period=1.0)
    np.testing.assert_allclose(given, result["hazard_map"].sel(period=1.0).squeeze(), rtol=1e-6)


def test_the_code_spectrum_is_from_the_models_rock_unless_given(job, english, indonesian):
    rock = psha.sni_map(job, sites=SITE)
    ours = english.table("code_parameters").iloc[0]
    assert [ours["ss_g"], ours["s1_g"]] == pytest.approx([rock[n].item() for n in ("ss", "s1")])
    assert "not the official" in ours["origin"]
    # SNI 1726:2019, class SD: Fa is 1.2 at an Ss of 0.75, and Fv is 1.9 at an S1 of 0.4.
    spectrum = indonesian.table("code_spectrum").set_index("period_s")
    mce_g = [0.4 * 0.9, 0.9, 0.76, 0.38]
    np.testing.assert_allclose(spectrum["code_mce_g"], mce_g)
    np.testing.assert_allclose(spectrum["code_design_g"], 2 / 3 * np.array(mce_g), rtol=1e-6)


def test_the_sites_risk_targeted_spectrum_collapses_1_percent_in_50_years(english):
    spectrum_g = english.table("code_spectrum").set_index("period_s")["site_risk_targeted_g"]
    for period_s, direction in ((0.2, 1.1), (1.0, 1.3)):
        rates = english.result["annual_rate"].sel(period=period_s).squeeze()
        ln_levels = np.log(direction * rates["level"].values)
        ln_middles = (ln_levels[1:] + ln_levels[:-1]) / 2
        collapse = ndtr((ln_middles - np.log(spectrum_g[period_s])) / 0.65 - 1.28155)
        assert -np.expm1(50 * np.diff(rates) @ collapse) == pytest.approx(0.01, rel=0.01)


def test_names_stay_text_in_a_spreadsheet(english):
    assert english.table("site")["name"].item() == f"'{SITE_NAME}"
    assert f"'{FAULT_NAME}" in english.table("by_source")["source"].values
    for path in english.page.parent.glob("*.csv"):
        texts = pd.read_csv(path, dtype=str).stack().dropna()
        assert not texts.str.match("[=@]").any(), path.name


def test_the_page_shows_the_results_and_names_stay_text(english, visit):
    page = visit(english)
    assert page.inner_text("h1") == SITE_NAME and page.title().endswith(SITE_NAME)
    assert page.locator("img, script, td b, svg b").count() == 0
    assert cells(page, "#site .wide:last-child")[0][1] == FAULT_NAME
    assert FAULT_NAME in page.text_content("#scenarios svg")
    shown_g = np.array(cells(page, "#uhs"))[:, 1:].astype(float)
    np.testing.assert_allclose(shown_g.T.ravel(), english.table("uhs")["motion_g"], atol=5.1e-4)
    heights = page.eval_on_selector_all("figure > svg", "all => all.map(s => s.clientHeight)")
    assert len(heights) == 10 and min(heights) > 100
    for name in page.locator("caption code").all_inner_texts():
        assert len(pd.read_csv(english.page.with_name(name))) > 0
    assert english.result.attrs["input_sha256"] in page.inner_text("#model")
    assert "Z1.0 was not given, so each GMPE that uses it takes its own default" in page.content()
    assert "They are not the official values" in page.inner_text("#code")
    # The megathrust reaches Mw 8.7, and Youngs et al. (1997) end at 8.2.
    assert FAULT_NAME in page.inner_text("#summary .cautions")
    assert "Youngs1997Interface" in page.inner_text("#limits")
    assert "outside their stated range" not in english.done.stderr


def test_the_indonesian_page_has_its_words_numbers_and_the_given_depth(indonesian, visit):
    page = visit(indonesian)
    assert page.get_attribute("html", "lang") == "id"
    assert page.inner_text("h1") == "7,11°LS; 110,03°BT"
    assert "Z1.0 adalah 0,45 km. Nilai ini digunakan oleh ChiouYoungs2008" in page.content()
    assert "periode ulang 500 tahun" in page.inner_text("#disaggregation")
    assert all(re.fullmatch(r"\d,\d+", cell) for row in cells(page, "#uhs") for cell in row[1:])
    page.evaluate("document.querySelectorAll('[lang=en]').forEach(quoted => quoted.remove())")
    assert not re.findall(r"\b(?:the|of|and|years|hazard)\b", page.inner_text("body"))


def test_the_page_prints_on_a4_with_nothing_cut_off(english, visit, tool, tmp_path):
    page = visit(english)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": round(176 / 25.4 * 96), "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    reading = [tool("pdftotext"), "-layout", tmp_path / "report.pdf", "-"]
    sheets = subprocess.run(reading, capture_output=True, text=True, check=True).stdout.split("\f")
    assert 10 <= len(sheets[:-1]) <= 18
    assert all(len(sheet.split()) > 25 for sheet in sheets[:-1])
    assert "Assumptions" in sheets[-2] and "Checked by" in sheets[-2]


def test_the_total_leads_the_classes_even_if_a_share_rounds_to_above_1():
    rows = pd.DataFrame(
        {"source_class": [ALL_CLASSES, "deep", "megathrust"], "share": [1, 0, 1 + 1e-15]}
    )
    assert _total_first(rows)["source_class"].tolist() == [ALL_CLASSES, "megathrust", "deep"]


def test_every_language_has_the_same_texts_and_fields():
    def fields(code):
        return {
            (section, key): {part[1] for part in string.Formatter().parse(text)} - {None}
            for section, texts in Language(code).words.items()
            for key, text in texts.items()
            if section != "names"
        }

    assert fields("id") == fields("en")


def test_an_island_that_leaves_the_map_is_still_filled_to_its_coast():
    shores = [shapely.Polygon(line) for line in read_whole_lines("gshhs", 102, 111, -11, -2)]
    bengkulu_inland, sea_off_lampung = shapely.Point(102.6, -3.7), shapely.Point(106.3, -4.5)
    assert shapely.contains(shores, bengkulu_inland).any()
    assert not shapely.contains(shores, sea_off_lampung).any()


def test_each_site_of_a_table_has_its_own_report(tmp_path, monkeypatch):
    """The model has no fault and one branch, and is silent at 100 years."""
    monkeypatch.chdir(tmp_path)
    job = earthquakes(tmp_path, (6.0, 20, 0.005)).write()
    (tmp_path / "two.csv").write_text("Nama;Lon;Lat;Vs30\n../Soil;110;0,05;250\n;110;0,05;\n")
    done = command(job, "--sites two.csv --periods 1 --return-periods 100,2475")
    assert done.exit_code == 0, done.stderr
    folder = tmp_path / "two_reports"
    soil, rock = (folder / name / "report.html" for name in ("1_Soil", "2_110E_0.05N"))
    assert ["No Vs30 was given" in page.read_text() for page in (soil, rock)] == [False, True]
    assert "rarer than once in 100 years" in soil.read_text()
    summary = pd.read_csv(folder / "summary.csv").query("return_period_years == 2475")
    assert summary["vs30"].tolist() == [250, 760]
    assert summary["motion_g"].is_monotonic_decreasing and summary["motion_g"].is_unique


def test_a_site_that_nothing_shakes_still_gets_its_report(tmp_path):
    job = earthquakes(tmp_path, (6.0, 20, 1e-5)).write()
    result = psha.site_study(job, periods_s=[0], output=tmp_path / "quiet.html")
    assert (result["hazard_map"] == 0).all()
    assert "there is nothing to show" in (tmp_path / "quiet.html").read_text()
    assert xr.load_dataset(tmp_path / "quiet.nc").sizes["disagg_source"] == 0
    assert (pd.read_csv(tmp_path / "quiet_uhs.csv")["motion_g"] == 0).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lon -7.11 --lat 110.03", "are lon and lat swapped?"),
        ("--lon 10 --lat 50", "outside the model's region"),
        ("--lon 110", "both lon and lat"),
        ("--place Bandung", "'Bandung, Jawa Barat'"),
        (f"{AT_SITE} --lang fr", "should be en"),
        (f"{AT_SITE} --z1pt0 450", "needs its unit"),
        (f"{AT_SITE} --periods 5", "has no period 5 s"),
        (f"{AT_SITE} --return-periods 475,2,475", "'2,475' can be read in two ways"),
        (f"{AT_SITE} --focus-return-period 2.475", "write 2475"),
        (f"{AT_SITE} --ss 0.8", "both Ss and S1"),
        (f"{AT_SITE} --edition 2002", "2012"),
        (f"{AT_SITE} -o report.pdf", "a folder, or a page"),
        ("--ss 0.8 --s1 0.4", "one site's, and there are 4"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(job, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    done = command(job, flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_table_of_sites_is_not_overwritten_by_the_reports_own(job, tmp_path):
    (tmp_path / "site.csv").write_text(text := "lon,lat\n110.03,-7.11\n")
    done = command(job, "--sites", tmp_path / "site.csv", "-o", tmp_path)
    assert done.exit_code == 2 and "is an input" in done.stderr
    assert (tmp_path / "site.csv").read_text() == text


def test_swapped_coordinates_that_are_both_valid_are_told(tmp_path):
    toy = earthquakes(tmp_path, (6.0, 20, 0.01))
    toy.sources["q0"]["locations"] = [[29.0, 41.0]]
    with pytest.raises(psha.InputError, match=r"no source reaches.*swapped"):
        psha.site_study(toy.write(), lon=41.0, lat=29.0)


def test_a_city_of_the_built_in_model_is_found_by_its_name():
    done = CliRunner().invoke(app, ["site", "Jakrta"])
    assert done.exit_code == 2 and "did you mean 'Jakarta'" in done.stderr


def test_a_result_that_shares_the_pages_name_is_kept(job, tmp_path):
    before = psha.run(job, output=tmp_path / "tower.nc")
    done = command(job, "--lon 110.03 --lat -7.11 -o", tmp_path / "tower.html")
    assert done.exit_code == 2 and "tower.nc: is no site study" in done.stderr
    assert (
        xr.load_dataset(tmp_path / "tower.nc")["annual_rate"].shape == before["annual_rate"].shape
    )
