"""What a section is made from, what it yields, and how its figures are written."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

FAILS = "**fails**"
IMAGES = "img/verification"


@dataclass(frozen=True)
class Setting:
    """The reference data, OpenQuake's Python, a temporary folder, and the page's folder."""

    reference: Path
    python: Path
    scratch: Path
    docs: Path

    def image(self, figure: Figure, name: str, description: str) -> str:
        """Save a plot, and return the text that shows it."""
        (self.docs / IMAGES).mkdir(parents=True, exist_ok=True)
        figure.savefig(self.docs / IMAGES / f"{name}.png", dpi=90, metadata={"Software": None})
        return f"![{description}]({IMAGES}/{name}.png)"


class Check(NamedTuple):
    """A row of the summary."""

    name: str
    reference: str
    size: str
    worst: str
    gate: str
    result: str


class Section(NamedTuple):
    checks: Sequence[Check]
    blocks: Sequence[str]


def verdict(passes: bool) -> str:
    return "passes" if passes else FAILS


def percent(share: float | None) -> str:
    """To two figures, or three from 10%; None is a dash."""
    if share is None:
        return "-"
    if share < 1e-6:
        return "<0.0001%"
    return f"{100 * share:#.2g}%" if share < 0.0995 else f"{100 * share:.1f}%"


def power(value: float) -> str:
    """As 1e-6 or 2.5e-6."""
    return re.sub(r"(\.0)?e([+-])0?", r"e\2", f"{value:.1e}")


def paragraph(text: str) -> str:
    return textwrap.fill(
        " ".join(text.split()), 100, break_long_words=False, break_on_hyphens=False
    )


def table_row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return "\n".join([table_row(header), "|" + "---|" * len(header), *map(table_row, rows)])


def folded(summary: str, block: str) -> str:
    return f"<details markdown><summary>{summary}</summary>\n\n{block}\n\n</details>"
