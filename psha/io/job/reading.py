"""Job files (TOML): they name the sources, logic tree and sites, and give the settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.gmpe import GMPE
from psha.gmpe.openquake.borrowed import table_files
from psha.io.builtin import find_job
from psha.io.decimal_commas import refuse_decimal_commas
from psha.io.documents import beside, validate
from psha.io.in_memory import table_path
from psha.io.job.accepted_doubts import accepted_doubts
from psha.io.job.extension import JobFile, chain_text, merged, named_file, named_sites, read_chain
from psha.io.job.file_hashes import file_hashes, file_labels
from psha.io.job.final_checks import check_reach, period_problems
from psha.io.job.inline import document_of, inline_path
from psha.io.job.missing_periods import period_refusal
from psha.io.job.source_changes import LOADED_JOB, SourceList
from psha.io.job.source_file import SourceFile
from psha.io.job.tree_changes import check_classes_used, read_tree
from psha.io.sites.site_files import GivenSites, read_sites, sites_files, sites_label
from psha.io.sites.vs30_map import Vs30Map, with_vs30
from psha.io.text import read_text
from psha.model.fields import Record
from psha.model.job import Job
from psha.model.logic_tree import LogicTree
from psha.model.settings import Settings
from psha.model.sites import SiteGrid, Sites
from psha.model.sources import Source

# The settings that an OpenQuake job must know of as it is read.
_READ_WITH_AN_INI = ("periods_s", "levels_g", "poes", "vs30_m_s")
_CHANGED = " (changed)"


class _Hazard(Record):
    hazard: Settings


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a loaded job keeps of its reading, so that it can be extended or moved to other sites.

    Attributes:
        name: What stands for the job in the `extends` of another job's text.
        overrides: The settings that were given in place of its own.
        ini: The OpenQuake job at its root, whose site model gives sites their ground.
        stated: Its sources before joint ruptures are made, and its tree before classes are lent.
        resolved: What the job got from those. A job that has others now was edited by hand.
        vs30_map: The map that its sites took their Vs30 from, and that map's file.
        unmapped: Its sites before they took it.
        grid: Its own grid, once it has been moved to other sites.
        levels: The settings as its files state them, if they give each period its own levels.
        point_ground: If its sites were given as coordinates or places, the site fields that were
            given with them. The sites hold those as their own, until a later call restates them.
    """

    name: str | Mapping[str, Any]
    overrides: Mapping[str, Any]
    ini: Path | None = None
    stated: tuple[SourceList, LogicTree] | None = None
    resolved: tuple[tuple[Source, ...], LogicTree] | None = None
    vs30_map: tuple[Vs30Map, Path] | None = None
    unmapped: Sites | None = None
    grid: SiteGrid | None = None
    levels: Settings | None = None
    point_ground: frozenset[str] | None = None

    def with_overrides(self, overrides: Mapping[str, Any], *, keep_map: bool = False) -> "Basis":
        if not overrides:
            return self
        name: dict[str, Any] = {"extends": self.name, "hazard": dict(overrides)}
        if "vs30_m_s" in overrides and not keep_map:
            name["vs30_map"] = False
        return replace(self, name=name, overrides={**self.overrides, **overrides})


def basis_of(job: Job) -> Basis:
    return job.basis or Basis(name=job.title, overrides={})


def without_point_ground(job: Job, fields: Iterable[str]) -> Job:
    """Return a job at coordinates or places whose sites no longer hold these site fields."""
    basis, dropped = basis_of(job), set(fields)
    if basis.point_ground is None or not dropped:
        return job

    def stripped(sites: Sites) -> Sites:
        return replace(
            sites, conditions={k: v for k, v in sites.conditions.items() if k not in dropped}
        )

    basis = replace(basis, unmapped=stripped(unmapped_sites(job, None)))
    return replace(job, sites=stripped(job.sites), basis=basis)


