"""Each stored format carries its version, and a newer one is refused before anything else is."""

import numpy as np
import pytest
from toy import Toy

import psha
from psha.catalog.formats.stored_catalog import write_catalog
from psha.io.job.fitted_gmpe_file import read_model
from psha.runner.checkpoint import Checkpoint

NEWER = "has format_version 2, and this release reads 1; upgrade psha"


@pytest.mark.parametrize("key", ["extends", "add_sources", "logic_tree", "sites"])
def test_a_job_and_the_files_that_it_names(tmp_path, write, key):
    base = Toy(tmp_path, "vertical").write()
    write("newer.toml", format_version=2, new_key=1)
    with pytest.raises(psha.InputError, match=f"newer.toml: {NEWER}"):
        psha.load_job(write("top.toml", **{"extends": base.name, key: "newer.toml"}))


def test_mappings_and_fitted_models(tmp_path, write):
    newer = write("newer.toml", format_version=2, new_key=1)
    with pytest.raises(psha.InputError, match=NEWER):
        psha.import_sources("any.shp", tmp_path / "out.toml", mapping=newer)
    with pytest.raises(psha.InputError, match=NEWER):
        read_model(newer, "newer")


def test_catalogues(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("time,lon,lat,depth,mag,magType\n2020-01-02T03:04:05Z,110,-7,10,5.5,mw\n")
    write_catalog(psha.read_catalog(path), path)
    path.write_text(path.read_text().replace("format_version: 1", "format_version: 2"))
    with pytest.raises(psha.InputError, match=NEWER):
        psha.read_catalog(path)


def test_checkpoints(tmp_path):
    def checkpoint():
        return Checkpoint(tmp_path / "out.nc", {}, [np.arange(2)], (1, 1))

    with pytest.raises(KeyboardInterrupt), checkpoint() as first:
        list(first.start(resume=False))
        first.put(0, np.ones((2, 1, 1)))
        raise KeyboardInterrupt
    stored = first.path.read_bytes().replace(b'"format_version": 2', b'"format_version": 3')
    first.path.write_bytes(stored)
    newer = "has format_version 3, and this release reads 2; upgrade psha"
    with pytest.raises(psha.InputError, match=newer), checkpoint() as second:
        list(second.start(resume=True))
    assert first.path.read_bytes() == stored
