import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from records.simulated_records import simulate
from typer.testing import CliRunner

import psha
from psha.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::psha.errors.HazardWarning")
EXAMPLES = Path(__file__).parents[2] / "examples"
SCENARIO = "--magnitude 6 --depth 25 --rrup 200"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gmpe(line, *more, status=0):
    result = CliRunner().invoke(app, ["gmpe", *line.split(), *more])
    assert result.exit_code == status, result.output
    return result


def test_list():
    models = {row["name"]: row for row in json.loads(gmpe("list --json").stdout)}
    assert models["Ashadi2015Slab"]["limits"]["rrup_km"] == [83, 1416]
    assert models["Ashadi2015Slab"]["periods_s"] == [0, 0.2, 0.5, 1]
    assert models["AtkinsonBoore1995"]["status"] == "unverified"
    assert all(row["region"] and row["reference"] and row["reason"] for row in models.values())
    everything = psha.list_gmpes(openquake=True)["name"].tolist()
    assert everything == psha.gmpe.gmpe_names() != list(models)
    assert "refused     in a hazard run" in gmpe("list AdnanSuhatril2009Section44").stdout


def test_predict_gives_the_papers_values():
    line = f"predict Ashadi2015Interface {SCENARIO} --unit gal --periods 0 --json"
    assert json.loads(gmpe(line).stdout)[0]["median_gal"] == pytest.approx(0.9065, rel=1e-4)
    line = "predict AdnanSuhatril2009 --magnitude 7.6,9 --depth 81 --distance 478,600 --unit m/s2"
    result = gmpe(line + " -o out.csv")
    table = pd.read_csv("out.csv", keep_default_na=False)
    assert table["median_m_s2"][0] == pytest.approx(0.02518, rel=1e-3)
    assert table["outside_range"].tolist() == ["", "", "magnitude", "magnitude"]
    assert "outside its range of magnitude, 5 to 8.5" in result.stderr


def test_predict_from_a_table_with_basin_depths_in_some_rows():
    Path("s.csv").write_text("name;Mw;R;z1pt0 (m)\n=a;6,5;20;800\nb;6,5;20;\n")
    name = "BooreStewartSeyhanAtkinson2014"
    gmpe(f"predict {name} --scenarios s.csv --column rjb=R --rake 0 --periods 1 -o out.csv")
    table = pd.read_csv("out.csv")
    for row, z1pt0_km in enumerate([0.8, None]):
        scenario = psha.gmpe.Scenario(
            magnitude=6.5, rjb_km=20, rake_deg=0, vs30_m_s=760, z1pt0_km=z1pt0_km
        )
        expected = psha.gmpe.get_gmpe(name).predict(scenario, [1]).ln_median_g.item()
        assert np.log(table["median_g"][row]) == pytest.approx(expected)
    assert table["name"][0] == "'=a"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("predict Ashadi2015Slab --magnitude 6 --rrup 90", "lacks hypo_depth_km"),
        ("predict Ashadi2015Slab --magnitude nan --rrup 90", "magnitude should be from"),
        (f"predict Ashadi2015Slab {SCENARIO} --periods 0,3", "has no period 3 s"),
        (f"predict Ashadi2015Slab {SCENARIO} --periods -1", "periods"),
        (f"predict Ashadi2015Slap {SCENARIO}", "did you mean 'Ashadi2015Slab'"),
        (f"predict absent.toml {SCENARIO}", "absent.toml: cannot read"),
        ("predict Ashadi2015Slab --scenarios s.csv", "line 3: mag 'big' is not a plain number"),
        ("predict Ashadi2015Slab --scenarios s.csv -o s.csv", "is an input"),
        ("plot Ashadi2015Slab --against depth", "unknown 'depth'"),
        ("plot Ashadi2015Slab --distance -5", "distance should be from"),
        ("plot Ashadi2015Slab -o x.doc", "should end in .png"),
        ("plot Ashadi2015Slab --to-rock", "need --records"),
        ("fit s.csv --column pga", "two parts"),
        ("rank absent.csv", "cannot read"),
    ],
)
def test_bad_input_exits_2(line, message):
    Path("s.csv").write_text("mag,rrup,depth\n6,90,60\nbig,90,60\n")
    assert message in gmpe(line, status=2).stderr