def read_job(
    given: str | Path | Mapping[str, Any],
    sites: GivenSites | None = None,
    overrides: Mapping[str, Any] | None = None,
    own_gmpes: Iterable[GMPE] = (),
) -> Job:
    """Read a job and all that it names or extends, and check that the parts fit together."""
    overrides, own_gmpes = overrides or {}, list(own_gmpes)
    name: str | dict[str, Any]
    if isinstance(given, str | Path):
        name, (root, chain) = Path(given).as_posix(), read_chain(find_job(given))
    else:
        name = document_of(given, inline_path(0))
        root, chain = read_chain(name)
    basis = Basis(name=name, overrides={}).with_overrides(overrides)
    if isinstance(root, Path) and not chain:
        job = _read_ini(root, sites, overrides, own_gmpes)
        return replace(job, basis=replace(basis, ini=root.resolve(), levels=_ini_settings(root)))
    path, ini = chain[-1].path, root if isinstance(root, Path) else None
    sites = named_sites(chain) if sites is None else sites
    loaded = root if isinstance(root, Job) else None
    if loaded is not None and sites is None:
        restated = {key for each in chain for key in each.layout.hazard}
        restated |= {"vs30_m_s" for each in chain if each.layout.vs30_map}
        loaded = without_point_ground(loaded, restated & (basis_of(loaded).point_ground or set()))
    base = loaded
    if ini is not None:
        base = _read_ini(ini, sites, _read_with_base(chain, overrides), own_gmpes)
    elif loaded is not None:
        base = as_if_read_with(loaded, _read_with_base(chain, overrides))
    own_settings = _settings(chain, base)
    settings = overridden(own_settings, overrides)
    if loaded is not None:
        basis = replace(basis_of(loaded), name=basis.name)
        if sites is not None:
            basis = replace(basis, point_ground=None)
        own_gmpes = [*loaded.gmpes.values(), *own_gmpes]
        unmapped = unmapped_sites(loaded, sites)
    elif base is not None and ini is not None:
        basis, unmapped = replace(basis, ini=ini.resolve(), levels=_ini_settings(ini)), base.sites
        own_gmpes = [*base.gmpes.values(), *own_gmpes]
    elif sites is not None:
        unmapped = read_sites(sites)
    else:
        raise InputError(f"{path}: names no sites; add `sites = ...`, or give a sites file")
    if any("map_levels_g" in each.layout.hazard for each in chain):
        basis = replace(basis, levels=own_settings)
    # An option for the Vs30 of all sites takes the place of a map of it too.
    vs30_map = None if "vs30_m_s" in overrides else _vs30_map(chain, basis.vs30_map)
    places = named_file(chain, "places")

    root_path = ini or LOADED_JOB
    listed, base_tree = (SourceList(), None) if base is None else _stated(base, root_path)
    inherited = list(listed.files) if loaded else []
    tree, tree_files, gmpes = read_tree(chain, root_path, base_tree, own_gmpes)
    for job_file in chain:
        listed.apply(job_file)
    stated = listed, tree
    sources, tree = listed.resolved(tree, tree_files[0])
    check_classes_used(chain, sources, tree)
    if not sources:
        raise InputError(f"{path}: remove_sources: leaves no source")

    texts = {job_file.path: job_file.text for job_file in chain}
    if base is not None:
        texts = {root_path: read_text(ini) if ini else base.text} | texts
    files = [file for file in listed.files if not any(file is old for old in inherited)]
    read = [*reversed(texts), *tree_files, *sites_files(sites)]
    read += [p for file in files for p in (file.path, *file.table_files)]
    read += [*listed.table_files, *(vs30_map[1:] if vs30_map else ())]
    read += [Path(file) for gmpe in gmpes.values() if (file := getattr(gmpe, "file", None))]
    read += [file for gmpe in gmpes.values() for file in table_files(gmpe).values()]
    labels = file_labels(read, path)
    hashes = file_hashes([file for file in read if file.is_file()], path)
    for label, digest in base.file_hashes.items() if base else ():
        if digest not in hashes.values():
            key = (Path(labels[root_path]).parent / label).as_posix()
            hashes[f"{key} (extended)" if key in hashes else key] = digest
    provenance = {labels[file.path]: file.provenance for file in files if file.provenance}
    accepted = accepted_doubts(chain, listed.names, tree)
    job = Job(
        title=_title(chain, base),
        sources=sources,
        logic_tree=tree,
        gmpes=gmpes,
        settings=settings,
        sites=with_vs30(unmapped, *vs30_map, settings.vs30_m_s) if vs30_map else unmapped,
        places=read_sites(places) if places else getattr(loaded, "places", None),
        has_vs30_map=vs30_map is not None,
        text=chain_text({labels[file]: text for file, text in texts.items()}),
        file_hashes=hashes,
        provenance={**loaded.provenance, **provenance} if loaded else provenance,
        origins=listed.origins(base.origins if base else {}),
        accepted_doubts={**accepted, **loaded.accepted_doubts} if loaded else accepted,
        basis=replace(
            basis,
            stated=stated,
            resolved=(sources, tree),
            vs30_map=vs30_map and (vs30_map[0], _anchored(vs30_map[1])),
            unmapped=unmapped,
        ),
    )
    _check_periods(job, "options" if "periods_s" in overrides else path, tree_files[0])
    check_reach(job, path if sites is None else sites_label(sites))
    return job


def _title(chain: Sequence[JobFile], base: Job | None) -> str:
    """Without a title, a file has its name, and a dict has that of the job that it changes."""
    title = base.title if base else ""
    for job in chain:
        if job.layout.title or job.inline_text is None:
            title = job.layout.title or job.path.stem
        else:
            title = title.removesuffix(_CHANGED) + _CHANGED if title else "Untitled job"
    return title


def _anchored(path: Path) -> Path:
    """Return a path that still holds once the working folder has changed."""
    return path.absolute() if path.is_file() else path


def unmapped_sites(
    job: Job, sites: GivenSites | None, given: Mapping[str, Any] | None = None
) -> Sites:
    """Return other sites for a loaded job, or its own, before a Vs30 map is applied to them."""
    basis = basis_of(job)
    if sites is None:
        own = basis.unmapped
        return own if own is not None and own.lon is job.sites.lon else job.sites
    if basis.ini is None:
        return read_sites(sites)
    needed = {"periods_s": list(job.settings.periods_s), "levels_g": list(job.settings.levels_g)}
    overrides = {**basis.overrides, **needed, **(given or {})}
    return _read_ini(basis.ini, sites, overrides, job.gmpes.values()).sites


