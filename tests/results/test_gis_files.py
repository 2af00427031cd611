"""What we write, as GDAL's own tools and a CF checker read it."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import psha
from psha.io.netcdf.opening import open_checked
from psha.io.netcdf.writing import write_dataset


@pytest.fixture
def gdal(tool):
    def run(name, *arguments, given=None):
        command = [tool(name), *map(str, arguments)]
        done = subprocess.run(command, input=given, capture_output=True, text=True, check=True)
        assert "ERROR" not in done.stderr
        return done.stdout

    return run


def ramp(west=100.0):
    """Rises by 1 a degree eastward and by 10 northward, so each contour is a known line."""
    lon, lat = west + np.arange(0, 4.1, 0.5), np.arange(-2, 0.1, 0.5)
    values = (lon - west) + 10 * (lat[:, None] + 2)
    about = {"format_version": 1, "title": "Peta <ü> & &amp; more"}
    return xr.Dataset(
        {"ss": (("lat", "lon"), values, {"units": "g"})}, {"lon": lon, "lat": lat}, about
    )


@pytest.mark.parametrize("stored", ["grid_file", "dateline_file"])
def test_gdal_finds_each_node_in_the_geotiff_and_the_netcdf(request, stored, tmp_path, gdal):
    path = request.getfixturevalue(stored)
    psha.export(path, tmp_path, format="GeoTIFF")
    derived = psha.maps(path, poes=[0.02, 0.1], output=tmp_path / "derived.nc", pictures=False)
    expected = derived["hazard_map"].sel(poe=0.1, period=1)
    assert len(np.unique(expected)) > 300
    lon, lat = (axis.ravel() for axis in np.meshgrid(expected["lon"], expected["lat"]))
    # Near two opposite corners of each cell, so that half a cell's shift either way would show.
    points = "".join(
        f"{x + off} {y + off}\n" for off in (-0.045, 0.045) for x, y in zip(lon, lat, strict=True)
    )
    for raster, band in (
        (tmp_path / "sa1.0_475y.tif", 1),
        (f'NETCDF:"{path}":hazard_map', 4),
        (f'NETCDF:"{tmp_path / "derived.nc"}":hazard_map', 4),
    ):
        read = gdal("gdallocationinfo", "-valonly", "-geoloc", "-b", band, raster, given=points)
        found = np.array(read.split(), float)
        np.testing.assert_allclose(found, np.tile(expected.values.ravel(), 2), rtol=1e-7)
        about = json.loads(gdal("gdalinfo", "-json", raster))
        assert 'ID["EPSG",4326]' in about["coordinateSystem"]["wkt"]
        corner = [lon[0] - 0.05, 0.1, 0, -5.75, 0, -0.1]
        np.testing.assert_allclose(about["geoTransform"], corner, atol=1e-9)


def test_a_geotiff_says_what_it_is_and_where_it_has_no_value(tmp_path, gdal):
    result = ramp(west=200)
    result["ss"][0, 0] = np.nan
    [path] = psha.export(result, tmp_path, format="tif")
    about = json.loads(gdal("gdalinfo", "-json", "-mm", path))
    [band] = about["bands"]
    assert (band["description"], band["unit"], band["noDataValue"]) == ("Ss", "g", "NaN")
    assert (band["computedMin"], band["computedMax"]) == (0.5, 24)
    assert about["metadata"][""]["title"] == result.attrs["title"]
    assert float(gdal("gdallocationinfo", "-valonly", "-wgs84", path, "-159", "-0.5")) == 16


def read_with_ogr(gdal, path):
    assert 'ID["EPSG",4326]' in gdal("ogrinfo", "-so", "-al", path)
    features = json.loads(gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", path))["features"]
    return [(f["properties"], shapely.geometry.shape(f["geometry"])) for f in features]


@pytest.mark.parametrize("file_format", ["geojson", "geopackage"])
@pytest.mark.parametrize("west", [100, 178.3])
def test_contours_lie_where_the_field_has_their_level(tmp_path, gdal, file_format, west):
    options = {"format": file_format, "contours": [15, 7, 99]}
    [lines] = psha.export(ramp(west), tmp_path, **options)
    features = read_with_ogr(gdal, lines)
    assert [row for row, _ in features] == [{"level": 7, "units": "g"}, {"level": 15, "units": "g"}]
    for row, line in features:
        lon, lat = shapely.get_coordinates(line).T
        np.testing.assert_allclose((lon - west) % 360 + 10 * (lat + 2), row["level"], atol=2e-5)
        assert line.length == pytest.approx(np.hypot(4, 0.4)) and abs(lon).max() <= 180

    [zones] = psha.export(ramp(west), tmp_path, filled=True, **options)
    areas = {(row["lower"], row["upper"]): zone.area for row, zone in read_with_ogr(gdal, zones)}
    assert areas == pytest.approx({(None, 7): 2, (7, 15): 3.2, (15, 99): 2.8})


def test_zones_keep_to_rfc_7946_and_leave_out_what_is_missing(dateline_file, tmp_path):
    result = xr.load_dataset(dateline_file, decode_timedelta=False).sel(period=[0], poe=[0.02])
    # Nodes exactly on a level are the hard case, and so is a hole.
    result["hazard_map"] = result["hazard_map"].round(1)
    result["hazard_map"][..., 12, 12] = np.nan
    with pytest.warns(psha.HazardWarning, match="1 map values lie above the highest level"):
        [path] = psha.export(result, tmp_path, format="geojson", filled=True)
    collection = json.loads(path.read_text())
    assert collection.keys() == {"type", "features"}
    zones = [shapely.geometry.shape(feature["geometry"]) for feature in collection["features"]]
    assert shapely.is_valid(zones).all()
    assert shapely.area(zones).sum() == pytest.approx(1.8 * 1.7 - 0.04, rel=1e-5)
    for polygon in shapely.get_parts(zones):
        assert polygon.exterior.is_ccw and not any(ring.is_ccw for ring in polygon.interiors)
        west, _, east, _ = polygon.bounds
        assert -180 <= west < east <= 180 and east - west < 2


def test_levels_that_miss_the_map_are_told(tmp_path, gdal):
    with pytest.warns(psha.HazardWarning, match="no contour crosses ss"):
        [path] = psha.export(ramp(), tmp_path, format="gpkg", contours=[99])
    assert read_with_ogr(gdal, path) == []


def test_a_geopackage_has_a_layer_for_each_map(grid_file, tmp_path, gdal, command):
    assert command("export", grid_file, "--format", "geopackage", "-o", tmp_path).exit_code == 0
    listing = gdal("ogrinfo", "-q", tmp_path / "contours.gpkg").splitlines()
    names = ["pga_2475y", "sa1.0_2475y", "pga_475y", "sa1.0_475y"]
    assert [line.split()[1] for line in listing] == [f"{name}_contours" for name in names]


@pytest.mark.parametrize("file_format", ["geojson", "geopackage"])
def test_listed_sites_become_points(list_file, tmp_path, gdal, file_format):
    [path] = psha.export(list_file, tmp_path, format=file_format)
    (row, point), *others = read_with_ogr(gdal, path)
    assert (row["name"], point.x, point.y, len(others)) == ("=Béta <b>x</b>", 110.4, -6.7, 2)
    with open_checked(list_file) as listed:
        assert row["sa1.0_2475y"] == pytest.approx(listed["hazard_map"][0, 1, 0].item())


def test_csv_has_each_node_at_its_coordinate(dateline_file, tmp_path):
    written = psha.export(dateline_file, tmp_path, format="csv", curves=True)
    assert [path.name for path in written] == ["curves_pga.csv", "curves_sa1.0.csv", "maps.csv"]
    maps, curves = pd.read_csv(written[2]), pd.read_csv(written[1])
    assert len(maps) == 19 * 18 and maps["lon"].abs().max() == 180
    at = {"lon": xr.DataArray(maps["lon"].values % 360), "lat": xr.DataArray(maps["lat"].values)}
    with open_checked(dateline_file) as grid:
        nodes = grid.load().sel(at, method="nearest").sel(period=1)
    np.testing.assert_allclose(maps["sa1.0_475y"], nodes["hazard_map"].sel(poe=0.1), rtol=1e-9)
    np.testing.assert_allclose(curves["rate_0.1g"], nodes["annual_rate"].sel(level=0.1), rtol=1e-9)


def test_layers_get_safe_and_distinct_file_names(tmp_path):
    result = ramp().expand_dims(source=["../A b", "../a B"]).expand_dims(poe=[0.1, 0.0999])
    result = result.assign_coords(return_period=("poe", [474.56, 475.0]))
    assert [path.name for path in psha.export(result, tmp_path, format="geotiff")] == [
        f"ss_.._a_b_{years}y{again}.tif" for years in (474.6, 475) for again in ("", "_2")
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--format shapefile", "unknown format"),
        ("--format geotiff", "needs a grid"),
        ("--format geojson --filled", "contours need a grid"),
        ("--format geojson --contours 0.1,nan", "finite numbers"),
        ("--format csv --contours 0.1", "are for the formats"),
        ("--format geotiff --curves", "only the format csv"),
    ],
)
def test_bad_exports_exit_2_and_leave_nothing(list_file, tmp_path, command, arguments, cause):
    done = command("export", list_file, "-o", tmp_path / "out", *arguments.split())
    assert done.exit_code == 2 and cause in done.stderr
    assert not (tmp_path / "out").exists()


def cf_findings(path, skip=()):
    """What the IOOS checker asks for or recommends under CF-1.8, from the tables that it ships."""
    from compliance_checker.cf.cf_1_8 import CF1_8Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf:1.8": CF1_8Check}
    with suite.load_dataset(str(path)) as dataset:
        [(groups, crashes)] = suite.run_all(dataset, ["cf:1.8"], skip_checks=list(skip)).values()
    assert len(groups) > 10 and not crashes
    failed = [group for group in groups if group.value[0] < group.value[1]]
    return [f"{group.name}: {group.msgs}" for group in failed]


@pytest.mark.parametrize("stored", ["grid_file", "list_file"])
def test_results_conform_to_cf(request, stored, tmp_path):
    path = request.getfixturevalue(stored)
    psha.maps(path, return_periods_years=[100, 500], output=tmp_path / "maps.nc", pictures=False)
    assert cf_findings(path) == []
    assert cf_findings(tmp_path / "maps.nc") == []


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
@pytest.mark.parametrize("sites", [None, {"name": ["A", "B"], "lon": [110.4, 110], "lat": -6.7}])
def test_fractiles_code_values_scenarios_and_differences_conform_to_cf(grid_file, tmp_path, sites):
    job = psha.load_job(grid_file.with_name("job.toml"), sites=sites)
    files = [tmp_path / f"{name}.nc" for name in ("fractiles", "sni", "scenario", "diff")]
    mean = psha.run(job)
    psha.fractiles(job, output=files[0], pictures=False)
    psha.sni_map(job, output=files[1], pictures=False)
    if sites:
        write_dataset(psha.scenario_spectra(job), files[2])
    else:
        psha.scenario_map(job, output=files[2], pictures=False)
    psha.diff(mean, mean, output=files[3], pictures=False)
    assert [(path.name, text) for path in files for text in cf_findings(path)] == []


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
def test_a_site_study_conforms_to_cf(grid_file, tmp_path):
    study = psha.site_study(grid_file.with_name("job.toml"), lon=110, lat=-7.1, periods_s=[0.2, 1])
    write_dataset(study, tmp_path / "results.nc")
    # These take half a minute on a file of so many variables.
    slow = ["check_grid_coordinates", "check_duplicate_axis", "check_reduced_horizontal_grid"]
    assert cf_findings(tmp_path / "results.nc", skip=slow) == []


def test_the_cf_checker_notices_a_fault(grid_file, tmp_path):
    broken = xr.load_dataset(grid_file, decode_timedelta=False)
    broken["lat"].attrs["units"] = "furlongs"
    broken.to_netcdf(tmp_path / "broken.nc")
    assert any("latitude variable 'lat'" in text for text in cf_findings(tmp_path / "broken.nc"))


def test_an_odd_folder_name_is_only_a_name(tmp_path, gdal):
    folder = tmp_path / "peta baru! #1;ü.zip"
    [path] = psha.export(ramp(), folder, format="geopackage", contours=[7])
    assert path.parent == folder and len(read_with_ogr(gdal, path)) == 1
