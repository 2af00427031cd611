"""Job files (TOML): they name the sources, logic tree and sites, and give the settings."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from psha.errors import InputError
from psha.gmpe import GMPE
from psha.io.builtin import find_job
from psha.io.decimal_commas import refuse_decimal_commas
from psha.io.documents import beside, validate
from psha.io.job.accepted_doubts import accepted_doubts
from psha.io.job.extension import JobFile, chain_text, merged, named_file, named_sites, read_chain
from psha.io.job.file_hashes import file_hashes, file_labels
from psha.io.job.final_checks import check_reach, period_problems
from psha.io.job.missing_periods import period_refusal
from psha.io.job.source_changes import SourceList
from psha.io.job.source_file import SourceFile
from psha.io.job.tree_changes import check_classes_used, read_tree
from psha.io.sites.site_files import GivenSites, read_sites, sites_files, sites_label
from psha.io.sites.vs30_map import with_vs30
from psha.model.fields import Record
from psha.model.job import Job
from psha.model.settings import Settings
from psha.model.sites import Sites

# The settings that an OpenQuake job must know of as it is read.
_READ_WITH_AN_INI = ("periods_s", "levels_g", "poes", "vs30_m_s")


class _Hazard(Record):
    hazard: Settings


def read_job(
    name: str | Path,
    sites: GivenSites | None = None,
    overrides: Mapping[str, Any] | None = None,
    own_gmpes: Iterable[GMPE] = (),
) -> Job:
    """Read a job and all that it names or extends, and check that the parts fit together."""
    path, overrides, own_gmpes = find_job(name), overrides or {}, list(own_gmpes)
    ini, chain = read_chain(path)
    if not chain:
        return _read_ini(path, sites, overrides, own_gmpes)
    sites = named_sites(chain) if sites is None else sites
    base = None if ini is None else _read_base(ini, chain, sites, overrides, own_gmpes)
    settings = _settings(chain, base, overrides)
    if base is not None:
        site_list = base.sites
    elif sites is not None:
        site_list = read_sites(sites)
    else:
        raise InputError(f"{path}: names no sites; add `sites = ...`, or give a sites file")
    # An option for the Vs30 of all sites takes the place of a map of it too.
    site_list, map_files = _mapped(site_list, [] if "vs30_m_s" in overrides else chain, settings)
    places = named_file(chain, "places")

    tree, tree_files, gmpes = read_tree(chain, ini, base.logic_tree if base else None, own_gmpes)
    listed = SourceList()
    if base is not None and ini is not None:
        listed.add(SourceFile(ini, {}, list(base.sources)))
    for job_file in chain:
        listed.apply(job_file)
    sources, tree = listed.resolved(tree, tree_files[0])
    check_classes_used(chain, sources, tree)
    if not sources:
        raise InputError(f"{path}: remove_sources: leaves no source")

    jobs = [*([ini] if ini else []), *(job_file.path for job_file in chain)]
    read = [*reversed(jobs), *tree_files, *sites_files(sites)]
    read += [p for file in listed.files for p in (file.path, *file.table_files)]
    read += [*listed.table_files, *map_files]
    read += [Path(file) for gmpe in gmpes.values() if (file := getattr(gmpe, "file", None))]
    labels = file_labels(read, path)
    hashes = file_hashes(read, path)
    for label, digest in base.file_hashes.items() if base and ini else ():
        if digest not in hashes.values():
            hashes[(Path(labels[jobs[0]]).parent / label).as_posix()] = digest
    job = Job(
        title=chain[-1].layout.title or path.stem,
        sources=sources,
        logic_tree=tree,
        gmpes=gmpes,
        settings=settings,
        sites=site_list,
        places=read_sites(places) if places else None,
        has_vs30_map=bool(map_files),
        text=chain_text({labels[file]: file for file in jobs}),
        file_hashes=hashes,
        provenance={labels[file.path]: file.provenance for file in listed.files if file.provenance},
        origins=listed.origins(base.origins if base else {}),
        accepted_doubts=accepted_doubts(chain, listed.names, tree),
    )
    _check_periods(job, "options" if "periods_s" in overrides else path, tree_files[0])
    check_reach(job, path if sites is None else sites_label(sites))
    return job


def _read_ini(
    path: Path, sites: GivenSites | None, overrides: Mapping[str, Any], own_gmpes: Iterable[GMPE]
) -> Job:
    from psha.io.openquake.reading import read_openquake_job

    return read_openquake_job(path, sites, overrides, own_gmpes)


def _read_base(
    ini: Path,
    chain: Sequence[JobFile],
    sites: GivenSites | None,
    overrides: Mapping[str, Any],
    own_gmpes: Iterable[GMPE],
) -> Job:
    stated = {key: value for job in chain for key, value in job.layout.hazard.items()}
    stated = {key: value for key, value in stated.items() if key in _READ_WITH_AN_INI}
    checked = validate(_Hazard, {"hazard": stated}, chain[-1].path).hazard
    given = checked.model_dump(mode="json", include=set(stated)) | dict(overrides)
    return _read_ini(ini, sites, given, own_gmpes)


def _settings(chain: Sequence[JobFile], base: Job | None, overrides: Mapping[str, Any]) -> Settings:
    stated = {} if base is None else base.settings.model_dump()
    for job in chain:
        if job.layout.hazard.keys() & {"periods_s", "levels_g"}:
            # It speaks of the earlier job's periods and levels.
            stated.pop("map_levels_g", None)
        refuse_decimal_commas(job.layout.hazard.get("periods_s"), f"{job.path}: periods_s")
        stated = merged(stated, job.layout.hazard)
        settings = validate(_Hazard, {"hazard": stated}, job.path).hazard
    return validate(Settings, settings.model_dump() | dict(overrides), "options")


def _mapped(sites: Sites, chain: Sequence[JobFile], settings: Settings) -> tuple[Sites, list[Path]]:
    for job in reversed(chain):
        if (vs30_map := job.vs30_map) is False:
            break
        if vs30_map is not None:
            file = beside(job.path, vs30_map.file)
            return with_vs30(sites, vs30_map, file, settings.vs30_m_s), [file]
    return sites, []


def _check_periods(job: Job, where: str | Path, tree_path: Path) -> None:
    used = {name: job.gmpes[name] for source in job.sources for name in job.class_of(source).gmpes}
    if problems := period_problems(used.values(), job.settings.periods_s):
        lines = [f"{where}: periods_s: {p} (it is used by {tree_path.name})" for p in problems]
        raise period_refusal(lines, job.settings.periods_s)
