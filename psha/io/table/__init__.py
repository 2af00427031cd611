"""Tables as people save them: CSV in any dialect, gzipped or not, and xlsx.

`read_table` finds the header and keeps the known columns as text; `accounting` sees that no other
cell changes them unseen. The `Table` then turns a column into numbers, degrees or times, and either
refuses a bad cell or gives the reason for it.
"""

from psha.io.table.columns import Parsed, ParsedTimes, Table
from psha.io.table.headings import COORDINATES
from psha.io.table.reader import read_columns, read_content, read_header, read_table

__all__ = [
    "COORDINATES",
    "Parsed",
    "ParsedTimes",
    "Table",
    "read_columns",
    "read_content",
    "read_header",
    "read_table",
]
