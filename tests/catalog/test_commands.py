"""From the example's files to a hazard run, by single steps and all at once."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

import psha
from psha.cli import app

ROOT = Path(__file__).parents[2]
WORLD, LOCAL = (ROOT / "examples" / "catalog" / f"simulated_{n}.csv" for n in ("world", "local"))
STEPS = {
    "merge": ["--within-s", "10"],
    "convert": ["--conversion", "asrurifak2010"],
    "decluster": ["--windows", "Uhrhammer"],
    "completeness": ["--complete-from", "1995:5.65,2015:5.15", "--end-year", "2025"],
    "fit": ["--layers", "0,50,200", "--box", "104,112,-11,-5", "--b", "1"],
    "smooth": ["--kernel", "adaptive", "--neighbours", "5", "--spacing", "0.2"],
}


def catalog(*arguments, code=0):
    result = CliRunner().invoke(app, ["catalog", *map(str, arguments)])
    assert result.exit_code == code, (result.output, result.exception)
    return result


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain") / "out"
    flags = [flag for flags in STEPS.values() for flag in flags]
    return folder, json.loads(catalog("run", WORLD, LOCAL, "-o", folder, *flags, "--json").stdout)


def test_the_chain_accounts_for_every_row_and_draws_every_step(chain):
    folder, told = chain
    rows = sum(len(path.read_text().splitlines()) - 2 for path in (WORLD, LOCAL))
    left = len(pd.read_csv(folder / "events.csv", comment="#"))
    assert rows - sum(entry["dropped"] for entry in told["account"]) == left
    assert pd.read_csv(folder / "account.csv").to_dict("records") == told["account"]
    for step in ("read", *STEPS):
        assert imread(folder / f"{step}.png").std() > 0.03


def test_single_steps_make_the_same_source(chain, tmp_path):
    inputs = [WORLD, tmp_path / "local.csv"]
    catalog("read", LOCAL, "-o", inputs[1], "--no-pictures")
    for step, flags in STEPS.items():
        output = tmp_path / ("background.toml" if step == "smooth" else f"{step}.csv")
        assert step in catalog(step, *inputs, "-o", output, *flags, "--no-pictures").stdout
        inputs = [output]
    assert output.read_text() == (chain[0] / output.name).read_text()
    for name in ("background_0-50.csv", "background_50-200.csv"):
        np.testing.assert_allclose(*(pd.read_csv(f / name) for f in (tmp_path, chain[0])), 2e-4)


def test_a_job_uses_the_source_as_it_is_and_records_the_choices(chain, tmp_path):
    tree = ROOT / "logic_trees" / "indonesia_2010.toml"
    (tmp_path / "job.toml").write_text(
        f"format_version = 1\nsources = ['{chain[0] / 'background.toml'}']\nlogic_tree = '{tree}'\n"
    )
    job = psha.load_job(tmp_path / "job.toml", sites={"lon": 108, "lat": -7.5}, periods_s=[0])
    for source, layer in zip(job.sources, chain[1]["layers"], strict=True):
        mmax = {"shallow_background": 6.5, "deep_background": 7.8}[source.source_class]
        fitted_rate = 10 ** (layer["a"] - 5) - 10 ** (layer["a"] - mmax)
        assert job.magnitude_rates(source)[1].sum() == pytest.approx(fitted_rate, rel=1e-4)
    (provenance,) = job.provenance.values()
    assert provenance["magnitude_conversion"] == "asrurifak2010"


def test_the_examples_true_rate_comes_back():
    # 1,820 mainshocks of Mw 4.3 or more in 30 years, with b = 1. Windows claim some by chance.
    rates = psha.process_catalog([WORLD, LOCAL], layers_km=[0, 200], windows="uhrhammer")
    assert float(rates["annual_rate"].sum()) == pytest.approx(1820 / 30 * 10**-0.7, rel=0.15)
    assert rates["b"].item() == pytest.approx(1, abs=3 * rates["b_error"].item())


def test_relations_fitted_to_a_table_of_pairs(tmp_path):
    mb = np.arange(45, 70) / 10
    pd.DataFrame({"Mw": 1.2 * mb - 0.8, "mb": mb}).to_csv(
        tmp_path / "pairs.csv", sep=";", decimal=","
    )
    flags = ["--conversion", "fitted", "--pairs", tmp_path / "pairs.csv"]
    catalog("convert", WORLD, "-o", tmp_path / "mw.csv", *flags)
    events = psha.read_catalog(tmp_path / "mw.csv").query("magnitude_type == 'mb'")
    np.testing.assert_allclose(events["mw"], 1.2 * events["magnitude"] - 0.8)
    assert "Mw = 1.2 mb - 0.8 (25 pairs" in events.attrs["provenance"]["magnitude_conversion"]


def test_our_catalogue_survives_a_spreadsheet(chain, tmp_path):
    book = openpyxl.Workbook()
    for row in csv.reader((chain[0] / "events.csv").read_text().splitlines()):
        book.active.append(row)
    book.save(tmp_path / "events.xlsx")
    saved, own = map(psha.read_catalog, (tmp_path / "events.xlsx", chain[0] / "events.csv"))
    pd.testing.assert_frame_equal(saved, own)
    assert saved.attrs == own.attrs
    assert own.attrs["account"] == [e for e in chain[1]["account"] if e["step"] != "smooth"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version: 1", "format_version: 2", "this release reads 1"),
        (" b 1.0 ", " b -1.0 ", "b: should be greater"),
        ("# end_year: 2025.0", "# end_year: soon", "is damaged"),
    ],
)
def test_a_stored_catalogue_is_checked(chain, tmp_path, old, new, words):
    (tmp_path / "a.csv").write_text((chain[0] / "events.csv").read_text().replace(old, new))
    assert words in catalog("smooth", tmp_path / "a.csv", "-o", tmp_path / "b.toml", code=2).stderr


def test_users_text_stays_text(tmp_path):
    path = tmp_path / "a $x^$,=1+1.csv"
    path.write_text("time,lon,lat,depth,mag,magType,id\n2010-01-01,100,-3,10,5,$\\x$,=A1\n")
    catalog("read", path, "-o", tmp_path / "b.csv")
    cells = [c for row in csv.reader((tmp_path / "b.csv").read_text().splitlines()) for c in row]
    assert not any(cell.lstrip().startswith("=") for cell in cells)
    assert psha.read_catalog(tmp_path / "b.csv")["id"][0] == "=A1"


def test_nothing_is_written_over_or_left_behind(chain, tmp_path):
    mine = tmp_path / "mine.csv"
    mine.write_bytes(WORLD.read_bytes())
    assert "is an input" in catalog("convert", mine, "-o", mine, code=2).stderr
    assert "already exists" in catalog("run", mine, "-o", chain[0], code=2).stderr
    catalog("run", mine, "-o", tmp_path / "out", "--from-mw", "3", "--no-pictures", code=2)
    catalog("completeness", mine, "-o", tmp_path / "b.csv", "--complete-from", "2000", code=2)
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_bytes() == WORLD.read_bytes()


def test_the_built_in_models_choices_give_its_rates(reference_data):
    """Within 5%: that model also moves default depths onto the slab."""
    agencies = ["ISCGEM", "ISCGEMSUP"]
    rates = psha.process_catalog(
        sorted((reference_data / "data" / "catalogs").glob("usgs_*")),
        reading={"skip_agencies": agencies},
        complete_from=[(1973, 5.75), (2000, 4.78)],
        box_deg=(92, 144, -14, 9),
        layers_km=(0, 50),
        from_mw=5.45,
        to_mw=6.55,
    )
    folder = ROOT / "sources" / "indonesia"
    (grid,) = tomllib.loads((folder / "shallow.toml").read_text())["grid"]
    total = pd.read_csv(folder / "shallow.csv", comment="#")["annual_rate"].sum()
    assert float(rates["annual_rate"].sum()) == pytest.approx(total, rel=0.05)
    assert rates["b"].item() == pytest.approx(grid["b"], rel=0.05)


def test_the_chain_takes_the_flags_for_reading(tmp_path):
    events = pd.read_csv(WORLD, comment="#").drop(columns="depth").rename(columns={"mag": "Besar"})
    events.assign(time=events["time"].str.rstrip("Z")).to_csv(tmp_path / "own.csv", index=False)
    flags = "--column magnitude=Besar --default-depth 30 --time-zone WIB --windows none"
    flags += " --complete-from 1995:4.5 --no-pictures"
    catalog("run", tmp_path / "own.csv", "-o", tmp_path / "out", *flags.split())
    first = pd.read_csv(tmp_path / "out" / "events.csv", comment="#").iloc[0]
    assert first[["time", "depth_km", "magnitude"]].tolist() == [
        "1995-01-20T11:36:02.732Z",
        30,
        6.3,
    ]


@pytest.mark.parametrize("parse_dates", [None, ["time"]])
def test_a_dataframe_is_read_as_its_file_is(parse_dates):
    table = pd.read_csv(WORLD, comment="#", parse_dates=parse_dates)
    events = psha.read_catalog(
        table.rename(columns={"mag": "Besar"}), columns={"magnitude": "Besar"}
    )
    pd.testing.assert_frame_equal(events, psha.read_catalog(WORLD))
    assert events.attrs["provenance"] == {"catalogues": "the DataFrame"}


def test_a_dataframes_bad_cell_is_named():
    table = pd.read_csv(WORLD, comment="#").head(3).assign(latitude=[-8, 108, -7])
    with pytest.warns(psha.HazardWarning, match="the DataFrame: dropped line 3: lat '108'"):
        assert len(psha.read_catalog(table)) == 2


def test_the_chain_reads_a_dataframe_that_has_a_files_headings():
    options = {"layers_km": [0, 200], "windows": "none", "complete_from": [(1995, 5.1)]}
    of_table = psha.process_catalog(pd.read_csv(WORLD, comment="#"), **options)
    assert of_table.equals(psha.process_catalog(WORLD, **options))
