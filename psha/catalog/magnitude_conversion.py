"""The step `convert`: one Mw for each event, by published relations or by fitted ones."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from psha.arrays import Floats
from psha.catalog.account import Account
from psha.catalog.choices import check
from psha.catalog.magnitude_scales import (
    CONVERSIONS,
    OTHER_MAGNITUDES,
    PROXY,
    Conversion,
    Relation,
    magnitude_scale,
    magnitudes_by_scale,
    scales_of,
    to_mw,
)
from psha.catalog.rounding import doubled_values, rounding_steps
from psha.errors import HazardWarning, InputError, suggestion

FEWEST_PAIRS = 20
_FALLBACK = "pusgen2017"
_NEIC = ("us", "usgs", "neic", "pde")
_NOTABLE_SHARE = 0.01
_NOTABLE_PROXY_SHARE = 0.1
_SATURATING, _SATURATED_MW = ("mb", "ML"), 6.5
_WIDEST_ROUNDING = 1.0


class FittedRelation(NamedTuple):
    relation: Relation
    pairs: int
    r_squared: float
    sigma: float


def fit_conversion(pairs: pd.DataFrame) -> dict[str, FittedRelation]:
    """Regress Mw on each other scale, as Asrurifak et al. (2010) did for their Table 1.

    `pairs` has a row for each event and a column for each scale, such as Mw, mb and Ms. A scale
    with too few pairs with Mw is regressed to mb, as their ML was, or else left out.
    """
    pairs = pairs.rename(columns=magnitude_scale)
    fitted: dict[str, FittedRelation] = {}
    for gives in ("Mw", "mb"):
        for scale in pairs.columns.difference(["Mw", "mb" if gives == "mb" else "Mw", *fitted]):
            both = pairs.reindex(columns=[scale, gives]).dropna().to_numpy(float)
            if len(both) >= FEWEST_PAIRS and len(np.unique(both[:, 0])) > 3:
                fitted[scale] = _regress(both[:, 0], both[:, 1], scale, gives)
    if not fitted:
        raise InputError(
            f"no scale has {FEWEST_PAIRS} events that also have Mw or mb; merge with a catalogue "
            "of Mw first, or give a table of pairs"
        )
    return fitted


def convert_magnitudes(
    events: pd.DataFrame,
    *,
    conversion: str = "pusgen2017",
    pairs: pd.DataFrame | None = None,
    same_as: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Give each event a moment magnitude.

    A measured Mw is taken as it is. Otherwise the preferred magnitude is converted, or failing that
    another of the event's. A scale that the set lacks takes PuSGeN's relation. An Mw that the
    agency regressed, such as Mw(mB), is used only where there is nothing else, or where it is 6.5
    or more and the rest are mb or ML, which saturate.

    Parameters
    ----------
    events : DataFrame
        A catalogue, as the step before returns it.
    conversion : str
        "pusgen2017", "asrurifak2010", "ashadi2015", "adnan2009", or "fitted" to pairs of
        magnitudes.
    pairs : DataFrame, optional
        For "fitted", a column for each scale, such as Mw and mb. By default, the events' own
        magnitudes.
    same_as : Mapping[str, str], optional
        The scale that each other magnitude type stands for, such as {"M": "Mw"}.

    Returns
    -------
    pandas.DataFrame
        The events with `mw`, the width `mw_rounding` of its rounding interval, and the scale
        `mw_from`.

    References
    ----------
    Asrurifak, M., Irsyam, M., Budiono, B., Triyoso, W. and Hendriyawan (2010). Development of
    spectral hazard map for Indonesia with a return period of 2500 years using probabilistic method.
    Civil Engineering Dimension 12(2).

    Examples
    --------
    >>> import pandas as pd, psha.catalog
    >>> events = pd.DataFrame({"magnitude": [5.0, 6.0], "magnitude_type": ["mb", "Mw"]})
    >>> psha.catalog.convert_magnitudes(events)["mw"].round(2).tolist()
    [5.13, 6.0]
    """
    check(conversion=conversion, pairs=pairs)
    account = Account("convert", events, ("magnitude", "magnitude_type"))
    events = account.events
    relabelled = events.assign(magnitude_type=_relabelled(events, same_as or {}))
    reported = magnitudes_by_scale(relabelled)
    account.provenance["magnitude_conversion"] = conversion
    if same_as:
        taken = (f"{label} as {scale}" for label, scale in same_as.items())
        account.provenance["magnitude_types"] = ", ".join(taken)
    own = _relations(conversion, reported if pairs is None else pairs, account)
    relations = {**CONVERSIONS[_FALLBACK], **own}

    scales, values = _chosen(relabelled, reported, relations)
    if "mb_NEIC" in relations and "agency" in events:
        scales = scales.mask((scales == "mb") & events["agency"].str.lower().isin(_NEIC), "mb_NEIC")

    mw, extrapolated = to_mw(values, scales, relations)
    half_step = _steps(values, scales) / 2
    high, low = (to_mw(values + side * half_step, scales, relations)[0] for side in (1, -1))
    rounding = np.minimum(np.abs(high - low), _WIDEST_ROUNDING)
    account.events = events.assign(mw=mw, mw_rounding=rounding, mw_from=scales)
    _drop_unconverted(account)
    if PROXY not in own:
        _check_proxies(account.events)
    counts = account.events["mw_from"].value_counts()
    for scale, count in zip(counts.index, counts, strict=True):
        how = "as reported" if scale == "Mw" else f"from {scale}"
        if scale == PROXY and scale not in own:
            how = "as their agency regressed it from another scale"
        elif scale != "Mw" and scale not in own:
            how += f" by {_FALLBACK}"
            account.provenance["magnitude_conversion"] += f", {scale} by {_FALLBACK}"
        beyond = np.count_nonzero(extrapolated & (scales == scale))
        outside = f", {beyond:,} of them beyond the relation's data" if beyond else ""
        account.note(f"{count:,} Mw {how}{outside}")
    return account.close()


