"""An OpenQuake job.ini, with all that it names, as one of our jobs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np

from psha.errors import InputError
from psha.gmpe import GMPE
from psha.gmpe.openquake.borrowed import table_files
from psha.io.documents import beside
from psha.io.job.accepted_doubts import known_doubts
from psha.io.job.file_hashes import file_hashes
from psha.io.job.final_checks import check_reach, period_problems
from psha.io.openquake.calculation import check_calculation, is_event_based
from psha.io.openquake.differences import note_long_ruptures, note_shortcuts
from psha.io.openquake.equivalent_distances import collapsed_to_points, exempt_ids
from psha.io.openquake.findings import Findings
from psha.io.openquake.gmpe_names import OPENQUAKE_CAVEATS, OPENQUAKE_GMPES, departures
from psha.io.openquake.ini import Ini
from psha.io.openquake.ini_settings import read_class, read_settings
from psha.io.openquake.ini_sites import on_site_model, read_job_sites
from psha.io.openquake.key_conflicts import check_conflicts
from psha.io.openquake.logic_trees import gmpe_name, gmpe_weights, read_gmpe_tree
from psha.io.openquake.regions import check_regions
from psha.io.openquake.source_model import Spacings, read_source_model
from psha.io.openquake.source_selection import Selection, check_selection, read_selection
from psha.io.openquake.source_tree import weighted_drafts
from psha.io.openquake.source_versions import Version, families, merged_sources
from psha.io.openquake.vs30_override import overridden, read_override
from psha.io.sites.site_files import GivenSites, read_sites, sites_files, sites_label
from psha.model.branch_sets import BranchedJob, Fork, Picks
from psha.model.job import Job, Origin
from psha.model.logic_tree import LogicTree
from psha.model.settings import Settings
from psha.model.sites import Sites
from psha.model.sources import StatedSource
from psha.site_fields import OPTIONAL_FIELDS

_DEFAULT_MESH_KM = 5.0


def read_openquake_job(
    path: Path,
    sites_file: GivenSites | None,
    overrides: Mapping[str, Any],
    own_gmpes: Iterable[GMPE],
) -> Job:
    """Read a job.ini as a job.

    One of `own_gmpes` stands in for the built-in GMPE of its name, or for a class that we lack.
    """
    ini, findings = Ini(path), Findings()
    findings.files.append(path)
    own = findings.own_gmpes = {gmpe.name.lower(): gmpe for gmpe in own_gmpes}
    ini.check_keys(findings)
    with findings.gathering():
        check_calculation(ini, findings)
    settings, sites = None, None
    with findings.gathering():
        settings = read_settings(ini, overrides, findings)
        findings.periods_s = settings.periods_s
    with findings.gathering():
        sites, settings = _read_sites(ini, sites_file, settings, overrides, findings)
    fractiles: tuple[float, ...] = ()
    with findings.gathering():
        fractiles = _read_fractiles(ini, findings)
    versions: list[Version] = []
    forks: tuple[Fork, ...] = ()
    selection = read_selection(ini)
    with findings.gathering():
        versions, forks = _read_versions(ini, selection, findings)
        check_selection(ini, selection, {version.draft.id for version in versions}, findings)
        versions = collapsed_to_points(versions, ini, findings)
    sources = merged_sources(versions, findings)

    classes = {}
    with findings.gathering():
        for region, weights in _read_gmpes(ini, findings).items():
            with findings.gathering():
                least = _least_magnitude(sources, region)
                classes[region] = read_class(ini, region, weights, least, findings)
    with findings.gathering():
        check_regions(ini, selection, findings)
    names = {name: None for c in classes.values() for name in c.gmpes}
    gmpes = {n: own.get(n.lower()) or findings.gmpes[n] for n in names if n in findings.gmpes}
    findings.files += [file for gmpe in gmpes.values() for file in table_files(gmpe).values()]
    where = "options" if "periods_s" in overrides else path
    for problem in period_problems(gmpes.values(), settings.periods_s if settings else ()):
        findings.broken(f"{where}: {problem}")
    with findings.gathering():
        check_conflicts(ini, gmpes, sites, "vs30_m_s" in overrides, findings)
    if not sources:
        left_by = f" that are left by {selection}" if findings.left_out_ids else ""
        findings.missing(f"{path}: its source model has no sources{left_by}")
    findings.refuse_if_any()
    assert settings is not None and sites is not None

    job = BranchedJob(
        title=" ".join(ini.values.get("description", path.stem).split()),
        sources=tuple(sources),
        logic_tree=LogicTree(stated_class=classes, collapsed=ini.collapsed() or None),
        gmpes=gmpes,
        settings=settings,
        sites=sites,
        text=ini.text,
        file_hashes=file_hashes(findings.files, path),
        origins=_origins(findings, forks),
        accepted_doubts=known_doubts(),
        forks=forks,
        sources_read=tuple(sources),
        families=partial(families, versions),
        fractiles=fractiles,
        uses_rates=ini.flag("use_rates"),
    )
    if not any(len(job.magnitude_rates(source).magnitudes) for source in sources):
        raise InputError(f"{path}: minimum_magnitude and maximum_distance leave no earthquakes")
    check_reach(job, path if sites_file is None else sites_label(sites_file))
    for name, caveat in OPENQUAKE_CAVEATS.items():
        if OPENQUAKE_GMPES[name] in gmpes and (
            text := caveat(job.site_condition("vs30_m_s").min())
        ):
            findings.note(text)
    for text in departures(gmpes, job):
        findings.note(text)
    if not is_event_based(ini):
        note_shortcuts(ini, job, findings)
    note_long_ruptures(job, findings)
    findings.warn(path)
    return job


def _origins(findings: Findings, forks: tuple[Fork, ...]) -> dict[str, Origin]:
    """Return each source's file, id and branches. Sources on different branches may overlap."""
    branches: dict[str, set[int]] = defaultdict(set)
    for number, files in enumerate(files for fork in forks for files in fork.files):
        for file in files:
            branches[file].add(number)
    of_file = {file: frozenset(numbers) for file, numbers in branches.items()}
    return {
        name: Origin(file, source_id.partition(":")[0], of_file.get(file))
        for name, (source_id, file) in findings.sources.items()
    }