def test_plot_draws_the_models_values_and_the_records():
    records, name = simulate("ashadi", n_records=200), "Ashadi2015Interface"
    held = {"magnitude": 6, "distance_km": 200, "hypo_depth_km": 25, "vs30_m_s": 760}
    by_distance, by_magnitude, spectrum = psha.plot_gmpes(name, held, records=records).axes
    for axes, at in ((by_distance, 200), (by_magnitude, 6), (spectrum, 0.01)):
        [curve] = [line for line in axes.lines if line.get_label() == name]
        assert 980.665 * np.interp(at, *curve.get_data()) == pytest.approx(0.9065, rel=1e-3)
    dashed, solid, _, near = by_distance.lines
    assert (np.isnan(solid.get_ydata()) == (dashed.get_xdata() < 54)).all()
    expected = records.query("5.69 < magnitude < 6.31")["pga_g"]
    assert near.get_ydata() == pytest.approx(expected.to_numpy())


def test_the_example_from_records_to_a_hazard_curve(monkeypatch):
    shutil.copytree(EXAMPLES / "records", ".", dirs_exist_ok=True)
    monkeypatch.setattr(sys, "argv", ["simulate.py", "again.csv"])
    runpy.run_path("simulate.py")
    assert Path("again.csv").read_text() == Path("simulated_records.csv").read_text()

    line = "rank simulated_records.csv --column pga=Amax --unit gal --to-rock --estimate-rrup"
    line += " --gmpes Zhao2006Interface,Youngs1997Interface --base job.toml -o ranking --json"
    ranking = json.loads(gmpe(line, "--column", "magnitude=Mag BMKG").stdout)
    best = ranking["scores"][0]
    assert best["gmpe"] == "Zhao2006Interface"
    assert best["event_bias"] == pytest.approx(np.log(0.7), abs=0.1)
    assert [row["line"] for row in ranking["unusable"]] == [20, 243]
    assert pd.read_csv("ranking/records_unusable.csv")["line"].tolist() == [20, 243]
    assert Path("ranking/residuals_Zhao2006Interface.png").read_bytes().startswith(b"\x89PNG")

    printed = gmpe("fit ranking/records_used.csv --form ashadi -o model.toml --no-pictures").stdout
    assert "780 records of 60 earthquakes" in printed
    shutil.copy("model.toml", "$a_{$.toml")
    gmpe("plot $a_{$.toml --against period --records ranking/records_used.csv -o m.svg")
    assert "<svg" in Path("m.svg").read_text()

    scenario = {"magnitude": [6, 7, 8], "rrup_km": 150, "hypo_depth_km": 30}
    fitted, zhao = (psha.predict_motion(g, scenario) for g in ("model.toml", "Zhao2006Interface"))
    assert (fitted["median_g"] / zhao["median_g"]).to_numpy() == pytest.approx(0.7, rel=0.2)
    result = psha.run("fitted.toml")
    assert "model.toml" in result.attrs["input_files"] and (result["hazard_map"] > 0.01).all()


def test_the_example_of_distant_earthquakes(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["compare.py"])
    results = runpy.run_path(str(EXAMPLES / "distant" / "compare.py"))["results"]
    maps_g = {name: result["hazard_map"].sel(poe=0.02) for name, result in results.items()}
    assert (maps_g["Youngs1997InterfacePetersen"] < 0.5 * maps_g["Youngs1997Interface"]).all()
    assert "Kuala Lumpur" in capsys.readouterr().out and Path("distant.png").exists()
    job = psha.load_job(EXAMPLES / "distant" / "distant.toml")
    assert job.logic_tree.classes["fault"].gmpes == {"Campbell2003": 1}
