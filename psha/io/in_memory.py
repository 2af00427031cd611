"""Tables that are given in Python, which the readers of files read as CSV."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from psha.errors import InputError

if TYPE_CHECKING:
    _SystemPath = Path
else:
    # Python 3.11 can subclass only the system's own kind of path.
    _SystemPath = type(Path())


class InMemoryFile(_SystemPath):
    """A name for messages, with the content that `read_bytes` gives for it."""

    content: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self),), vars(self)


def table_path(given: Any, label: str) -> Path:
    """Return a table's file, or a stand-in named `label` for a DataFrame or a dict of columns."""
    if not hasattr(given, "items"):
        return Path(given)
    import pandas as pd

    try:
        table, path = pd.DataFrame(given), InMemoryFile(label)
    except ValueError:
        raise InputError(f"{label}: needs columns of one length") from None
    path.content = table.to_csv(index=any(table.index.names)).encode()
    return path
