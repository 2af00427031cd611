import sys

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer
from rasterio.transform import from_origin
from toy import Toy

import psha
from psha.errors import HazardWarning, InputError

# Cells of 0.1 degree from 109.8 E and 6.9 S, the first row being the northern one.
CELLS = np.array([[200, 300, 400], [500, -9999, 700]], "f4")
LON, LAT = [109.85, 109.95, 110.05], [-6.95, -7.05]
SITES = {"lon": [109.81, 110.09, 109.89, 110.01], "lat": [-6.91, -6.99, -7.01, -7.09]}
EXPECTED = [200, 400, 500, 700]


@pytest.fixture
def vs30(tmp_path, write):
    Toy(tmp_path, "vertical").write()

    def at(vs30_map, sites=SITES, **options):
        job = psha.load_job(write("j.toml", extends=".", vs30_map=vs30_map), sites=sites, **options)
        return job.site_condition("vs30_m_s").tolist()

    return at


def geotiff(folder, cells=CELLS, corner=(109.8, -6.9, 0.1, 0.1), crs="EPSG:4326", **more):
    bands = cells.reshape(-1, *cells.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    placed = {"crs": crs, "transform": from_origin(*corner), "dtype": cells.dtype}
    with rasterio.open(folder / "v.tif", "w", "GTiff", **shape, **placed, **more) as file:
        file.write(bands)
    return "v.tif"


def test_a_site_takes_the_cell_it_lies_in(tmp_path, vs30):
    assert vs30(geotiff(tmp_path)) == EXPECTED


def test_a_projected_raster_of_many_blocks(tmp_path, vs30):
    rows, columns = np.indices((1100, 1200))
    name = geotiff(tmp_path, (200 + rows + columns).astype("i2"), (365e3, 9240e3, 30, 30), 32749)
    east, north = Transformer.from_crs(4326, 32749, always_xy=True).transform(*SITES.values())
    expected = 200 + (9240e3 - np.array(north)) // 30 + (np.array(east) - 365e3) // 30
    assert vs30(name) == expected.tolist()


def test_own_values_win_and_gaps_are_counted(tmp_path, vs30):
    sites = {"lon": [109.81, 109.81, 109.95, 111], "lat": [-6.91, -6.91, -7.05, -7]}
    name = geotiff(tmp_path, nodata=-9999)
    words = r"2 of 4 sites \(1 outside it, 1 on cells with no data\); they take the job's 760"
    with pytest.warns(HazardWarning, match=words):
        assert vs30(name, sites | {"vs30": [None, 333, None, None]}) == [200, 333, 760, 760]
    assert vs30(name, vs30_m_s=555) == [555] * 4


@pytest.mark.parametrize("form", ["plain", "turned", "west of 0", "packed", "projected"])
def test_netcdf_needs_no_rasterio(tmp_path, vs30, monkeypatch, form):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    grid = xr.Dataset({"z": (("lat", "lon"), CELLS)}, {"lat": LAT, "lon": LON})
    if form == "turned":
        grid = grid.sortby("lat").expand_dims("time").transpose("lon", "time", "lat")
    elif form == "west of 0":
        grid = grid.assign_coords(lon=grid["lon"] - 360)
    elif form == "packed":
        grid["z"].encoding = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}
    elif form == "projected":
        x, _ = Transformer.from_crs(4326, 3395, always_xy=True).transform(LON, [0] * 3)
        _, y = Transformer.from_crs(4326, 3395, always_xy=True).transform([0] * 2, LAT)
        axes = {n: (n, np.divide(v, 1000), {"units": "km"}) for n, v in (("x", x), ("y", y))}
        grid = xr.Dataset({"z": (("y", "x"), CELLS, {"grid_mapping": "crs"})}, axes)
        grid["crs"] = (), 0, CRS(3395).to_cf()
    grid.to_netcdf(tmp_path / "v.nc")
    assert vs30("v.nc") == EXPECTED
    (tmp_path / "v.tif").write_bytes(b"II*\0")
    with pytest.raises(InputError, match=r"psha-indonesia\[raster\]"):
        vs30("v.tif")


