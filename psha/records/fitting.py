"""Fitting a ground-motion model to records."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from psha._version import __version__
from psha.errors import HazardWarning, InputError, suggestion
from psha.gmpe.fitted_forms import FORMS, Form
from psha.io.documents import validate
from psha.io.job.fitted_gmpe_file import is_model_file, write_model
from psha.io.output import check_outputs, writing_together
from psha.model.fitted_gmpe import RANGES, FittedModel
from psha.plotting.labels import period_label
from psha.records.gmpe_files import describe_records
from psha.records.missing_distances import DISTANCES, column
from psha.records.motions import motion_column
from psha.records.period_fit import Fit, fit, spreading_by_slices
from psha.records.preparation import RecordsArgument, having, read_records, recorded_periods
from psha.records.regression import METHODS, Sample

_MOST_FOLDS = 1000


def fit_gmpe(
    records: RecordsArgument,
    form: str = "joyner_boore",
    *,
    method: str = "random_effects",
    output: str | Path | None = None,
    periods_s: Sequence[float] | None = None,
    hold: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    folds: int = 5,
    seed: int = 0,
    pictures: bool = True,
) -> xr.Dataset:
    """Fit a ground-motion model's functional form to records, at each period.

    Parameters
    ----------
    records : str or Path or DataFrame
        A file of records or a DataFrame, as `read_records` takes them.
    form : str
        joyner_boore, ashadi, ashadi_quadratic, pandadaran_crust, pandadaran_interface,
        pandadaran_slab or adnan.
    method : str
        random_effects, two_step, nonlinear, or for Ashadi's forms spreading_first.
    output : str or Path, optional
        A model file (.toml) to write, which a logic tree can name.
    periods_s : Sequence[float], optional
        The periods in seconds; 0 is PGA. By default, all that the records have.
    hold : Mapping[str, float], optional
        Coefficients to keep at these values.
    free : Iterable[str]
        Coefficients to fit that the form keeps at their published values.
    folds, seed
        Validation leaves out in turn each of `folds` random groups of whole earthquakes.
    pictures : bool
        Whether to draw the pictures beside the output.

    Returns
    -------
    xarray.Dataset
        `value` and `standard_error` by period and coefficient, in the form's own logarithm and
        unit. `tau`, `phi`, `sigma`, the validation scores and the residuals are in natural logs.

    Raises
    ------
    InputError
        Also for a degenerate fit, with the reasons. Nothing is written then.

    References
    ----------
    Abrahamson, N. A. and Youngs, R. R. (1992). A stable algorithm for regression analyses using the
    random effects model. Bulletin of the Seismological Society of America 82(1), 505-510.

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
    >>> round(psha.fit_gmpe(records)["sigma"].item(), 1)
    0.5
    """
    form, method = _choice("form", form, FORMS), _choice("method", method, METHODS)
    shape = FORMS[form]
    held = _held(form, hold or {}, [free] if isinstance(free, str) else list(free))
    if not (isinstance(folds, int | np.integer) and 2 <= folds <= _MOST_FOLDS):
        raise InputError(f"folds: should be a whole number from 2 to {_MOST_FOLDS}, not {folds}")
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed: should be a whole number, 0 or more, not {seed}")
    if output is not None and not is_model_file(str(output)):
        raise InputError(f"{output}: a model file's name should end in .toml")

    table = having(read_records(records), dict.fromkeys(shape.inputs, f"the form {form}"))
    periods = recorded_periods(table, periods_s)
    path = None if output is None else Path(output)
    if path:
        written = [path, path.with_suffix(".png")] if pictures else [path]
        check_outputs(written, [table.attrs["source"]])
        _check_replaceable(path)
    if method == "spreading_first":
        held |= _spreading(table, form, held)
    fits = {t: fit(_sample(table, shape, t), method, held, folds=folds, seed=seed) for t in periods}
    _report(fits, f"{table.attrs['source']}: the fit of {form}")

    result = _dataset(table, shape, fits)
    result.attrs = {"form": form, "equation": shape.equation, "method": method} | result.attrs
    result.attrs |= {"folds": min(folds, table["event"].nunique()), "seed": seed}
    with writing_together():
        if path:
            _write(result, table, fits, path)
        if path and pictures:
            from psha.records.residual_figures import draw_residuals

            draw_residuals(result, table, path.name, shape.distance, path.with_suffix(".png"))
    return result


def _choice(what: str, given: str, valid: Iterable[str]) -> str:
    name = str(given).lower().replace("-", "_")
    if name not in valid:
        raise InputError(f"unknown {what} '{given}'; {suggestion(name, valid)}")
    return name


def _held(form: str, hold: Mapping[str, float], free: Sequence[str]) -> dict[str, float]:
    shape = FORMS[form]
    freed = [_choice(f"coefficient of {form}", name, shape.coefficients) for name in free]
    held = {name: shape.shapes[name].published for name in shape.held if name not in freed}
    for given, value in hold.items():
        name = _choice(f"coefficient of {form}", given, shape.coefficients)
        if name in freed:
            raise InputError(f"{name} cannot be both held and free")
        if not (isinstance(value, int | float) and abs(value) <= 1e6):
            raise InputError(f"--hold: {name} should be a number of ordinary size, not {value}")
        if name in shape.shapes and (problem := shape.shapes[name].problem(value)):
            raise InputError(f"--hold: {name} {problem}")
        held[name] = float(value)
    if len(held) == len(shape.coefficients):
        raise InputError("--hold: leaves no coefficient to fit")
    return held


def _check_replaceable(path: Path) -> None:
    """Refuse to overwrite a file that is not a fitted model: jobs and trees end in .toml too."""
    if path.exists() and (text := path.read_bytes()).strip() and b"[[period]]" not in text:
        raise InputError(f"{path}: is not a model file, and is kept; name another")


def _sample(table: pd.DataFrame, form: Form, period_s: float) -> Sample:
    motion_g = column(table, motion_column(period_s))
    rows = ~np.isnan(motion_g)
    columns = {name: column(table, name)[rows] for name in form.inputs}
    events = pd.factorize(table["event"], sort=True)[0]
    return Sample.of(form, columns, events[rows], motion_g[rows])


def _spreading(table: pd.DataFrame, form: str, held: Mapping[str, float]) -> dict[str, float]:
    if not form.startswith("ashadi") or held.keys() & {"c5", "c6"}:
        raise InputError("spreading_first finds c5 and c6 of Ashadi's forms, and needs them free")
    period_s = min(recorded_periods(table, None), key=lambda period_s: abs(period_s - 1))
    found = spreading_by_slices(_sample(table, FORMS[form], period_s))
    if not found:
        raise InputError(
            f"{table.attrs['source']}: the fit of {form} failed: {period_label(period_s)} falls "
            "with distance in fewer than three slices of magnitude"
        )
    return found


def _report(fits: Mapping[float, Fit], subject: str) -> None:
    lines = []
    for period_s, found in fits.items():
        lines += [f"  {period_label(period_s)}: {failure}" for failure in found.failures]
        if found.failures and found.values:
            values = ", ".join(f"{name} {value:.5g}" for name, value in found.values.items())
            lines.append(f"  {period_label(period_s)}: it ended at {values}")
    if lines:
        raise InputError("\n".join([f"{subject} failed, and no model was made:", *lines]))
    for doubt in dict.fromkeys(doubt for found in fits.values() for doubt in found.doubts):
        where = ", ".join(period_label(t) for t, found in fits.items() if doubt in found.doubts)
        warnings.warn(f"{where}: {doubt}", HazardWarning, stacklevel=3)


def _dataset(table: pd.DataFrame, form: Form, fits: Mapping[float, Fit]) -> xr.Dataset:
    names, each = form.coefficients, list(fits.values())
    residual, between = np.full((2, len(fits), len(table)), np.nan)
    for at, (period_s, found) in enumerate(fits.items()):
        rows = table[motion_column(period_s)].notna().to_numpy()
        residual[at, rows], between[at, rows] = found.residuals, found.between_event
    by_coefficient, by_record = ("period", "coefficient"), ("period", "record")
    result = xr.Dataset(
        {
            "value": (by_coefficient, [[found.values[n] for n in names] for found in each]),
            "standard_error": (
                by_coefficient,
                [[found.errors.get(n, math.nan) for n in names] for found in each],
            ),
            **{s: ("period", [found.statistics[s] for found in each]) for s in each[0].statistics},
            "residual": (by_record, residual),
            "between_event": (by_record, between),
            "within_event": (by_record, residual - between),
        },
        coords={"period": list(fits), "coefficient": list(names)},
    )
    return describe_records(result, table)


def _write(result: xr.Dataset, table: pd.DataFrame, fits: Mapping[float, Fit], path: Path) -> None:
    form = FORMS[result.attrs["form"]]
    used = table[result["residual"].notnull().any("period").to_numpy()]
    ranges = [n for n in RANGES if n in used and (n == form.distance or n not in DISTANCES)]
    entries, remarks = [], {}
    for period_s, found in fits.items():
        s = found.statistics
        parts = ["sigma"] if math.isnan(s["tau"]) else ["tau", "phi"]
        spread = {f"{part}_ln": s[part] for part in parts}
        entries.append({"period_s": period_s, **spread, "coefficients": dict(found.values)})
        errors = ", ".join(f"{name} {error:.3g}" for name, error in found.errors.items())
        remarks[period_s] = [
            f"{period_label(period_s)}: {s['records']:,} records of {s['events']:,} earthquakes. "
            f"RMSE {s['rmse']:.3f} in ln, and {s['validation_rmse']:.3f} on earthquakes left out.",
            f"Standard errors: {errors}.",
        ]
    origin = f"Fitted to {Path(table.attrs['source']).name} ({result.attrs['method']})"
    document = {
        "form": result.attrs["form"],
        "reference": "; ".join([f"{origin} by psha {__version__}", *table.attrs["steps"]]),
        "limits": {
            name: (float(used[name].min()), float(used[name].max()))
            for name in ranges
            if used[name].notna().any()
        },
        "period": entries,
    }
    write_model(validate(FittedModel, document, f"{path}: the fit is degenerate"), path, remarks)