def _chosen(
    events: pd.DataFrame, reported: pd.DataFrame, relations: Conversion
) -> tuple[pd.Series, pd.Series]:
    """The scale and value from which each event gets its Mw."""
    scales, values = scales_of(events), events["magnitude"].astype(float)
    measured = {"Mw", *relations} - {PROXY}
    for scale in OTHER_MAGNITUDES:
        better = reported[scale].notna() & (~scales.isin(measured) | (scale == "Mw"))
        if scale == PROXY:
            better |= scales.isin(_SATURATING) & (reported[PROXY] >= _SATURATED_MW)
        elif scale not in measured:
            continue
        scales, values = scales.mask(better, scale), values.mask(better, reported[scale])
    return scales, values


def _check_proxies(events: pd.DataFrame) -> None:
    if (count := (events["mw_from"] == PROXY).sum()) > _NOTABLE_PROXY_SHARE * len(events):
        warnings.warn(
            f"{count:,} of {len(events):,} events take an Mw that their agency regressed from "
            "another scale, such as Mw(mB); merge with a catalogue of measured Mw, such as "
            "Global CMT, or give their other magnitudes",
            HazardWarning,
            stacklevel=3,
        )


def _steps(values: pd.Series, scales: pd.Series) -> Floats:
    """The step to which each reported magnitude was rounded."""
    steps = np.zeros(len(values))
    for scale in scales.unique():
        rows = ((scales == scale) & np.isfinite(values)).to_numpy()
        reported = values.to_numpy()[rows]
        steps[rows] = rounding_steps(reported)
        if scale == "Mw" and (doubled := doubled_values(reported)).size:
            warnings.warn(
                f"about twice as many events as expected have Mw {', '.join(map(str, doubled))}, "
                "which biases a and b; if they were converted and then rounded to 0.1, give the "
                "magnitudes as first reported, or the converted ones to two decimals",
                HazardWarning,
                stacklevel=3,
            )
    return steps