def _stated(base: Job, path: Path) -> tuple[SourceList, LogicTree]:
    """Return the sources and the tree that another job's changes apply to."""
    basis = basis_of(base)
    if basis.stated and basis.resolved:
        sources, tree = basis.resolved
        if sources is base.sources and tree is base.logic_tree:
            return basis.stated[0].copy(), basis.stated[1]
    listed = SourceList()
    listed.add(SourceFile(path, {}, list(base.sources)))
    return listed, base.logic_tree


def _read_ini(
    path: Path, sites: GivenSites | None, overrides: Mapping[str, Any], own_gmpes: Iterable[GMPE]
) -> Job:
    from psha.io.openquake.reading import read_openquake_job

    return read_openquake_job(path, sites, overrides, own_gmpes)


def _ini_settings(path: Path) -> Settings:
    from psha.io.openquake.findings import Findings
    from psha.io.openquake.ini import Ini
    from psha.io.openquake.ini_settings import read_settings

    return read_settings(Ini(path), {}, Findings())


def _read_with_base(chain: Sequence[JobFile], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that the job at the root of a chain must know of as it is read."""
    stated = {key: value for job in chain for key, value in job.layout.hazard.items()}
    stated = {key: value for key, value in stated.items() if key in _READ_WITH_AN_INI}
    checked = validate(_Hazard, {"hazard": stated}, chain[-1].path).hazard
    return checked.model_dump(mode="json", include=set(stated)) | dict(overrides)


def as_if_read_with(job: Job, given: Mapping[str, Any]) -> Job:
    """Return a loaded job with the intensity levels that its files give to other periods.

    A new Vs30 is checked as an OpenQuake job's reading checks it: a site model refuses one.
    """
    basis, settings = basis_of(job), job.settings
    if basis.ini is not None and "vs30_m_s" in given:
        unmapped_sites(job, {"lon": job.sites.lon[0], "lat": job.sites.lat[0]}, given)
    if basis.levels is None or "periods_s" not in given or "levels_g" in basis.overrides:
        return job
    now, then = (
        overridden(basis.levels, {"periods_s": periods_s})
        for periods_s in (settings.periods_s, given["periods_s"])
    )
    if now.levels_g != settings.levels_g:
        # A job that extends those files has levels of its own.
        return job
    changes: dict[str, Any] = {"periods_s": then.periods_s, "levels_g": then.levels_g}
    changes["map_levels_g"] = settings.map_levels_g and then.map_levels_g
    return replace(job, settings=settings.model_copy(update=changes))


def overridden(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return changed settings. A period keeps its own levels, and a new period takes them all."""
    given = settings.model_dump() | dict(changes)
    if changes.keys() & {"periods_s", "levels_g"}:
        given["map_levels_g"] = None
    new = validate(Settings, given, "options")
    if settings.map_levels_g is None or "periods_s" not in changes or "levels_g" in changes:
        return new
    by_period = dict(zip(settings.periods_s, settings.map_levels_g, strict=True))
    own = [by_period.get(period_s, settings.levels_g) for period_s in new.periods_s]
    levels = {"levels_g": sorted({g for each in own for g in each}), "map_levels_g": own}
    return validate(Settings, new.model_dump() | levels, "options")


def _settings(chain: Sequence[JobFile], base: Job | None) -> Settings:
    stated = {} if base is None else base.settings.model_dump()
    for job in chain:
        if job.layout.hazard.keys() & {"periods_s", "levels_g"}:
            # `map_levels_g` belongs to the earlier job's periods and levels.
            stated.pop("map_levels_g", None)
        refuse_decimal_commas(job.layout.hazard.get("periods_s"), f"{job.path}: periods_s")
        stated = merged(stated, job.layout.hazard)
        settings = validate(_Hazard, {"hazard": stated}, job.path).hazard
    return settings


def _vs30_map(
    chain: Sequence[JobFile], inherited: tuple[Vs30Map, Path] | None
) -> tuple[Vs30Map, Path] | None:
    for job in reversed(chain):
        if isinstance(points := job.layout.vs30_map, dict) and isinstance(points.get("lon"), list):
            return Vs30Map(file="<vs30_map>.csv"), table_path(points, "<vs30_map>.csv")
        if (vs30_map := job.vs30_map) is False:
            return None
        if vs30_map is not None:
            return vs30_map, beside(job.path, vs30_map.file)
    return inherited


def _check_periods(job: Job, where: str | Path, tree_path: Path) -> None:
    used = {name: job.gmpes[name] for source in job.sources for name in job.class_of(source).gmpes}
    if problems := period_problems(used.values(), job.settings.periods_s):
        lines = [f"{where}: periods_s: {p} (it is used by {tree_path.name})" for p in problems]
        raise period_refusal(lines, job.settings.periods_s)
