"""A grid as a GeoTIFF (OGC 19-008r4) of one band, in WGS 84."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image, TiffTags
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from psha.arrays import Floats
from psha.errors import InputError
from psha.io.text import printable

_PIXEL_SCALE, _TIEPOINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NODATA = 33550, 33922, 34735, 42112, 42113
_WGS84 = (
    *(1, 1, 0, 3),  # Version 1.1.0 of the directory, with three keys.
    *(1024, 0, 1, 2),  # The model is geographic.
    *(1025, 0, 1, 1),  # A pixel is an area.
    *(2048, 0, 1, 4326),  # The EPSG code.
)


def write_geotiff(
    path: Path, lon: Floats, lat: Floats, values: Floats, *, about: Mapping[str, str]
) -> None:
    """Write values by (lat, lon), on rising axes. Each node is the centre of a pixel.

    Args:
        about: Metadata. Its `description` and `units` are also the band's.
    """
    width, height = _spacing(lon), _spacing(lat)
    west = lon[0] - 360 * (lon[0] >= 180) - width / 2
    tags = ImageFileDirectory_v2()
    for tag, kind, value in (
        (_PIXEL_SCALE, TiffTags.DOUBLE, (width, height, 0.0)),
        (_TIEPOINT, TiffTags.DOUBLE, (0.0, 0.0, 0.0, west, lat[-1] + height / 2, 0.0)),
        (_GEO_KEYS, TiffTags.SHORT, _WGS84),
        (_GDAL_METADATA, TiffTags.ASCII, _metadata(about)),
        (_GDAL_NODATA, TiffTags.ASCII, "nan"),
    ):
        tags.tagtype[tag], tags[tag] = kind, value
    image = Image.fromarray(values[::-1].astype(np.float32))
    image.save(path, "TIFF", tiffinfo=tags, compression="tiff_adobe_deflate")


def _spacing(nodes: Floats) -> float:
    step = float(nodes[-1] - nodes[0]) / (len(nodes) - 1)
    if np.abs(np.diff(nodes) - step).max() > 1e-3 * step:
        raise InputError("a GeoTIFF needs evenly spaced nodes, and this grid's are not")
    return step


def _metadata(about: Mapping[str, str]) -> str:
    root = ElementTree.Element("GDALMetadata")
    roles = {"description": "description", "units": "unittype"}
    for name, text in about.items():
        # GDAL escapes an item's text twice, and reads it so.
        plain = printable(text).replace("&", "&amp;")
        ElementTree.SubElement(root, "Item", name=name).text = plain
        if name in roles:
            role = {"name": roles[name].upper(), "sample": "0", "role": roles[name]}
            ElementTree.SubElement(root, "Item", role).text = plain
    return str(ElementTree.tostring(root, "us-ascii"), "ascii")