def _relations(conversion: str, pairs: pd.DataFrame, account: Account) -> Conversion:
    if conversion != "fitted":
        return CONVERSIONS[conversion]
    fitted = fit_conversion(pairs)
    formulas = [_formula(scale, fit) for scale, fit in fitted.items()]
    for formula in formulas:
        account.note(formula)
    account.provenance["magnitude_conversion"] = "fitted: " + ", ".join(formulas)
    return {scale: [fit.relation] for scale, fit in fitted.items()}


def _regress(x: Floats, y: Floats, scale: str, gives: str) -> FittedRelation:
    """A parabola if it rises throughout and Schwarz's criterion prefers it; else a line."""
    line, parabola = np.polyfit(x, y, 1), np.polyfit(x, y, 2)
    squares = [float(np.sum((np.polyval(each, x) - y) ** 2)) for each in (line, parabola)]
    rises = np.all(np.polyval(np.polyder(parabola), [x.min(), x.max()]) > 0)
    curved = bool(rises and squares[0] > squares[1] * len(x) ** (1 / len(x)) + 1e-12)
    if line[0] <= 0.1:
        raise InputError(f"{gives} hardly rises with {scale} in their {len(x):,} pairs")
    # Rounded, so that the formula in the provenance is the one that was used.
    coefficients = tuple(float(each) for each in (parabola if curved else line).round(5))
    return FittedRelation(
        Relation(coefficients, float(x.min()), float(x.max()), gives),
        len(x),
        1 - squares[curved] / float(np.sum((y - y.mean()) ** 2)),
        float(np.sqrt(squares[curved] / (len(x) - len(coefficients)))),
    )


def _formula(scale: str, fit: FittedRelation) -> str:
    relation = fit.relation
    powers = [f" {scale}^2", f" {scale}", ""][-len(relation.coefficients) :]
    terms = (f"{each}{power}" for each, power in zip(relation.coefficients, powers, strict=True))
    return (
        f"{relation.gives} = {' + '.join(terms).replace('+ -', '- ')} ({fit.pairs} pairs from "
        f"{relation.low:g} to {relation.high:g}, R2 {fit.r_squared:.2f}, sigma {fit.sigma:.2f})"
    )


def _relabelled(events: pd.DataFrame, same_as: Mapping[str, str]) -> pd.Series:
    labels = events["magnitude_type"].fillna("")
    present = labels.unique().tolist()
    new: dict[str, str] = {}
    for label, scale in same_as.items():
        if magnitude_scale(scale) not in OTHER_MAGNITUDES:
            raise InputError(f"unknown scale '{scale}'; choose from {', '.join(OTHER_MAGNITUDES)}")
        alike = [label] if label in present else [p for p in present if p.lower() == label.lower()]
        if not alike:
            raise InputError(f"no magnitude has the type '{label}'; {suggestion(label, present)}")
        new |= dict.fromkeys(alike, scale)
    return labels.replace(new)


def _drop_unconverted(account: Account) -> None:
    events = account.events
    lost = events.loc[events["mw"].isna(), "mw_from"].value_counts()
    if lost.sum() > _NOTABLE_SHARE * len(events):
        kind = lost.index[0]
        message = f"{lost.iloc[0]:,} of {len(events):,} magnitudes have " + (
            f"the type '{kind}', for which there is no relation; say which scale it is the same "
            f"as (--same-as {kind}=Mw)"
            if kind
            else "no type; say which it is when you read the file (--magnitude-type Mw)"
        )
        if lost.sum() == len(events):
            raise InputError(message)
        warnings.warn(message, HazardWarning, stacklevel=3)
    for kind in lost.index[:10]:
        why = f"no relation for the magnitude type '{kind}'" if kind else "no magnitude type"
        account.drop(account.events["mw"].isna() & (account.events["mw_from"] == kind), why)
    account.drop(account.events["mw"].isna(), "no relation for other magnitude types")
    account.drop(account.events["mw"] > 10, "over Mw 10 once converted")
