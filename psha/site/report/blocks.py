"""What a page is made of. All text is plain, and the template escapes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from psha.intensity_measure import IntensityMeasure
from psha.plotting.language import Language
from psha.site.report import charts
from psha.site.study_results import Study


@dataclass(frozen=True)
class Text:
    text: str
    kind: str = "text"


@dataclass(frozen=True)
class Items:
    """A list; or, of the kind "cautions", a box of warnings."""

    items: Sequence[str]
    title: str = ""
    kind: str = "items"


@dataclass(frozen=True)
class Picture:
    svg: str
    caption: str
    kind: str = "picture"


@dataclass(frozen=True)
class Table:
    """A table on the page.

    Attributes:
        file: The CSV file that has it in full.
        groups: Headings over the headings, each with the number of columns that it spans.
        n_text_columns: These come first, and are set to the left.
        marked: The rows to set in bold.
    """

    caption: str
    file: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    groups: Sequence[tuple[str, int]] = ()
    n_text_columns: int = 1
    marked: Sequence[int] = ()
    kind: str = "table"


Block = Text | Items | Picture | Table


@dataclass
class Sheet:
    """A study, its tables and a language, and the sections that have been written from them."""

    study: Study
    frames: Mapping[str, pd.DataFrame]
    words: Language
    file_names: Mapping[str, str]
    sections: list[tuple[str, str, list[Block]]] = field(default_factory=list)

    def start(self, key: str) -> None:
        self.sections.append((key, self.words(f"{key}.title"), []))

    def add(self, block: Block) -> None:
        self.sections[-1][2].append(block)

    def say(self, key: str, **fields: object) -> None:
        self.add(Text(self.text(key, **fields)))

    def text(self, key: str, **fields: object) -> str:
        """Return one of the report's texts, with the return period in focus as its {years}."""
        return self.words(key, years=self.words.years(self.study.focus_years), **fields)

    def draw(self, figure: Figure, key: str, **fields: object) -> None:
        name = f"{self.sections[-1][0]}{len(self.sections[-1][2])}"
        self.add(Picture(charts.svg(figure, name), self.text(key, **fields)))

    def tabulate(
        self,
        name: str,
        key: str,
        headings: Iterable[str],
        rows: Iterable[Sequence[str]],
        **look: Any,
    ) -> None:
        self.add(Table(self.text(key), self.file_names[name], list(headings), list(rows), **look))

    def headings(self, *names: str) -> list[str]:
        return [self.words(f"columns.{name}") for name in names]

    def in_focus(self, name: str) -> pd.DataFrame:
        """A table's rows at the return period in focus."""
        frame = self.frames[name]
        return frame[frame["return_period_years"] == self.study.focus_years]

    def by_period(self, values: pd.DataFrame, *styles: Callable[[float], str]) -> list[list[str]]:
        """Format the rows of a table indexed by period. The number styles cycle along each row."""
        measures = map(IntensityMeasure.at, values.index)
        return [
            [self.words.number(measure.period_s) if measure.has_period else measure.label]
            + [styles[n % len(styles)](value) for n, value in enumerate(row)]
            for measure, row in zip(measures, values.to_numpy(float), strict=True)
        ]