def test_a_table_gives_its_nearest_point_within_reach(tmp_path, vs30):
    rows = "Bujur;Lintang;VS30\n109,8;-6,9;210,5\n110,1;-7,0;400\n110,09;-6,99;\n"
    (tmp_path / "v.csv").write_text(rows)
    with pytest.warns(HazardWarning, match="2 over 5 km from its points"):
        assert vs30("v.csv") == [210.5, 400, 760, 760]
    assert vs30({"file": "v.csv", "max_distance_km": 30}) == [210.5, 400, 210.5, 400]


def test_midway_between_the_points_of_a_table_the_softest_is_taken(tmp_path, vs30):
    lon = np.arange(110, 111.01, 0.02).round(2)
    rows = "".join(f"{x},-7,{(200, 500)[n % 2]}\n" for n, x in enumerate(lon))
    (tmp_path / "v.csv").write_text("lon,lat,vs30\n" + rows)
    assert vs30("v.csv", {"lon": (lon[1:] - 0.01).round(2), "lat": [-7] * 50}) == [200] * 50


def test_a_grid_run_is_that_of_sites_with_those_values(tmp_path, write):
    toy = Toy(tmp_path, "vertical").at(
        *np.meshgrid(LON, LAT[::-1]), vs30=abs(CELLS[::-1]) % 999 + 0.0
    )
    toy.sites[1]["vs30"] = 760
    listed = toy.run()
    write("g.toml", west=109.85, east=110.05, south=-7.05, north=-6.95, spacing_deg=0.1)
    job = write("j.toml", extends=".", sites="g.toml", vs30_map=geotiff(tmp_path))
    with pytest.warns(HazardWarning, match="1 of 6 sites"):
        mapped = psha.run(job)
    assert mapped["vs30"].values.tolist() == [[500, 760, 700], [200, 300, 400]]
    np.testing.assert_allclose(
        mapped["hazard_map"].values.ravel(), listed["hazard_map"].values.ravel()
    )
    assert "v.tif" in mapped.attrs["input_files"]
    geotiff(tmp_path, abs(CELLS) % 999 + 100)
    assert psha.load_job(job).sha256() != mapped.attrs["input_sha256"]
    off = psha.load_job(write("k.toml", extends="j.toml", vs30_map=False))
    assert set(off.site_condition("vs30_m_s")) == {760}


def test_what_is_not_stated_is_asked_for(tmp_path, vs30):
    name = geotiff(tmp_path, np.stack([CELLS / 1000, CELLS]), crs=None)
    given = {"file": name}
    for words, answer in [("has 2 bands", {"band": 1}), ("which coordinate system", {"crs": 4326})]:
        with pytest.raises(InputError, match=words):
            vs30(given)
        given |= answer
    with pytest.raises(InputError, match=r"outside 100 to 3000 m/s .* such as 0\.2 at 109\.81"):
        vs30(given)
    with pytest.warns(HazardWarning, match="nearer limit"):
        assert vs30(given | {"clip": True}) == [100] * 4
    assert vs30(given | {"band": 2}) == EXPECTED
    with pytest.raises(InputError, match="every site is outside it"):
        vs30(given | {"crs": "EPSG:32749"})
    with pytest.raises(InputError, match="cannot have `max_distance_km`"):
        vs30(given | {"max_distance_km": 1})
    (tmp_path / name).write_text("no picture")
    with pytest.raises(InputError, match="is not a raster"):
        vs30(name)


def test_a_loaded_job_keeps_its_map(tmp_path, write):
    Toy(tmp_path, "vertical").write()
    file = write("j.toml", extends=".", vs30_map=geotiff(tmp_path))
    job, site = psha.load_job(file, sites=SITES), {"lon": 109.95, "lat": -6.95}
    for given in (site, {"sites": SITES, "vs30_m_s": 500}):
        assert psha.load_job(job, **given).sha256() == psha.load_job(file, **given).sha256()
    mapped, told = (
        psha.scenario_spectra(file, **site),
        psha.scenario_spectra(job, **site, vs30_m_s=300),
    )
    np.testing.assert_array_equal(mapped["median"], told["median"])
