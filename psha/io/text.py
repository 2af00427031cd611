"""The one place where users' files become text."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

from psha.errors import HazardWarning, InputError
from psha.io.in_memory import InMemoryFile

MAX_FILE_MB = 500

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_GZIP_MARK = b"\x1f\x8b"
_PIECE = 1 << 20
_STRAY, _DECODED = re.compile(r"[\udc80-\udcff]"), re.compile(r"[\x80-\ud7ff]")


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip."""
    if isinstance(path, InMemoryFile):
        return path.content
    try:
        if path.stat().st_size > MAX_FILE_MB * 1e6:
            raise InputError(f"{path}: is larger than the limit of {MAX_FILE_MB} MB")
        with path.open("rb") as file:
            if file.peek(2)[:2] != _GZIP_MARK:
                return _within_limit(file, path)
            with gzip.GzipFile(fileobj=file) as unpacked:
                return _within_limit(unpacked, path)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged or incomplete gzip file ({error})") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path) -> str:
    try:
        text = _decode(data, path)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text (CSV for a table)")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def lines_of(text: str) -> Iterator[str]:
    """Yield each line without its end, so that a large file is not held again as a list."""
    start = 0
    while (end := text.find("\n", start + _PIECE)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def printable(text: str) -> str:
    """Replace line ends and control characters with spaces, so that the text stays on one line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _within_limit(file: io.BufferedIOBase, path: Path) -> bytes:
    content = io.BytesIO()
    while piece := file.read(_PIECE):
        content.write(piece)
        if content.tell() > MAX_FILE_MB * 1e6:
            raise InputError(f"{path}: holds more than the limit of {MAX_FILE_MB} MB")
    return content.getvalue()


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", errors="surrogateescape")
    # Where a line or two were pasted into UTF-8, only those are in a code page.
    if len(_STRAY.findall(text, 0, _PIECE)) < len(_DECODED.findall(text, 0, _PIECE)):
        text = _STRAY.sub(lambda stray: _windows(stray[0].encode(errors="surrogateescape")), text)
    else:
        text = _windows(data)
    if "\0" not in text:
        # No file says which code page it has. Numbers are the same in all of them.
        message = f"{path}: is not UTF-8, and was read as Windows-1252; check any accented names"
        warnings.warn(message, HazardWarning, stacklevel=3)
    return text


def _windows(data: bytes) -> str:
    # Five bytes that other code pages use have no letter in this one.
    return data.decode("cp1252", errors="replace")
