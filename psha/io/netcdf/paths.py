"""NetCDF files at any path.

On Windows the NetCDF library cannot find a path with letters beyond ASCII
(https://github.com/Unidata/netcdf4-python/issues/1482). Where it refuses one, Python opens the
file for it. Neither way round needs the file to fit in memory.
"""

import mmap
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4

from psha.io.output import staging_folder

if TYPE_CHECKING:
    import xarray as xr

# The library reads a classic file's header in blocks, and in memory none may pass the end.
_SMALL_BYTES, _PADDING_BYTES = 1 << 22, 1 << 16


def open_file(path: Path) -> netCDF4.Dataset:
    """Open a NetCDF file for reading."""
    # The path is resolved, so that the library takes it for a file and never for a URL.
    path = path.resolve()
    try:
        return netCDF4.Dataset(path)
    except (OSError, UnicodeError):
        if str(path).isascii():
            raise
    return _open_mapped(path)


def open_dataset(path: Path, **decoding: Any) -> "xr.Dataset":
    """Open a file as `xarray.open_dataset` does: arrays are read when asked for."""
    import xarray as xr
    from xarray.backends import CachingFileManager, NetCDF4DataStore

    path = path.resolve()
    try:
        return xr.open_dataset(path, engine="netcdf4", **decoding)
    except (OSError, UnicodeError):
        if str(path).isascii():
            raise
    opener: Any = _open_mapped
    manager = CachingFileManager(opener, path, mode="r")
    store = NetCDF4DataStore(manager, mode="r")  # type: ignore[no-untyped-call]
    dataset = xr.open_dataset(store, **decoding)
    dataset.encoding["source"] = str(path)
    return dataset


def _open_mapped(path: Path, mode: Any = "r") -> netCDF4.Dataset:
    """Open a file through a memory map. Closing the dataset drops the map and frees the file."""
    with path.open("rb") as file:
        content: Any
        if path.stat().st_size > _SMALL_BYTES:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        else:
            content = file.read()
            if content.startswith(b"CDF"):
                content += bytes(_PADDING_BYTES)
    return netCDF4.Dataset("mapped.nc", mode, memory=content)


@contextmanager
def writable_name(path: Path) -> Iterator[Path]:
    """Yield a path that the library can write, and whose content is at `path` afterwards.

    The last part of `path` must be ASCII: the library would garble it, and not fail.
    """
    if str(path).isascii() or _can_create(path):
        yield path
        return
    folder = _plain_folder(path)
    try:
        yield folder / path.name
        # Copied rather than moved, so that it takes the permissions of its own folder.
        shutil.copyfile(folder / path.name, path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _can_create(path: Path) -> bool:
    with suppress(OSError, UnicodeError):
        netCDF4.Dataset(path, "w").close()
        return True
    return False


def _plain_folder(path: Path) -> Path:
    """A new folder with an ASCII path, on the roomiest disk that allows one."""
    # The temporary folder lies under the user's name, so it may be no better than the output's.
    shared = [os.environ.get(name, "") for name in ("PROGRAMDATA", "PUBLIC")]
    places = [Path(place).resolve() for place in (tempfile.gettempdir(), *shared) if place]
    free_gb = {}
    for place in (*places, *path.parents):
        if str(place).isascii():
            with suppress(OSError):
                free_gb[place] = shutil.disk_usage(place).free // 10**9
    for place in sorted(free_gb, key=lambda place: -free_gb[place]):
        with suppress(OSError):
            return staging_folder(place, private=True)
    raise OSError(
        f"{path.parent}: the NetCDF library cannot write under a name beyond ASCII; "
        "set TMPDIR to a folder whose path has only plain letters"
    )
