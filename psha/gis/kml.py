"""The placemarks of a KML file, or of a KMZ, as Google Earth, QGIS and ArcGIS write them."""

import html
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import shapely
from defusedxml import DefusedXmlException, ElementTree

from psha.arrays import Floats
from psha.errors import HazardWarning, InputError, suggestion
from psha.io.text import MAX_FILE_MB, read_text

_ROW_OF_TWO = re.compile(
    r"<tr[^<>]*>\s*<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.I
)
_EMPHASIS = re.compile(r"</?(?:b|i|u|em|strong|font|span)\b[^<>]*>", re.I)
_KEY_AND_VALUE = re.compile(r"\s*([^\W\d][\w ()/.-]{0,39}?)\s*[:=](?!//)\s*(\S.*)")


def read_kml(
    path: Path, folder: str | None, encoding: str | None
) -> tuple[list[dict[str, Any]], list[Any]]:
    """Read the placemarks' attributes and shapes, from the named folder or else from all."""
    root = _parsed(path, encoding)
    if root.tag != "kml":
        raise InputError(f"{path}: is not KML: it starts with <{root.tag}>, not <kml>")
    if links := root.findall(".//NetworkLink"):
        message = f"{path}: {len(links)} links to other files are not followed"
        if root.find(".//Placemark") is None:
            raise InputError(f"{message}, and it has nothing else; save the linked places as KML")
        warnings.warn(message, HazardWarning, stacklevel=2)
    parents = [root] if folder is None else _folders(root, folder, path)
    marks = list(dict.fromkeys(mark for parent in parents for mark in parent.iter("Placemark")))
    rows = [_attributes(mark) for mark in marks]
    # An attribute called "name" takes precedence over the placemark's label.
    key = next((key for row in rows for key in row if key.lower() == "name"), "name")
    for row, mark in zip(rows, marks, strict=True):
        row[key] = row.get(key) or mark.findtext("name", "").strip()
    shapes = []
    for number, (row, mark) in enumerate(zip(rows, marks, strict=True), 1):
        try:
            shapes.append(_shape(mark))
        except (ValueError, shapely.errors.ShapelyError):
            raise InputError(
                f"{path}: placemark {number} '{row[key]}': its coordinates should be enough points "
                "such as 107.6,-6.8 or 107.6,-6.8,0, with spaces between them"
            ) from None
    return rows, shapes


def _parsed(path: Path, encoding: str | None) -> Element:
    """Parse the XML and strip its namespaces, which differ between the versions of KML."""
    try:
        if zipfile.is_zipfile(path) or path.suffix.lower() == ".kmz":
            content = _unzipped(path)
            text: str | bytes = content.decode(encoding) if encoding else content.lstrip()
        else:
            text = (path.read_text(encoding) if encoding else read_text(path)).lstrip("\ufeff \r\n")
        root: Element = ElementTree.fromstring(text)
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{path}: declares entities, which are not read, for safety") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: is not valid KML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _unzipped(path: Path) -> bytes:
    """Return the main file of a KMZ, which is the first .kml at its top level."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith(".kml")]
            if not members:
                raise InputError(f"{path}: holds no .kml file")
            main = min(members, key=lambda member: member.filename.count("/"))
            if main.file_size > MAX_FILE_MB * 1e6:
                raise InputError(f"{path}: {main.filename} is over the limit of {MAX_FILE_MB} MB")
            others = [m.filename for m in members if m is not main and "__MACOSX" not in m.filename]
            if others:
                message = f"{path}: only {main.filename} is read, and not {', '.join(others[:3])}"
                warnings.warn(message, HazardWarning, stacklevel=2)
            return archive.read(main)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: cannot be unzipped: {error}") from error


def _folders(root: Element, wanted: str, path: Path) -> list[Element]:
    every = [*root.iter("Document"), *root.iter("Folder")]
    names = [each.findtext("name", "").strip() for each in every]
    found = [
        each for each, name in zip(every, names, strict=True) if name.lower() == wanted.lower()
    ]
    if not found:
        hint = f"; {suggestion(wanted, filter(None, names))}" if any(names) else ""
        raise InputError(f"{path}: has no folder '{wanted}'{hint}")
    return found


def _attributes(mark: Element) -> dict[str, Any]:
    found = {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    found |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    described = _described(mark.findtext("description", ""))
    stated = {key.lower() for key in found}
    found |= {key: value for key, value in described if key.lower() not in stated}
    return {key.strip(): value.strip() for key, value in found.items() if key.strip()}


def _described(text: str) -> Iterator[tuple[str, str]]:
    """Yield the attributes in a description: ArcGIS's two-column table, or lines of `dip: 45`."""
    text = _EMPHASIS.sub("", text)
    if cells := _ROW_OF_TWO.findall(text):
        for key, value in cells:
            yield html.unescape(key), html.unescape(value).replace("<Null>", "")
        return
    lines = html.unescape(re.sub(r"</?[A-Za-z][^<>]*>", "\n", text))
    prose = []
    for line in filter(str.strip, re.split(r"[\n;]", lines)):
        if match := _KEY_AND_VALUE.fullmatch(line):
            yield match[1], match[2]
        else:
            prose.append(line.strip())
    if prose:
        yield "description", " ".join(prose)


def _shape(mark: Element) -> Any:
    """Return a placemark's polygons, or else its lines: a point among them only holds the label."""
    polygons = [
        shapely.Polygon(
            _points(polygon.find("outerBoundaryIs//coordinates")),
            [_points(hole) for hole in polygon.findall("innerBoundaryIs//coordinates")],
        )
        for polygon in mark.iter("Polygon")
    ]
    if polygons:
        return _as_one(polygons, shapely.MultiPolygon)
    paths = [_points(line.find("coordinates")) for line in mark.iter("LineString")]
    paths += [_points(ring.find("coordinates")) for ring in mark.iter("LinearRing")]
    if lines := [shapely.LineString(points) for points in paths if len(points) > 1]:
        return _as_one(lines, shapely.MultiLineString)
    point = _points(mark.find(".//Point/coordinates"))
    return shapely.Point(point[0, :2]) if len(point) else None


def _as_one(parts: list[Any], multiple: Any) -> Any:
    """Join parts into one shape, in 2D if all heights are 0, as Google Earth writes the ground."""
    shape = parts[0] if len(parts) == 1 else multiple(parts)
    has_heights = shapely.get_coordinates(shape, include_z=True)[:, 2].any()
    return shape if has_heights else shapely.force_2d(shape)


def _points(coordinates: Element | None) -> Floats:
    text = "" if coordinates is None else coordinates.text or ""
    tuples = [each.split(",") for each in re.sub(r",\s+", ",", text).split()]
    if any(len(each) not in (2, 3) for each in tuples):
        raise ValueError(text)
    return np.array([[*each, "0"][:3] for each in tuples], dtype=float).reshape(-1, 3)
