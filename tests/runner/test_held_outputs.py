"""Outputs that another program has open, with Windows's refusals imitated."""

import errno
import io
import os
import shutil
from pathlib import Path

import pytest
import tomli_w
import xarray as xr
from toy import Toy
from typer.testing import CliRunner

import psha
from psha.cli import app
from psha.hazard.calculator import Calculator
from psha.io import output

EXAMPLES = Path(__file__).parents[2] / "examples"
GRID = {"west": 109.8, "east": 110.2, "south": -7.2, "north": -6.8, "spacing_deg": 0.2}


@pytest.fixture
def held(monkeypatch):
    """Names of files that cannot be renamed or replaced. Nor can such a table be written."""
    names = set()

    def refuse(*paths):
        for path in paths:
            if Path(path).name in names:
                raise PermissionError(errno.EACCES, "The process cannot access the file", str(path))

    def moving(honest):
        return lambda source, target: refuse(source, target) or honest(source, target)

    def opening(file, mode="r", *arguments, honest=io.open, **options):
        if str(file).endswith(".csv") and set(mode) & set("wa+"):
            refuse(file)
        return honest(file, mode, *arguments, **options)

    monkeypatch.setattr(os, "rename", moving(os.rename))
    monkeypatch.setattr(os, "replace", moving(os.replace))
    monkeypatch.setattr(io, "open", opening)
    monkeypatch.setattr(output, "_RETRIES_S", (0, 0))
    return names


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.toml").write_text(tomli_w.dumps({"format_version": 1, **GRID}))
    Path("out").mkdir()
    made = Toy(tmp_path, "thrust")
    made.write()
    return made


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("run job.toml --sites grid.toml -o out/a.nc", "a.nc a_pga.png a_sa1.0.png"),
        ("fractiles job.toml --sites grid.toml -o out/a.nc", "a.nc a_pga_p50.png"),
        ("scenario job.toml --map --source thrust -o out/a.nc", "a.nc"),
        ("site job.toml --lon 110 --lat -7 -o out", "report.html results.nc site.csv"),
        ("sni map job.toml -o out/a.nc", "a.nc a_ss.png"),
        ("sni spectrum --ss 0.8 --s1 0.4 --site-class SD -o out/a.csv", "a.csv a.txt a.png"),
        ("maps in.nc --poes 0.1 -o out/a.nc", "a.nc"),
        ("query in.nc -o out/a.csv", "a.csv"),
        ("view in.nc -o out/a.html", "a.html"),
        ("diff in.nc in.nc -o out/a.nc", "a.nc a_places.csv a_inputs.csv"),
        ("import in.geojson -o out/a.toml", "a.toml a_features.csv a.png"),
        ("catalog smooth in.csv -o out/a.toml", "a.toml a.png a_0-50.csv"),
        ("gmpe plot Sadigh1997 -o out/a.png", "a.png"),
        ("gmpe fit r.csv --form ashadi --estimate-rrup -o out/a.toml", "a.toml a.png"),
    ],
)
def test_a_held_file_is_named_before_the_work(toy, held, monkeypatch, command, files):
    monkeypatch.delattr(Calculator, "__init__")
    text = (EXAMPLES / "records/simulated_records.csv").read_text(encoding="utf-8")
    text = text.replace("Mag BMKG", "magnitude").replace("Amax", "pga_gal")
    Path("r.csv").write_text(text, encoding="utf-8")
    for name in files.split():
        Path("out", name).write_text("earlier")
        held.add(name)
        done = CliRunner().invoke(app, command.split())
        assert done.exit_code == 2, done.output
        assert f"{name}: is open in another program" in done.output
        assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]
        held.clear()
        Path("out", name).unlink()


def test_a_result_that_is_opened_during_the_run_loses_nothing(toy, held):
    Path("a.nc").write_text("earlier")
    with pytest.raises(PermissionError, match=r"the new one is a\.new\.nc") as failure:
        toy.run(output="a.nc", progress=lambda *_: held.add("a.nc"))
    assert Path("a.nc").read_text() == "earlier"
    assert "--resume" in failure.value.__notes__[0]
    held.clear()
    resumed = toy.run(output="a.nc", resume=True)
    xr.testing.assert_identical(xr.load_dataset("a.new.nc").set_coords("spatial_ref"), resumed)


def test_the_other_files_are_written_though_one_was_opened(toy, held, monkeypatch):
    from psha.sni import site_spectrum

    for name in ("a.csv", "a.new.csv"):
        Path("out", name).write_text("earlier")
    honest = site_spectrum._write_spectrum
    monkeypatch.setattr(
        site_spectrum, "_write_spectrum", lambda *a: held.add("a.csv") or honest(*a)
    )
    with pytest.raises(PermissionError, match=r"a\.new2\.csv"):
        psha.sni_spectrum(ss_g=0.8, s1_g=0.4, site_class="SD", output="out/a.csv", pictures=False)
    starts = {path.name: path.read_text()[:7] for path in Path("out").iterdir()}
    assert starts.pop("a.txt")
    assert starts == {"a.csv": "earlier", "a.new.csv": "earlier", "a.new2.csv": "period_"}


def test_a_file_that_is_held_for_a_moment_is_replaced(toy, held, monkeypatch):
    held.add("a.txt")
    pauses = []
    monkeypatch.setattr(
        output.time, "sleep", lambda s: held.clear() if pauses else pauses.append(s)
    )
    with output.replacing(Path("out/a.txt")) as partial:
        partial.write_text("new")
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("a.txt", "new")]


def test_a_build_looks_at_its_earlier_files_first(toy, held):
    from psha.indonesia.build import _staging

    shutil.copytree(EXAMPLES.parent / "sources/indonesia/checks", "out/checks")
    held.add("fits.csv")
    with pytest.raises(psha.InputError, match=r"fits\.csv: is open"), _staging(Path("out")):
        pytest.fail("the work began")
