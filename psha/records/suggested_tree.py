"""From a ranking to a logic tree: which classes take which models, at which periods."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from psha.errors import HazardWarning, InputError, suggestion
from psha.gmpe import GMPE
from psha.io.builtin import builtin_jobs, find_job
from psha.io.documents import read_document
from psha.io.job.tree_file import CLASS_KINDS, find_gmpes, read_logic_tree
from psha.model.logic_tree import LogicTree
from psha.model.settings import Settings
from psha.plotting.labels import period_label
from psha.records.model_scores import LEAST_WEIGHT, suggested_weights
from psha.records.prediction import covers
from psha.runner.mean_hazard import load_job


@dataclass(frozen=True)
class Base:
    """What the new tree starts from. `job` is a built-in name, a file, or None for a bare tree."""

    file: Path
    job: str | Path | None
    tree: LogicTree
    gmpes: Mapping[str, GMPE]
    periods_s: Sequence[float]
    file_hashes: Collection[str] = ()

    def settings_of(self, class_name: str) -> set[str]:
        gmpes = self.tree.classes[class_name].gmpes
        return set.intersection(*(_settings(self.gmpes[name]) for name in gmpes))


@dataclass(frozen=True)
class Suggestion:
    weights: Mapping[str, float]
    classes: Sequence[str]
    periods_s: Sequence[float]
    left_out: Mapping[str, str]


def read_base(base: str | Path, own_gmpes: Sequence[GMPE]) -> Base:
    path = find_job(base)
    if path.suffix.lower() != ".ini" and read_document(path).keys() & set(CLASS_KINDS):
        tree = read_logic_tree(path)
        return Base(path, None, tree, find_gmpes(tree, path, own_gmpes), Settings().periods_s)
    with warnings.catch_warnings():
        # Its sites play no part here, and it may name none.
        warnings.simplefilter("ignore", HazardWarning)
        job = load_job(base, sites={"lon": 0, "lat": 0}, vs30_m_s=760, gmpes=own_gmpes)
    name = base if isinstance(base, str) and base.lower() in builtin_jobs() else path
    periods_s, hashes = job.settings.periods_s, job.file_hashes.values()
    return Base(path, name, job.logic_tree, job.gmpes, periods_s, hashes)


def check_classes(base: Base, classes: Sequence[str]) -> None:
    for name in classes:
        if name not in base.tree.classes:
            hint = suggestion(name, base.tree.classes)
            raise InputError(f"--class: the base's logic tree has no class '{name}'; {hint}")


def suggest(
    llh: xr.DataArray,
    gmpes: Sequence[GMPE],
    base: Base,
    classes: Sequence[str],
    periods_s: Sequence[float] | None,
    *,
    were_chosen: bool,
) -> Suggestion:
    """Suggest the classes' GMPEs and weights from the LLH scores.

    Unless the user chose the models, only those of the classes' tectonic setting get weight.
    """
    left_out = {g.name: g.not_for_hazard for g in gmpes if g.not_for_hazard}
    left_out |= {
        g.name: "it has no sigma"
        for g in gmpes
        if g.name not in left_out and llh.sel(gmpe=g.name).isnull().all()
    }
    usable = [gmpe for gmpe in gmpes if gmpe.name not in left_out]
    usable.sort(key=lambda gmpe: float(llh.sel(gmpe=gmpe.name).mean()))
    classes = classes or _likely_classes(base, usable)
    # A job lends a grid's class to its area sources, under this name.
    lent = [f"{name} (areas)" for name in classes]
    classes = list(dict.fromkeys([*classes, *(name for name in lent if name in base.tree.classes)]))
    settings = {setting for name in classes for setting in base.settings_of(name)}
    if settings and not were_chosen:
        others = [gmpe.name for gmpe in usable if not _settings(gmpe) & settings]
        left_out |= dict.fromkeys(others, "it is for another tectonic setting")
        usable = [gmpe for gmpe in usable if gmpe.name not in left_out]

    wanted = list(periods_s or base.periods_s)
    if usable and not any(all(covers(gmpe, t) for t in wanted) for gmpe in usable):
        most = max(([t for t in wanted if covers(gmpe, t)] for gmpe in usable), key=len)
        wanted = most or [float(t) for t in llh.sel(gmpe=usable[0].name).dropna("period")["period"]]
        listed = ", ".join(map(period_label, wanted))
        message = f"no ranked model has all the job's periods, so the tree serves only {listed}"
        warnings.warn(message, HazardWarning, stacklevel=3)
    for gmpe in usable:
        if lacking := [period_label(t) for t in wanted if not covers(gmpe, t)]:
            left_out[gmpe.name] = f"it lacks {', '.join(lacking)}, which the job computes"
    names = [gmpe.name for gmpe in usable if gmpe.name not in left_out]
    weights = suggested_weights(llh.sel(gmpe=names)) if names else {}
    light = (
        f"its weight is under {LEAST_WEIGHT}" if weights else "it shares no period with the rest"
    )
    left_out |= {name: light for name in names if name not in weights}
    return Suggestion(weights, classes, wanted, left_out)


def _likely_classes(base: Base, best_first: Sequence[GMPE]) -> list[str]:
    """Return the only class, or those that hold models of the best model's tectonic setting."""
    if len(base.tree.classes) == 1:
        return list(base.tree.classes)
    best = next((found for found in map(_settings, best_first) if len(found) == 1), None)
    return [name for name in base.tree.classes if base.settings_of(name) == best]


def _settings(gmpe: GMPE) -> set[str]:
    """The source classes that the model's region allows; all, if it states no region."""
    region = gmpe.region.partition(",")[0]
    every = {"crust", "interface", "slab"}
    named = {setting for setting in every if setting in region}
    if "subduction" in region and not named - {"crust"}:
        named |= {"interface", "slab"}
    return named or every
