"""Sources from the files of a GIS."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from psha.errors import HazardWarning, InputError
from psha.gis import import_report
from psha.gis.attributes import passed_over
from psha.gis.features import LEFT_OUT, kind_of_layer, note_doubts, read_outcomes
from psha.gis.mapping import FIELDS, ImportMapping, match_attributes, text_of
from psha.gis.vectors import read_layer
from psha.io.csv_out import write_csv
from psha.io.documents import read_document, validate
from psha.io.output import check_writable, replacing, writing_together
from psha.model.doubts import warn_of


def import_sources(
    file: str | Path,
    output: str | Path,
    *,
    mapping: str | Path | None = None,
    kind: str | None = None,
    fields: Mapping[str, str | Sequence[str]] | None = None,
    defaults: Mapping[str, Any] | None = None,
    layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
    swap_axes: bool = False,
    pictures: bool = True,
) -> pd.DataFrame:
    """Write a source file from a shapefile (or a zip of one), a GeoPackage, GeoJSON, KML or KMZ.

    Parameters
    ----------
    file : str or Path
        The GIS file: lines for faults, polygons for areas, and either for megathrusts.
    output : str or Path
        The TOML file to write. NAME_features.csv and NAME.png are written beside it.
    mapping : str or Path, optional
        A TOML file with any of the arguments below, which override it, and with `[feature."NAME"]`
        tables that settle single features.
    kind : str, optional
        "fault", "megathrust" or "area". Lines are faults by default.
    fields : Mapping[str, str or Sequence[str]], optional
        The attribute that holds each field, such as `{"slip_mm_yr": "RATE"}`. The usual names are
        found without it.
    defaults : Mapping[str, Any], optional
        Values for the features that lack them, such as `{"bottom_km": 18}`.
    layer : str, optional
        The layer to read. In KML it is a folder, and by default all are read.
    crs : str or int, optional
        The coordinate system, such as "EPSG:32748", in place of the file's own.
    encoding : str, optional
        The encoding of the attributes, in place of the file's own.
    swap_axes : bool
        Whether the file has north before east.
    pictures : bool
        Whether to draw the pictures beside the output.

    Returns
    -------
    pandas.DataFrame
        Each feature's `name` and `status` (read, decided, skipped or left out), with the `reason`,
        the `decision` and the fields that would `settle` it. `attrs` has the `files` written and
        the `provenance`.

    Raises
    ------
    InputError
        If no feature can be read. If only some cannot, that is a HazardWarning.

    Examples
    --------
    >>> import json, pathlib, psha
    >>> trace = {"type": "LineString", "coordinates": [[107.4, -6.8], [107.8, -6.8]]}
    >>> fault = {"name": "Example", "slip_mm_yr": 2, "mmax": 7, "dip_deg": 90, "rake_deg": 0}
    >>> feature = {"type": "Feature", "geometry": trace, "properties": fault}
    >>> _ = pathlib.Path("fault.geojson").write_text(json.dumps(feature))
    >>> depths = {"top_km": 0, "bottom_km": 18}
    >>> table = psha.import_sources("fault.geojson", "fault.toml", defaults=depths, pictures=False)
    >>> table["status"].tolist()
    ['read']
    """
    path, target = Path(file), Path(output)
    given = {"kind": kind, "layer": layer, "crs": crs, "encoding": encoding}
    options = {key: value for key, value in given.items() if value is not None}
    options |= {"swap_axes": True} if swap_axes else {}
    how, where = _mapping(mapping, options, fields or {}, defaults or {})
    files = _output_files(target, pictures)

    read = read_layer(
        path, layer=how.layer, crs=how.crs, encoding=how.encoding, swap_axes=how.swap_axes
    )
    kind = how.kind or kind_of_layer(read, path)
    how.check_values(kind, where)
    matched = match_attributes(how, kind, read.attribute_names, str(path))
    outcomes = read_outcomes(read, kind, matched, how, path, where)
    doubts = note_doubts(outcomes, how)

    used = {name for names in matched.values() for name in names}
    unused = [name for name in read.attribute_names if name not in used]
    said = {
        "imported_from": path.name + (f", layer {how.layer}" if how.layer else ""),
        "coordinates": read.crs_name + (", north before east" if how.swap_axes else ""),
        "fields": ", ".join(f"{key} = {' + '.join(names)}" for key, names in matched.items()),
        "defaults": ", ".join(f"{key} = {value}" for key, value in how.defaults.items()),
        "attributes_unused": ", ".join(unused),
    }
    provenance = {key: text_of(value) for key, value in said.items() if value}
    table = import_report.feature_table(outcomes)
    with writing_together():
        if pictures:
            import_report.draw_outcomes(files[2], outcomes, f"Sources from {text_of(path.name)}")
        write_csv(table, files[1])
        with replacing(target) as partial:
            text = import_report.source_text(kind, outcomes, provenance)
            partial.write_text(text, encoding="utf-8", newline="\n")
    if n_left_out := int((table["status"] == LEFT_OUT).sum()):
        message = f"{path}: {n_left_out} of {len(table)} features are left out; see {files[1]}"
        warnings.warn(message, HazardWarning, stacklevel=2)
    open_fields = [key for key in FIELDS[kind] if key not in how.fields]
    if advice := passed_over(read.features, unused, matched, open_fields):
        message = f"{path}: attributes that may matter are not used: {text_of('; '.join(advice))}"
        warnings.warn(message, HazardWarning, stacklevel=2)
    for message in import_report.grave_notes(outcomes):
        warnings.warn(f"{path}: {message}", HazardWarning, stacklevel=2)
    warn_of(doubt._replace(item=f"{path}: {doubt.item}") for doubt in doubts)
    table.attrs = {"files": [str(each) for each in files], "provenance": provenance}
    return table


def _mapping(
    file: str | Path | None,
    options: Mapping[str, Any],
    fields: Mapping[str, str | Sequence[str]],
    defaults: Mapping[str, Any],
) -> tuple[ImportMapping, str]:
    """Return the mapping file's choices, overridden by the arguments, and its name in messages."""
    stated = validate(ImportMapping, read_document(Path(file)) if file else {}, file or "")
    lists = {key: [v] if isinstance(v, str) else list(v) for key, v in fields.items()}
    tables = {"fields": stated.fields | lists, "defaults": stated.defaults | dict(defaults)}
    how = validate(ImportMapping, stated.model_dump() | dict(options) | tables, "options")
    origins = [str(file)] if file else []
    if fields or defaults:
        origins.append("options")
    return how, " or ".join(origins)


def _output_files(target: Path, pictures: bool) -> list[Path]:
    if target.suffix.lower() != ".toml":
        raise InputError(f"{target}: sources are TOML, so its name should end in .toml")
    files = [target, target.with_name(f"{target.stem}_features.csv")]
    if pictures:
        files.append(target.with_suffix(".png"))
    for file in files:
        check_writable(file)
    # This also keeps a mistyped name from overwriting a job or the mapping.
    mark = f"# {import_report.MADE_BY}".encode()
    if target.exists() and not target.read_bytes().startswith(mark):
        raise InputError(f"{target}: was not made by `psha import`, and is kept; name another file")
    return files
