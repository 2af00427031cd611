"""What reading a job turns up: things that are refused, things that are broken, and notes."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from psha.errors import HazardWarning, InputError
from psha.gmpe import GMPE
from psha.io.documents import refusal


class Unsupported(InputError):
    """An input that is valid for OpenQuake, or so we assume, and that psha does not compute."""

    def __init__(self, where: str | Path, what: str) -> None:
        super().__init__(f"{where}: {what}")
        self.where, self.what = str(where), what


class Findings:
    """The findings in all of a job's files, gathered so that one message names everything."""

    def __init__(self) -> None:
        self.files: list[Path] = []
        # The tectonic regions of the selected sources, refused or not, in the order that they came.
        self.regions: dict[str, None] = {}
        # The XML tags of the selected sources.
        self.source_tags: set[str] = set()
        # The ids and regions of the sources that the job's selection leaves out.
        self.left_out_ids: set[str] = set()
        self.left_out_regions: set[str] = set()
        self.regions_with_gmpes: set[str] = set()
        # Each region that a source-model branch set is limited to, with where that is said.
        self.region_filters: list[tuple[str, str]] = []
        # By the name that it is given, the id and the file of each source.
        self.sources: dict[str, tuple[str, str]] = {}
        # The user's own GMPEs by their names in lower case, and those that the job names.
        self.own_gmpes: dict[str, GMPE] = {}
        self.gmpes: dict[str, GMPE] = {}
        self.periods_s: tuple[float, ...] = ()
        self._remedies: dict[str, None] = {}
        self._unsupported: dict[str, dict[str, None]] = defaultdict(dict)
        self._broken: list[str] = []
        self._missing: list[str] = []
        self._ignored: dict[str, dict[str, None]] = defaultdict(dict)
        self._notes: dict[str, None] = {}

    def unsupported(self, where: str | Path, what: str) -> None:
        self._unsupported[what][str(where)] = None

    def remedy(self, text: str) -> None:
        """How to lift a refusal. It is told once, after them all."""
        self._remedies[text] = None

    def broken(self, problem: str) -> None:
        self._broken.append(problem)

    def missing(self, problem: str) -> None:
        """Record something named and not found.

        It may lie in what was refused, so it is told last.
        """
        self._missing.append(problem)

    def ignored(self, why: str, name: str) -> None:
        self._ignored[why][name] = None

    def note(self, text: str) -> None:
        self._notes[text] = None

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record what a block refuses, and carry on after it."""
        try:
            yield
        except Unsupported as error:
            self.unsupported(error.where, error.what)
        except InputError as error:
            self.broken(str(error))

    def refuse_if_any(self) -> None:
        lines = str(refusal(self._broken)).splitlines()
        for what, places in self._unsupported.items():
            others = f" (and in {len(places) - 1:,} more places)" if len(places) > 1 else ""
            lines.append(f"{next(iter(places))}: not supported: {what}{others}")
        if lines := lines or str(refusal(self._missing)).splitlines():
            raise InputError("\n".join([*lines, *self._remedies]))

    def warn(self, job_file: Path) -> None:
        parts = [f"{why}: {', '.join(names)}" for why, names in self._ignored.items()]
        if parts := [*parts, *self._notes]:
            warnings.warn(f"{job_file}: " + "\n".join(parts), HazardWarning, stacklevel=2)
