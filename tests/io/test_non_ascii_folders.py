"""Folders with names beyond ASCII, which the NetCDF library is made to refuse as on Windows."""

import ast
import errno
import os
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr
from toy import Toy

import psha
from psha.io import raster
from psha.io.netcdf import opening, paths


class Dataset(netCDF4.Dataset):
    def __init__(self, filename, *arguments, **options):
        if options.get("memory") is None and not str(Path(filename).absolute()).isascii():
            raise PermissionError(errno.EACCES, "Permission denied", os.fspath(filename))
        super().__init__(filename, *arguments, **options)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The temporary folder and the current one are no better."""

    made, plain = tmp_path / "Désa 地震", tmp_path / "plain"
    (made / "temp").mkdir(parents=True)
    plain.mkdir()
    monkeypatch.setattr(netCDF4, "Dataset", Dataset)
    monkeypatch.setattr(tempfile, "tempdir", str(made / "temp"))
    monkeypatch.setenv("PROGRAMDATA", str(plain))
    monkeypatch.chdir(made)
    yield made
    assert not list(tmp_path.rglob(".psha-*"))


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
@pytest.mark.parametrize("large", [False, True])
def test_results_are_written_and_read(folder, monkeypatch, large):
    if large:
        monkeypatch.setattr(paths, "_SMALL_BYTES", 0)
        monkeypatch.setattr(opening, "LOADED_BYTES", 0)
    toy, file = Toy(folder, "points"), folder / "hasil é.nc"
    expected = toy.run()
    with toy.run(output=file) as written:
        xr.testing.assert_identical(written, expected)
    assert str(file) not in [each.path for each in psutil.Process().memory_maps()]

    # The first is read after its file was closed.
    for derived in (psha.maps(file, poes=[0.02]), psha.maps(file, poes=[0.02], output="peta.nc")):
        with derived:
            np.testing.assert_array_equal(derived["annual_rate"], expected["annual_rate"])
    with (
        pytest.raises(psha.InputError, match="is an input"),
        opening.read_result(file) as opened,
    ):
        psha.maps(opened, poes=[0.02], output=file)

    Path("cut.nc").write_bytes(file.read_bytes()[:5000])
    with pytest.raises(psha.InputError, match="cut short"):
        psha.query("cut.nc")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("size", [2, 800])
def test_a_raster_is_read(folder, kind, size):
    axes = {"lat": np.linspace(-8, -7, size), "lon": np.linspace(110, 111, size)}
    values = 200.0 + np.arange(size**2).reshape(size, size)
    plain = folder.parent / "vs30.nc"
    xr.Dataset({"vs30": (("lat", "lon"), values)}, axes).to_netcdf(plain, format=kind)
    with raster.open_netcdf(plain.rename(folder / "vs30.nc"), None, None) as opened:
        found, _ = raster.cell_values(opened, np.array([110.0, 111.0]), np.array([-8.0, -7.0]))
    assert found.tolist() == [values[0, 0], values[-1, -1]]


@pytest.fixture(scope="module")
def calls():
    return [
        (path, node, ast.unparse(node.func))
        for path in Path(psha.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
    ]


def test_netcdf_files_are_opened_in_one_place(calls):
    openers = {"netCDF4.Dataset", "xr.open_dataset", "xr.load_dataset", "xr.open_dataarray"}
    found = {path.name for path, _, name in calls if name in openers or "to_netcdf" in name}
    assert found == {"writing.py", "paths.py"}


def test_text_is_never_in_the_systems_own_encoding(calls):
    for path, call, name in calls:
        given = {keyword.arg for keyword in call.keywords}
        mode = getattr(call.args[0], "value", None) if call.args else "r"
        is_text = name.endswith(".open") and mode in ("r", "w", "a", "x", "r+", "w+")
        is_text |= name.endswith(".read_text") and not call.args
        is_text |= name.endswith(".write_text") and len(call.args) < 2
        assert not is_text or "encoding" in given, f"{path}:{call.lineno}"
