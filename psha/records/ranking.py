"""Ranking ground-motion models on records."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from psha.errors import HazardWarning, InputError
from psha.gmpe import GMPE
from psha.io.csv_out import write_csv
from psha.io.job.file_hashes import file_sha256
from psha.io.output import check_outputs, writing_together
from psha.plotting.labels import period_label
from psha.records.gmpe_files import (
    GmpesArgument,
    builtin_gmpes,
    describe_records,
    files_of,
    given_gmpes,
)
from psha.records.missing_distances import DISTANCES, column
from psha.records.model_scores import FEWEST_RECORDS, score_models
from psha.records.motions import motion_column
from psha.records.prediction import covers, needs, outside
from psha.records.preparation import RecordsArgument, having, read_records, recorded_periods
from psha.records.printing import score_table
from psha.records.ranked_tree import write_extending_job, write_tree
from psha.records.suggested_tree import Base, Suggestion, check_classes, read_base, suggest

TREE_FILE, JOB_FILE = "ranked_tree.toml", "ranked_job.toml"
_TABLES = ("scores.csv", "records_used.csv", "records_unusable.csv")
_MOST_RESIDUALS = 30_000_000
_SUSPECT_FACTOR = 50
_FEW_EVENTS = 10
# A model that nobody asked for must not cost the others many of their records.
_LEAST_SHARE_FED = 0.9


def rank_gmpes(
    records: RecordsArgument,
    gmpes: GmpesArgument | None = None,
    *,
    output: str | Path | None = None,
    periods_s: Sequence[float] | None = None,
    base: str | Path = "indonesia",
    classes: Iterable[str] = (),
    pictures: bool = True,
) -> xr.Dataset:
    """Score ground-motion models on the same records, and suggest their weights in a logic tree.

    Parameters
    ----------
    records : str or Path or DataFrame
        A file of records or a DataFrame, as `read_records` takes them.
    gmpes : str or list, optional
        Names of built-in models, fitted model files or GMPE objects. By default, the built-in
        models whose inputs the records have.
    output : str or Path, optional
        A folder for the tables, pictures, ranked_tree.toml and ranked_job.toml.
    periods_s : Sequence[float], optional
        The periods in seconds that are scored and that the tree serves. By default all the records'
        periods are scored, and the tree serves those of `base`.
    base : str or Path
        The job or logic tree that the new tree copies, except for `classes`.
    classes : Iterable[str]
        The source classes that take the weights. By default, those of the best model's tectonic
        setting.
    pictures : bool
        Whether to draw the pictures beside the output.

    Returns
    -------
    xarray.Dataset
        The scores by gmpe and period, and each record's residual: ln observed less ln predicted.
        `weight` is the suggestion, and `left_out` says why a model has none.

    References
    ----------
    Scherbaum, F., Delavaud, E. and Riggelsen, C. (2009). Model selection in seismic hazard
    analysis: an information-theoretic perspective. Bulletin of the Seismological Society of America
    99(6), 3234-3247.

    Kale, O. and Akkar, S. (2013). A new procedure for selecting and ranking ground-motion
    prediction equations (GMPEs): the Euclidean distance-based ranking (EDR) method. Bulletin of the
    Seismological Society of America 103(2A), 1069-1084.

    Examples
    --------
    >>> import numpy as np, pandas as pd, psha
    >>> rng = np.random.default_rng(1)
    >>> event, km = np.repeat(np.arange(20), 10), rng.uniform(5, 150, 200)
    >>> mw, r = 5 + event / 8, np.hypot(km, 7)
    >>> scatter = rng.normal(0, 0.1, 20)[event] + rng.normal(0, 0.2, 200)
    >>> records = pd.DataFrame({
    ...     "event": event, "magnitude": mw, "rjb_km": km, "vs30_m_s": 760, "rake_deg": 0,
    ...     "pga_g": 10 ** (-1 + 0.25 * mw - 0.0025 * r + scatter) / r})
    >>> round(float(psha.rank_gmpes(records)["weight"].sum()), 2)
    1.0
    """
    table = read_records(records)
    periods = recorded_periods(table, periods_s)
    models = _fed_by(table, periods) if gmpes is None else given_gmpes(gmpes)
    for gmpe in models:
        if not any(covers(gmpe, period_s) for period_s in periods):
            gmpe.check_period(periods[0])
    table = having(table, {name: gmpe.name for gmpe in reversed(models) for name in needs(gmpe)})
    periods = _with_enough_records(table, periods)
    if len(models) * len(periods) * len(table) > _MOST_RESIDUALS:
        raise InputError(
            f"{len(models)} models x {len(periods)} periods x {len(table):,} records is over the "
            f"limit of {_MOST_RESIDUALS:,} residuals; choose fewer with --gmpes or --periods"
        )
    start = read_base(base, [gmpe for gmpe in models if not files_of([gmpe])])
    classes = [classes] if isinstance(classes, str) else list(classes)
    check_classes(start, classes)
    folder = None if output is None else Path(output)
    if folder:
        _prepare(folder, start, models, table.attrs["source"])

    result = describe_records(score_models(models, table, periods), table)
    for_tree = None if periods_s is None else periods
    advice = suggest(result["llh"], models, start, classes, for_tree, were_chosen=gmpes is not None)
    result["weight"] = ("gmpe", [advice.weights.get(gmpe.name, 0.0) for gmpe in models])
    result["left_out"] = ("gmpe", [advice.left_out.get(gmpe.name, "") for gmpe in models])
    result.attrs |= {"classes": ", ".join(advice.classes), "logic_tree": "", "job": ""}
    _warn(result, models if gmpes is not None else [], table)
    if folder:
        with writing_together():
            _write_results(result, models, table, folder, pictures)
            result.attrs |= _write_tree(start, models, advice, folder, table.attrs["source"])
    return result.sortby([result["llh"].isel(period=0).drop_vars("period")])


def _fed_by(table: pd.DataFrame, periods_s: Sequence[float]) -> list[GMPE]:
    fed, lacking = [], set()
    for gmpe in builtin_gmpes(openquake=False):
        if not gmpe.not_for_hazard and any(covers(gmpe, period_s) for period_s in periods_s):
            shares = {name: np.isfinite(column(table, name)).mean() for name in needs(gmpe)}
            scarce = {name for name, share in shares.items() if share < _LEAST_SHARE_FED}
            fed += [] if scarce else [gmpe]
            lacking |= scarce
    cause = (
        f"need one of {', '.join(sorted(lacking))}, which the records lack "
        "(see --column, --assume and --estimate-rrup)"
    )
    if not fed:
        raise InputError(f"{table.attrs['source']}: all the built-in models {cause}")
    if lacking:
        warnings.warn(f"the models that are not ranked {cause}", HazardWarning, stacklevel=3)
    return fed


def _with_enough_records(table: pd.DataFrame, periods_s: Sequence[float]) -> list[float]:
    enough = [t for t in periods_s if table[motion_column(t)].count() >= FEWEST_RECORDS]
    if few := ", ".join(period_label(t) for t in periods_s if t not in enough):
        message = f"{table.attrs['source']}: has under {FEWEST_RECORDS} usable records of {few}"
        if not enough:
            raise InputError(message)
        warnings.warn(f"{message}, which is not scored", HazardWarning, stacklevel=3)
    return enough


def _stems(models: Sequence[GMPE]) -> list[str]:
    """A file name for each model, and no two alike."""
    stems = [re.sub(r"[^\w-]+", "_", Path(gmpe.name).name.removesuffix(".toml")) for gmpe in models]
    lowered = [stem.lower()[:80] for stem in stems]
    return [
        f"residuals_{stem[:80]}" + (f".{n + 1}" if lowered.count(lowered[n]) > 1 else "")
        for n, stem in enumerate(stems)
    ]


def _prepare(folder: Path, base: Base, models: Sequence[GMPE], source: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write in it as a folder: {error.strerror}") from error
    names = [*_TABLES, TREE_FILE, JOB_FILE]
    names += [stem + suffix for stem in _stems(models) for suffix in (".csv", ".png")]
    inputs: list[str | Path] = [source, base.file, *files_of([*models, *base.gmpes.values()])]
    inputs += [
        path
        for path in (folder / TREE_FILE, folder / JOB_FILE)
        if path.is_file() and file_sha256(path) in base.file_hashes
    ]
    check_outputs([folder / name for name in names], inputs)


def _warn(result: xr.Dataset, chosen: Sequence[GMPE], table: pd.DataFrame) -> None:
    for gmpe in chosen:
        if beyond := outside(gmpe, table):
            shares = ", ".join(f"{name} in {rows.sum():,}" for name, rows in beyond.items())
            message = f"{gmpe.name} is outside its range: {shares} of {len(table):,} records"
            warnings.warn(message, HazardWarning, stacklevel=3)
    if (events := int(result["events"].min())) < _FEW_EVENTS:
        message = f"the scores rest on only {events} earthquakes, so their order may be chance"
        warnings.warn(message, HazardWarning, stacklevel=3)
    if (nearest := float(abs(result["bias"]).min())) > math.log(_SUSPECT_FACTOR):
        warnings.warn(
            f"every model misses the records by a factor of {math.exp(min(nearest, 99)):.3g} or "
            "more; is their unit right?",
            HazardWarning,
            stacklevel=3,
        )


def _write_results(
    result: xr.Dataset, models: Sequence[GMPE], table: pd.DataFrame, folder: Path, pictures: bool
) -> None:
    unusable = pd.DataFrame(table.attrs["unusable"], columns=["line", "reason"]).sort_values("line")
    for name, frame in zip(_TABLES, (score_table(result), table, unusable), strict=True):
        write_csv(frame, folder / name)
    for gmpe, stem in zip(models, _stems(models), strict=True):
        own = result.sel(gmpe=gmpe.name, drop=True).dropna("period", subset=["bias"])
        parts = own[["residual", "between_event", "within_event"]].to_dataframe().reset_index()
        parts = parts.dropna(subset="residual").rename(columns={"period": "period_s"})
        order = ["line", "event", "period_s", "residual", "between_event", "within_event"]
        write_csv(parts[order], folder / f"{stem}.csv", digits=6)
        if pictures:
            from psha.records.residual_figures import draw_residuals

            distance = min((d for d in DISTANCES if d in table), key=lambda d: d not in gmpe.inputs)
            draw_residuals(own, table, gmpe.name, distance, folder / f"{stem}.png")


def _write_tree(
    base: Base, models: Sequence[GMPE], advice: Suggestion, folder: Path, source: str
) -> Mapping[str, str]:
    tree, job = folder / TREE_FILE, folder / JOB_FILE
    if not (advice.weights and advice.classes):
        cause = f"choose among the classes {', '.join(base.tree.classes)} with --class"
        cause = cause if advice.weights else "no ranked model can be used in a hazard run"
        stale = f" (the {TREE_FILE} there is an earlier one)" if tree.exists() else ""
        warnings.warn(f"no logic tree was written{stale}: {cause}", HazardWarning, stacklevel=3)
        return {}
    remarks = [
        f"The GMPEs of {', '.join(advice.classes)} have weights in proportion to 2^-LLH on "
        f"{Path(source).name}.",
        f"They serve {', '.join(map(period_label, advice.periods_s))}. All else is as in the base.",
        *(f"{name} is left out: {reason}." for name, reason in advice.left_out.items()),
    ]
    gmpes = {**base.gmpes, **{gmpe.name: gmpe for gmpe in models}}
    write_tree(base.tree, gmpes, dict.fromkeys(advice.classes, advice.weights), tree, remarks)
    if base.job is None:
        return {"logic_tree": str(tree)}
    write_extending_job(base.job, tree, advice.periods_s, job)
    return {"logic_tree": str(tree), "job": str(job)}
