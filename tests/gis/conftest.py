import json
import tomllib

import pytest

import psha


@pytest.fixture
def geojson(tmp_path):
    """Write features, each given as (properties, type, coordinates)."""

    def to_file(*features, **members):
        listed = [
            {"type": "Feature", "properties": given, "geometry": kind and shape}
            for given, kind, points in features
            for shape in [{"type": kind, "coordinates": points}]
        ]
        path = tmp_path / "map.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": listed, **members}))
        return path

    return to_file


@pytest.fixture
def imported(tmp_path):
    """Import a file into out.toml, and return its tables by name, and the account."""

    def run(path, **options):
        table = psha.import_sources(path, tmp_path / "out.toml", pictures=False, **options)
        document = tomllib.loads((tmp_path / "out.toml").read_text(encoding="utf-8"))
        entries = [e for tables in document.values() if isinstance(tables, list) for e in tables]
        return {entry["name"]: entry for entry in entries}, table.set_index("name")

    return run
