"""Listing, evaluating and plotting ground-motion models."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from psha.errors import HazardWarning, InputError, suggestion
from psha.gmpe import GMPE
from psha.io.csv_out import write_csv
from psha.io.documents import refusal
from psha.io.output import check_outputs
from psha.model.settings import Settings
from psha.plotting.labels import period_label
from psha.records import missing_distances, prediction
from psha.records.gmpe_files import GmpesArgument, builtin_gmpes, files_of, given_gmpes
from psha.records.motions import ROCK_VS30_M_S, UNITS_G
from psha.records.preparation import (
    RecordsArgument,
    checked_periods,
    read_records,
    recorded_periods,
)
from psha.records.record_columns import motion_unit
from psha.records.record_table import MAX_RECORDS, checked_values, fill_assumed, read_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = ("distance", "magnitude", "period")
_PICTURE_FORMATS = (".png", ".pdf", ".svg")
_MOST_CURVES, _MOST_PLOTTED_PERIODS = 20, 6
_PLOTTED = {
    "magnitude": 7.0,
    "distance_km": 100.0,
    "hypo_depth_km": 20.0,
    "vs30_m_s": ROCK_VS30_M_S,
    "rake_deg": 90.0,
    "dip_deg": 45.0,
}


def list_gmpes(gmpes: GmpesArgument | None = None, *, openquake: bool = False) -> pd.DataFrame:
    """List ground-motion models with their inputs, ranges and verification.

    Parameters
    ----------
    gmpes : str or list, optional
        Names of built-in models, fitted model files or GMPE objects. By default, all built-in
        models.
    openquake : bool
        Whether to list also the forms that give OpenQuake's numbers.

    Returns
    -------
    pandas.DataFrame
        A row for each model. `limits` gives each range as (low, high), and `unchecked_limits` names
        those not checked against the paper. `reason` says what a verified model reproduces, or why
        a model is unverified.

    Examples
    --------
    >>> import psha
    >>> "BooreAtkinson2008" in psha.list_gmpes()["name"].tolist()
    True
    """
    models = builtin_gmpes(openquake=openquake) if gmpes is None else given_gmpes(gmpes)
    return pd.DataFrame(
        {
            "name": gmpe.name,
            "region": gmpe.region,
            "periods_s": list(gmpe.periods_s),
            "inputs": sorted(gmpe.inputs),
            "limits": {name: (span.low, span.high) for name, span in gmpe.limits.items()},
            "unchecked_limits": [name for name, span in gmpe.limits.items() if not span.verified],
            "reference": gmpe.reference,
            "status": "unverified" if gmpe.unverified else "verified",
            "reason": gmpe.unverified or f"against {gmpe.verified_against}",
            "not_for_hazard": gmpe.not_for_hazard,
        }
        for gmpe in models
    )


def predict_motion(
    gmpes: GmpesArgument,
    scenarios: str | Path | pd.DataFrame | Mapping[str, Any],
    *,
    periods_s: Sequence[float] | None = None,
    unit: str = "g",
    output: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    assume: Mapping[str, float] | None = None,
    estimate_rrup: bool = False,
) -> pd.DataFrame:
    """Predict the median ground motion of scenarios, and its standard deviations.

    Parameters
    ----------
    gmpes : str or list
        Names of built-in models, fitted model files or GMPE objects.
    scenarios : str or Path or DataFrame or Mapping[str, Any]
        A table as for `read_records`, or columns such as `{"magnitude": 7, "rrup_km": [50, 100]}`,
        in which `distance_km` stands for whichever distance a model reads. Vs30 is 760 m/s where
        none is given.
    periods_s : Sequence[float], optional
        The periods in seconds. By default PGA, 0.2 s and 1 s, as far as each model has them.
    unit : str
        The unit of the median, whose column is `median_g`, `median_gal` or `median_m_s2`.
    output : str or Path, optional
        A CSV file to write.
    columns, sheet, assume, estimate_rrup
        See `read_records`.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, model and period, with the median, and sigma, tau and phi in
        natural logs. `outside_range` names the inputs beyond the model's range.

    Examples
    --------
    >>> import psha
    >>> scenario = {"magnitude": 7, "distance_km": 10, "rake_deg": 0}
    >>> motion = psha.predict_motion("BooreAtkinson2008", scenario, periods_s=[0])
    >>> motion["median_g"].round(2).tolist()
    [0.24]
    """
    models, unit = given_gmpes(gmpes), motion_unit(unit)
    periods = _periods(models, periods_s, Settings().periods_s)
    if output is not None:
        inputs = [scenarios] if isinstance(scenarios, str | Path) else []
        check_outputs([Path(output)], [*inputs, *files_of(models)])
    if isinstance(scenarios, Mapping):
        if columns or sheet:
            raise InputError("--column and --sheet are for a table of scenarios")
        table, label = _from_values(scenarios), "the scenario"
    else:
        table, label = _from_table(scenarios, columns or {}, sheet)
    if len(table) * len(models) * len(periods) > 5 * MAX_RECORDS:
        raise InputError(f"scenarios x models x periods is over the limit of {5 * MAX_RECORDS:,}")
    fill_assumed(table, assume or {}, "--assume")
    stated = list(table)
    missing_distances.fill(table, "vs30_m_s", ROCK_VS30_M_S)
    missing_distances.add_point_distances(table)
    if "distance_km" in table:
        missing_distances.set_distances(table, missing_distances.column(table, "distance_km"))
    if estimate_rrup:
        missing_distances.add_rupture_distances(table)
    for gmpe in models:
        _check_inputs(gmpe, table, label)

    read = {name for gmpe in models for name in gmpe.inputs}
    shown = table[[name for name in table if name in stated or name in read]]
    parts = [_predicted(gmpe, table, periods, unit) for gmpe in models]
    result = shown.join(pd.concat(parts)).reset_index(drop=True)
    if output is not None:
        write_csv(result, Path(output))
    return result


def plot_gmpes(
    gmpes: GmpesArgument,
    scenario: Mapping[str, float] | None = None,
    *,
    against: Iterable[str] = _AXES,
    periods_s: Sequence[float] | None = None,
    records: RecordsArgument | None = None,
    output: str | Path | None = None,
) -> "Figure":
    """Plot median motions against distance, magnitude and period, dashed outside a model's range.

    Parameters
    ----------
    gmpes : str or list
        Names of built-in models, fitted model files or GMPE objects.
    scenario : Mapping[str, float], optional
        The inputs that are held while one varies; `distance_km` is whichever distance a model
        reads. By default the records' medians, or else M7 at 100 km, 20 km deep, on rock.
    against : Iterable[str]
        Some of "distance", "magnitude" and "period".
    periods_s : Sequence[float], optional
        The periods in seconds of the plots against distance and magnitude; by default PGA.
    records : str or Path or DataFrame, optional
        A file of records or a DataFrame, as `read_records` takes them. They are drawn on top.
    output : str or Path, optional
        A PNG, PDF or SVG file to write.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import psha
    >>> len(psha.plot_gmpes("BooreAtkinson2008", against="period").axes)
    1
    """
    from psha.plotting.saving import save_figure
    from psha.records.figures import draw_comparison

    models = given_gmpes(gmpes)
    axes = list(dict.fromkeys(map(str.lower, [against] if isinstance(against, str) else against)))
    if unknown := [axis for axis in axes or [""] if axis not in _AXES]:
        raise InputError(f"--against: unknown '{unknown[0]}'; {suggestion(unknown[0], _AXES)}")
    table = None if records is None else read_records(records)
    first = 0.0 if table is None else recorded_periods(table, None)[0]
    periods = [] if axes == ["period"] else _periods(models, periods_s, [first])
    if len(models) > _MOST_CURVES or len(periods) > _MOST_PLOTTED_PERIODS:
        raise InputError(f"a plot holds {_MOST_CURVES} models and {_MOST_PLOTTED_PERIODS} periods")
    if output is not None:
        if Path(output).suffix.lower() not in _PICTURE_FORMATS:
            raise InputError(f"{output}: should end in {', '.join(_PICTURE_FORMATS)}")
        check_outputs([Path(output)], [] if table is None else [table.attrs["source"]])

    held, distance = dict(_PLOTTED), ""
    if table is not None:
        there = [
            name
            for name in missing_distances.DISTANCES
            if missing_distances.column(table, name).max() >= 0
        ]
        there = there or [name for name in missing_distances.DISTANCES if name in table]
        distance = max(there, key=lambda name: sum(name in gmpe.inputs for gmpe in models))
        typical = table.assign(distance_km=table[distance]).reindex(columns=list(held)).median()
        held |= {str(name): float(f"{value:.2g}") for name, value in typical.dropna().items()}
    given = _from_values(scenario) if scenario else pd.DataFrame(index=[0])
    if len(given) > 1 or {*missing_distances.DISTANCES, "rx_km", "ry0_km"} & set(given):
        raise InputError("a plot's scenario has one value of each input, and one `distance_km`")
    held |= {str(name): float(value) for name, value in given.iloc[0].items()}
    figure, beyond = draw_comparison(models, held, axes, periods, table, distance)
    if beyond:
        message = f"drawn dashed where they are outside their ranges: {', '.join(beyond)}"
        warnings.warn(message, HazardWarning, stacklevel=2)
    if output is not None:
        save_figure(figure, Path(output))
    return figure


def _periods(
    models: Sequence[GMPE], asked_s: Sequence[float] | None, usual_s: Sequence[float]
) -> list[float]:
    """Return the checked periods.

    A model may lack some but not all, and one must have each asked.
    """
    periods = checked_periods(usual_s if asked_s is None else asked_s)
    lacking = {g: [t for t in periods if not prediction.covers(g, t)] for g in models}
    for gmpe, own in lacking.items():
        for period_s in own:
            nobody_has = all(period_s in others for others in lacking.values())
            if own == periods or (nobody_has and asked_s is not None):
                gmpe.check_period(period_s)
        if own and asked_s is not None:
            message = f"{gmpe.name} has no {', '.join(map(period_label, own))}"
            warnings.warn(message, HazardWarning, stacklevel=3)
    return periods


def _from_values(given: Mapping[str, Any]) -> pd.DataFrame:
    columns = {}
    for key, values in given.items():
        name, numbers = checked_values(key, values, "the scenario")
        columns[name] = numbers
    sizes = {len(numbers) for numbers in columns.values()} - {1}
    if len(sizes) > 1:
        listed = ", ".join(f"{name} has {len(numbers)}" for name, numbers in columns.items())
        raise InputError(f"the scenario's columns differ in length: {listed}")
    rows = max(sizes, default=1)
    return pd.DataFrame({n: np.resize(v, rows) for n, v in columns.items()}, index=range(rows))


def _from_table(
    given: str | Path | pd.DataFrame, columns: Mapping[str, str], sheet: str | None
) -> tuple[pd.DataFrame, str]:
    source = given if isinstance(given, pd.DataFrame) else Path(given)
    rows = read_rows(source, columns=columns, sheet=sheet, of_records=False)
    if not rows.usable.all():
        wrong = zip(rows.frame["line"][~rows.usable], rows.reasons[~rows.usable], strict=True)
        raise refusal([f"{rows.label}: line {line}: {reason}" for line, reason in wrong])
    return rows.frame, rows.label


def _check_inputs(gmpe: GMPE, table: pd.DataFrame, label: str) -> None:
    empty = {
        name: np.isnan(missing_distances.column(table, name)) for name in prediction.needs(gmpe)
    }
    if lacking := [name for name, rows in empty.items() if rows.any()]:
        row = int(empty[lacking[0]].argmax())
        where = f"{label}: line {table['line'][row]}" if "line" in table else label
        can_estimate = set(lacking) & set(missing_distances.ESTIMATED)
        hint = "; --estimate-rrup derives a rupture from a depth and Rhypo" if can_estimate else ""
        raise InputError(f"{where} lacks {', '.join(lacking)}, which {gmpe.name} needs{hint}")


def _predicted(
    gmpe: GMPE, table: pd.DataFrame, periods_s: Sequence[float], unit: str
) -> pd.DataFrame:
    """Return one GMPE's predictions at the periods that it covers, indexed by the table's rows."""
    periods = [period_s for period_s in periods_s if prediction.covers(gmpe, period_s)]
    motion = prediction.predict(gmpe, table, periods)
    beyond = np.full(len(table), "", object)
    for name, rows in prediction.outside(gmpe, table).items():
        beyond[rows] += f" {name}"
        low, high, _ = gmpe.limits[name]
        message = f"{gmpe.name} is used outside its range of {name}, {low:g} to {high:g}"
        warnings.warn(message, HazardWarning, stacklevel=3)
    if gmpe.not_for_hazard:
        message = f"{gmpe.name} is not for hazard: {gmpe.not_for_hazard}"
        warnings.warn(message, HazardWarning, stacklevel=3)
    median = "median_" + unit.replace("/", "_").replace("%", "percent_")
    return pd.DataFrame(
        {
            "gmpe": gmpe.name,
            "period_s": np.repeat(periods, len(table)),
            median: np.exp(motion.pop("ln_median_g")).ravel() / UNITS_G[unit],
            **{part: values.ravel() for part, values in motion.items()},
            "outside_range": np.tile([names.strip() for names in beyond], len(periods)),
        },
        index=np.tile(table.index, len(periods)),
    )
