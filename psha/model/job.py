"""A job: everything that a hazard run depends on, read and validated."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError, name_hint
from psha.gmpe import GMPE
from psha.gmpe.geometric_mean import as_geometric_mean, as_published
from psha.gmpe.minimum_distance import MinimumDistance, at_any_distance, without_settings
from psha.model import recurrence
from psha.model.logic_tree import FaultClass, GridClass, LogicTree, StatedClass
from psha.model.settings import Settings
from psha.model.sites import Sites
from psha.model.sources import Source
from psha.site_fields import SITE_FIELDS


class Origin(NamedTuple):
    """Where a source comes from.

    Attributes:
        file: The one that last spoke of it.
        version_of: Sources that share this are weighted versions, or parts, of one source.
        branches: The alternative source models that have it; None for all. A joint rupture has
            none, since it only spends what its segments give up.
    """

    file: str
    version_of: str
    branches: frozenset[int] | None = None

    def adds_to(self, other: "Origin") -> bool:
        """Whether the earthquakes of both sources count in full, at once."""
        limited = [each.branches for each in (self, other) if each.branches is not None]
        meet = not limited or bool(frozenset.intersection(*limited))
        return meet and self.version_of != other.version_of


@dataclass(frozen=True, kw_only=True, repr=False)
class Job:
    """Everything that a hazard run depends on, read and validated. `psha.load_job` makes it.

    A job never changes. To vary one, extend it: `{"extends": job, "change": {...}}`.

    Attributes
    ----------
    title : str
        The job's title, or its file's name.
    sources : tuple
        The seismic sources. `source(name)` finds one, and `psha.list_sources` tabulates them.
    logic_tree : LogicTree
        The branches and weights of each class of source.
    gmpes : mapping
        The ground-motion models that the logic tree names.
    settings : Settings
        The job's `[hazard]` table: `periods_s`, `levels_g`, `poes`, `vs30_m_s` and the rest.
    sites : Sites
        The sites' `lon` and `lat` in degrees, with any names, ground and grid.
    places : Sites or None
        Named sites to mark on maps and list after a run.
    has_vs30_map : bool
        Whether the sites took their Vs30 from a map.
    text : str
        The job as TOML.
    file_hashes : mapping
        The SHA-256 of each file that was read.
    provenance : mapping
        What each source file says of its own origin.
    origins : mapping
        The file that each source comes from, by the source's name.
    accepted_doubts : mapping
        The doubts that a run does not warn of, by kind and name of source or class. With a size,
        only a doubt of about that size is accepted.
    memo : dict
        Internal: what is known of the model already. Copies made by `replace` share it.
    basis : object
        Internal: what the loader keeps, so that the job can be extended or moved to other sites.

    Examples
    --------
    >>> import psha
    >>> job = psha.load_job("indonesia", place=["Bandung", "Palu"])
    >>> len(job.sites), job.settings.vs30_m_s
    (2, 760.0)
    """

    title: str
    sources: tuple[Source, ...] = field(repr=False)
    logic_tree: LogicTree = field(repr=False)
    gmpes: Mapping[str, GMPE] = field(repr=False)
    settings: Settings
    sites: Sites = field(repr=False)
    places: Sites | None = field(default=None, repr=False)
    has_vs30_map: bool = field(default=False, repr=False)
    text: str = field(default="", repr=False)
    file_hashes: Mapping[str, str] = field(default_factory=dict, repr=False)
    provenance: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict, repr=False)
    origins: Mapping[str, Origin] = field(default_factory=dict, repr=False)
    accepted_doubts: Mapping[tuple[str, str], float | None] = field(
        default_factory=dict, repr=False
    )
    memo: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    basis: Any = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        grid, settings = self.sites.grid, self.settings
        where = "" if grid is None else f" on a grid of {grid.spacing_deg:g} degrees"
        return (
            f"<Job {' '.join(self.title.split())!r}\n"
            f"  sources: {len(self.sources):,}, GMPEs: {len(self.gmpes)}\n"
            f"  sites: {len(self.sites):,}{where}, default Vs30: {settings.vs30_m_s:g} m/s\n"
            f"  periods_s: {', '.join(f'{each:g}' for each in settings.periods_s)}\n"
            f"  poes: {', '.join(f'{each:g}' for each in settings.poes)} "
            f"in {settings.investigation_time_years:g} years>"
        )

    def source(self, name: str) -> Source:
        """Return the source of this name. If there is none, the error gives the nearest names."""
        by_name = {source.name: source for source in self.sources}
        if not isinstance(name, str) or name not in by_name:
            raise InputError(f"there is no source '{name}'{name_hint(str(name), by_name)}")
        return by_name[name]

    def __post_init__(self) -> None:
        """Make the GMPEs follow the settings that change them, in copies made by `replace` too."""
        gmpes = {name: _following(self.settings, gmpe) for name, gmpe in self.gmpes.items()}
        if gmpes != self.gmpes:
            object.__setattr__(self, "gmpes", gmpes)
        for gmpe in gmpes.values():
            for depth in (SITE_FIELDS[name] for name in sorted(gmpe.required_depths)):
                if np.isnan(self.site_condition(depth.name)).any():
                    raise InputError(
                        f"{gmpe.name} has no estimate of {depth.label}, so every "
                        f"site needs one: give {depth.name}, or {depth.openquake} in a job.ini"
                    )

    def site_condition(self, name: str) -> Floats:
        """One of SITE_FIELDS at every site; NaN leaves it to each GMPE."""
        setting = getattr(self.settings, name)
        usual = np.nan if setting is None else float(setting)
        own = self.sites.conditions.get(name)
        if own is None or np.isnan(own).all():
            return np.broadcast_to(usual, len(self.sites))
        return np.nan_to_num(own, nan=usual)

    def class_of(self, source: Source) -> GridClass | FaultClass | StatedClass:
        return self.logic_tree.classes[source.source_class]

    def magnitude_rates(self, source: Source) -> recurrence.MagnitudeRates:
        """A source's magnitudes and their annual rates, averaged over the logic tree."""
        return source.mean_rates(self.logic_tree)

    def sha256(self) -> str:
        """A hash of the values that the result depends on, however their files were written."""
        digest = hashlib.sha256()
        arrays = [self.sites.lon, self.sites.lat, *map(self.site_condition, SITE_FIELDS)]
        # A setting that is off is left out, so that results stored without it keep their hash.
        left_out = {"title"} if self.settings.geometric_mean else {"title", "geometric_mean"}
        if self.settings.minimum_distance_km is None:
            left_out.add("minimum_distance_km")
        for record in (self.settings, self.logic_tree, *self.sources):
            tables = {name: value for name, value in record if is_dataclass(value)}
            digest.update(record.model_dump_json(exclude={*left_out, *tables}).encode())
            arrays += [column for table in tables.values() for column in vars(table).values()]
        for name in sorted(self.gmpes):
            # A built-in model is known by its name, and one from a file by its numbers.
            digest.update(getattr(without_settings(self.gmpes[name]), "definition", "").encode())
        for array in arrays:
            digest.update(np.where(np.isnan(array), -1.0, array).astype("<f8").tobytes())
        return digest.hexdigest()


def _following(settings: Settings, gmpe: GMPE) -> GMPE:
    """Return a GMPE as the settings change it; the same object if it is so already."""
    convert = as_geometric_mean if settings.geometric_mean else as_published
    converted, distance_km = convert(at_any_distance(gmpe)), settings.minimum_distance_km
    if distance_km is None:
        return converted
    if isinstance(gmpe, MinimumDistance) and (gmpe.gmpe, gmpe.distance_km) == (
        converted,
        distance_km,
    ):
        return gmpe
    return MinimumDistance(converted, distance_km)


# A built-in job's name, a job's file or folder, a dict with the keys of that file, or a loaded job.
GivenJob: TypeAlias = str | Path | Mapping[str, Any] | Job
