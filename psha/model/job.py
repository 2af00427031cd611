"""A job: everything that a hazard run depends on, read and validated."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from psha.arrays import Floats
from psha.gmpe import GMPE
from psha.model import recurrence
from psha.model.branches import cell_recurrence, fault_branches
from psha.model.logic_tree import LogicTree, SourceClass
from psha.model.settings import Settings
from psha.model.sites import Sites
from psha.model.sources import Grid, Source


@dataclass(frozen=True, kw_only=True)
class Job:
    """Made by `psha.load_job`.

    Attributes:
        gmpes: The models that the logic tree names.
        places: Named sites to mark on maps and list after a run.
        text: The job file as written.
        file_hashes: The SHA-256 of each file that was read.
        provenance: What each source file says of its own origin.
    """

    title: str
    sources: tuple[Source, ...] = field(repr=False)
    logic_tree: LogicTree = field(repr=False)
    gmpes: Mapping[str, GMPE] = field(repr=False)
    settings: Settings
    sites: Sites = field(repr=False)
    places: Sites | None = field(default=None, repr=False)
    text: str = field(default="", repr=False)
    file_hashes: Mapping[str, str] = field(default_factory=dict, repr=False)
    provenance: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict, repr=False)

    @property
    def site_vs30_m_s(self) -> Floats:
        return np.nan_to_num(self.sites.vs30_m_s, nan=self.settings.vs30_m_s)

    def class_of(self, source: Source) -> SourceClass:
        if isinstance(source, Grid):
            return self.logic_tree.grid_class[source.source_class]
        return self.logic_tree.fault_class[source.source_class]

    def magnitude_rates(self, source: Source) -> recurrence.MagnitudeRates:
        """A source's magnitudes and their annual rates, averaged over the logic tree."""
        if isinstance(source, Grid):
            tree = self.logic_tree.grid_class[source.source_class]
            distributions, index = cell_recurrence(source, tree)
            totals = np.bincount(index, source.cells.annual_rate)
            parts = [part.scaled(total) for part, total in zip(distributions, totals, strict=True)]
        else:
            branches = fault_branches(source, self.logic_tree.fault_class[source.source_class])
            parts = [branch.rates.scaled(branch.weight) for branch in branches]
        return recurrence.combine(parts)

    def sha256(self) -> str:
        """A hash of the values that the result depends on, however their files were written."""
        digest = hashlib.sha256()
        arrays = [self.sites.lon, self.sites.lat, self.site_vs30_m_s]
        for record in (self.settings, self.logic_tree, *self.sources):
            digest.update(record.model_dump_json(exclude={"cells", "title"}).encode())
            if isinstance(record, Grid):
                arrays += vars(record.cells).values()
        for array in arrays:
            digest.update(np.nan_to_num(array, nan=-1.0).astype("<f8").tobytes())
        return digest.hexdigest()