def _least_magnitude(sources: Iterable[StatedSource], region: str) -> float:
    own = (source for source in sources if source.source_class == region)
    return min((s.magnitude_rates().magnitudes.min(initial=inf) for s in own), default=inf)


def _read_fractiles(ini: Ini, findings: Findings) -> tuple[float, ...]:
    key = "quantiles"
    if ini.values.get(key, "").strip("[] ").lower() in ("", "none", "false"):
        return ()
    fractiles = ini.numbers(key)
    if not all(0 <= fractile <= 1 for fractile in fractiles):
        ini.fail(key, f"should be from 0 to 1, not '{ini.get(key)[:60]}'")
    findings.ignored("used by `psha fractiles` alone", key)
    return tuple(fractiles)


def _read_sites(
    ini: Ini,
    sites_file: GivenSites | None,
    settings: Settings | None,
    overrides: Mapping[str, Any],
    findings: Findings,
) -> tuple[Sites, Settings | None]:
    given = None if sites_file is None else read_sites(sites_file)
    findings.files += sites_files(sites_file)
    sites, model = read_job_sites(ini, given, findings)
    modelled = model.conditions if model else {}
    override_m_s = read_override(ini)
    if "vs30_m_s" in overrides and "vs30_m_s" in modelled and not override_m_s:
        raise InputError(
            f"{ini.path}: its site model gives each site's Vs30, so vs30 cannot be set"
        )
    if model:
        sites = on_site_model(sites, model, findings)
    if override_m_s and settings:
        values_m_s = [settings.vs30_m_s] if "vs30_m_s" in overrides else override_m_s
        usual_m_s = settings.vs30_m_s if "reference_vs30_value" in ini else nan
        n_before, sites = len(sites), overridden(sites, given, values_m_s, usual_m_s)
        if given is None and n_before < len(sites) < n_before * len(values_m_s):
            findings.note(
                "override_vs30 copies only the sites whose Vs30 is -999; OpenQuake 3.26 mixes up "
                "the curves of the other sites that follow them, and this run does not"
            )
        if not np.isin(values_m_s, sites.conditions["vs30_m_s"]).all():
            findings.note("override_vs30 is not used, as every site has a Vs30 of its own")
    # A depth that the site model marks as unknown is left to the GMPEs, not to the reference.
    unset = dict.fromkeys(modelled.keys() & OPTIONAL_FIELDS)
    return sites, settings and settings.model_copy(update=unset)


def _read_versions(
    ini: Ini, selection: Selection, findings: Findings
) -> tuple[list[Version], tuple[Fork, ...]]:
    simple_km = ini.positive("rupture_mesh_spacing") or _DEFAULT_MESH_KM
    spacings = Spacings(
        magnitude_step=ini.positive("width_of_mfd_bin"),
        simple_km=simple_km,
        complex_km=ini.positive("complex_fault_mesh_spacing") or simple_km,
        area_km=ini.positive("area_source_discretization"),
    )
    if "source_model_file" not in ini:
        tree = beside(ini.path, ini.get("source_model_logic_tree_file"))
        return weighted_drafts(tree, spacings, findings, exempt_ids(ini), selection)
    if "source_model_logic_tree_file" in ini:
        ini.fail("source_model_file", "cannot go with source_model_logic_tree_file")
    file, *others = ini.files("source_model_file")
    if others:
        findings.note(
            f"source_model_file: only {file.name} is read, as in OpenQuake; to add up several "
            "files, name them in one branch of a source_model_logic_tree_file"
        )
    drafts, _ = read_source_model(file, spacings, exempt_ids(ini), findings, selection)
    return [Version(1.0, draft, Picks()) for draft in drafts], ()


def _read_gmpes(ini: Ini, findings: Findings) -> dict[str, dict[str, float]]:
    if "gsim" not in ini:
        tree = beside(ini.path, ini.get("gsim_logic_tree_file"))
        return read_gmpe_tree(tree, findings.regions or None, findings)
    if "gsim_logic_tree_file" in ini:
        ini.fail("gsim", "cannot go with gsim_logic_tree_file")
    name = gmpe_name(ini.get("gsim"), ini.path, findings, ini.path.parent)
    return {region: gmpe_weights({name: 1.0}, findings) for region in findings.regions}
