"""The model that ships, and the real data that it was made from."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from psha.catalog.decluster import find_mainshocks
from psha.catalog.magnitude_scales import to_mw
from psha.indonesia import build_model
from psha.indonesia.data import read_data
from psha.io.builtin import builtin_folder
from psha.io.job.source_file import read_sources

SHIPPED = builtin_folder() / "sources/indonesia"


@pytest.fixture(scope="module")
def sources():
    paths = [path for path in SHIPPED.glob("*.toml") if path.name != "recipe.toml"]
    return [source for path in paths for source in read_sources(path).sources]


def test_every_source_is_there_once(sources):
    assert len({source.name for source in sources}) == len(sources)
    assert Counter(source.source_class for source in sources) == {
        "shallow_background": 1,
        "deep_background": 4,
        "fault": 398,
        "interface_fault": 4,
        "megathrust": 13,
        "crust_gap": 1,
        "interface_gap": 1,
    }


def test_no_megathrust_outruns_its_plate():
    table = pd.read_csv(SHIPPED / "checks/megathrusts.csv", comment="#")
    assert table["implied_coupling"].between(0.01, 1).all()


def test_well_known_thrusts_dip_the_right_way(sources):
    by_name = {source.name: source for source in sources}
    for name, azimuth_deg in {
        "Flores Backarc Thrust: Lombok": 180,
        "North Papua Thrust: North Papua Thrust West": 200,
        "Timor FTB: Timor FTB Central": 330,
        "Makassar Strait Thrust: Mamuju": 90,
    }.items():
        assert by_name[name].dip_direction == pytest.approx(azimuth_deg, abs=25), name


def test_the_manual_states_the_mmax_that_semangko_barat_keeps(sources):
    (fault,) = (each for each in sources if each.name.endswith("Semangko Barat-A"))
    page = (Path(__file__).parents[2] / "docs/indonesia-model.md").read_text(encoding="utf-8")
    assert f"Semangko Barat-A keeps its published Mmax of {fault.mmax:g}," in page


def test_a_rebuild_reproduces_the_shipped_files(reference_data, tmp_path):
    build_model(reference_data / "data", tmp_path)

    def texts(folder):
        paths = [*folder.glob("*.toml"), *folder.rglob("*.csv")]
        kept = [path for path in paths if path.name != "recipe.toml"]
        return {str(path.relative_to(folder)): path.read_text(encoding="utf-8") for path in kept}

    rebuilt, shipped = texts(tmp_path), texts(SHIPPED)
    assert rebuilt.keys() == shipped.keys()
    assert [name for name in shipped if rebuilt[name] != shipped[name]] == []


def test_declustering_matches_the_figure_that_comes_with_the_data(reference_data):
    data = read_data(reference_data / "data")
    comcat = pd.concat([file.events for file in data.comcat])
    comcat["mw"] = to_mw(comcat["magnitude"], comcat["magnitude_type"])[0]
    early = data.iscgem[data.iscgem["time"].dt.year.between(1964, 1999)]
    events = pd.concat([comcat.query("mw >= 5"), early.query("mw >= 5.7")])
    events = events.query("depth_km <= 300")
    assert len(events) == pytest.approx(10_628, rel=0.005)
    assert np.unique(find_mainshocks(events, use_depth=False)).size == pytest.approx(
        3_907, rel=0.005
    )
