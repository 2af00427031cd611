"""The report's sections on the site, its curves and spectra, the code, and uncertainty."""

import numpy as np
import pandas as pd
import xarray as xr

from psha.hazard.spectrum_settings import used_gmpes
from psha.io.text import printable
from psha.plotting.language import MISSING
from psha.site.cautions import cautions, of_hemisphere, step_fields
from psha.site.report import bar_figures, map_figures, spectrum_figures
from psha.site.report.blocks import Items, Sheet, Table, Text
from psha.site.study_tables import ALL_CLASSES
from psha.site_fields import BASIN_DEPTHS
from psha.sni.fault_warnings import listed_faults
from psha.sni.procedure import Procedure
from psha.sni.site_factors import site_class

_NEAREST, _MOST_NEARBY, _MOST_SOURCES, _MOST_CURVE_ROWS = 8, 16, 10, 10
_CURVE_LEVELS_G = np.outer(10.0 ** np.arange(-8, 3), [1, 2, 5]).ravel()
_LEAST_SHARE, _NOTABLE_SOURCE = 0.005, 0.05
_CODE_VALUES = {
    "ss_g": "Ss (g)", "s1_g": "S1 (g)", "fa": "Fa", "fv": "Fv", "sms_g": "SMS (g)",
    "sm1_g": "SM1 (g)", "sds_g": "SDS (g)", "sd1_g": "SD1 (g)", "t0_s": "T0 (s)", "ts_s": "Ts (s)",
}  # fmt: skip


def summary(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("summary")
    sheet.say("summary.text")
    uhs_g = sheet.frames["uhs"].pivot(
        index="period_s", columns="return_period_years", values="motion_g"
    )
    sheet.tabulate(
        "uhs",
        "summary.table",
        [*sheet.headings("motion"), *map(words.number, uhs_g.columns.to_numpy())],
        (
            [words.period(t), *map(words.motion, np.ravel(uhs_g.loc[t]))]
            for t in study.focus_periods_s
        ),
        groups=[("", 1), (words("columns.return_period"), len(uhs_g.columns))],
    )
    scenarios = sheet.in_focus("disaggregation_scenarios").dropna(subset="mean_magnitude")
    causes = []
    for period_s, own in scenarios[scenarios["source_class"] != ALL_CLASSES].groupby("period_s"):
        top = own.sort_values("share").iloc[-1]
        causes.append(
            words(
                "summary.cause",
                period=words.period(float(str(period_s))),
                source_class=words.term("classes", top["source_class"]),
                share=words.percent(top["share"]),
                magnitude=words.fixed(top["mean_magnitude"], 1),
                km=words.fixed(top["mean_rrup_km"]),
            )
        )
    if causes:
        sheet.add(Items(causes, sheet.text("summary.causes")))
    if found := of_hemisphere(study, words) + cautions(study, words):
        sheet.add(Items(found, words("cautions.title"), "cautions"))


def site(sheet: Sheet, atlas: map_figures.Atlas) -> None:
    study, words, settings = sheet.study, sheet.words, sheet.study.job.settings
    sheet.start("site")
    how = "measured" if settings.vs30_measured else "inferred" if study.has_own_vs30 else "assumed"
    rows = [
        [words("site.lon"), words.degrees(study.place[0], "lon")],
        [words("site.lat"), words.degrees(study.place[1], "lat")],
        ["Vs30", words(f"site.{how}", vs30=words.number(settings.vs30_m_s))],
        [words("site.site_class"), site_class(settings.vs30_m_s)],
    ]
    for field in BASIN_DEPTHS:
        km = getattr(settings, field.name)
        depth = words("site.default_depth") if km is None else f"{words.number(km)} km"
        rows.append([field.label, depth])
    if any("backarc" in gmpe.inputs for gmpe in used_gmpes(study.job).values()):
        rows.append(
            [words("site.arc"), words("site.backarc" if settings.backarc else "site.forearc")]
        )
    sheet.tabulate("site", "site.table", [], rows, n_text_columns=2)
    _near_fault_rule(sheet)

    nearby = sheet.frames["nearby_sources"]
    if len(nearby):
        shares = sheet.in_focus("by_source")
        notable = nearby["source"].isin(shares["source"][shares["share"] >= _NOTABLE_SOURCE])
        listed = (nearby.index < _NEAREST) | (nearby["controlling"] > 0) | notable
        nearby = nearby[listed].head(_MOST_NEARBY)
    numbers = {name: row for row, name in enumerate(nearby["source"], 1)}
    nearest_km = list(nearby.get("rrup_km", []))
    sheet.draw(map_figures.location(study, atlas, numbers, nearest_km, words), "site.figure")
    if len(nearby):
        rows = [
            [
                str(numbers[each["source"]]),
                words.name(each["source"]),
                words.term("classes", each["source_class"]),
                words.fixed(each["magnitude"], 1),
                words.number(each["slip_mm_yr"], 3),
                words.fixed(each["rrup_km"], 1),
            ]
            for _, each in nearby.iterrows()
        ]
        headings = sheet.headings("number", "source", "source_class", "mmax", "slip", "rrup")
        sheet.tabulate("nearby_sources", "site.sources", headings, rows, n_text_columns=3)


def _near_fault_rule(sheet: Sheet) -> None:
    words, faults = sheet.words, sheet.study.near_faults
    sentences = [words("near_fault.rule"), words("near_fault.none")]
    if active := [fault for fault in faults if not fault.is_exempt]:
        sentences[1] = words("near_fault.active", faults=listed_faults(active, words))
    if exempt := [fault for fault in faults if fault.is_exempt]:
        sentences.append(words("near_fault.exempt", faults=listed_faults(exempt, words)))
    sheet.add(Text(" ".join(sentences)))


def curves(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("curves")
    sheet.say("curves.text")
    sheet.draw(spectrum_figures.curves(study, words), "curves.figure")
    rates = sheet.frames["hazard_curves"].pivot(
        index="level_g", columns="period_s", values="annual_rate"
    )
    rates = rates[study.focus_periods_s]
    is_round = np.isclose(rates.index.to_numpy()[:, None], _CURVE_LEVELS_G, rtol=1e-4, atol=0).any(
        axis=1
    )
    rates = rates[
        is_round & (rates.max(axis=1) > 0.01 / study.hazard["return_period"].max().item())
    ]
    sheet.tabulate(
        "hazard_curves",
        "curves.table",
        [*sheet.headings("level"), *map(words.period, study.focus_periods_s)],
        (
            [words.number(float(str(level_g)), 3), *map(words.rate, row)]
            for level_g, row in rates.tail(_MOST_CURVE_ROWS).iterrows()
        ),
    )


def uniform_hazard(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("uhs")
    sheet.say("uhs.text", longest=words.number(study.job.settings.periods_s[-1]))
    sheet.draw(spectrum_figures.uniform_hazard(study, words), "uhs.figure")
    _tabulate_spectra(sheet, study.hazard["hazard_map"], "uhs", "uhs.table")


def steps(sheet: Sheet) -> None:
    # Where the Vs30 is only assumed, the warning's few values will do.
    if sheet.study.steps is None or not sheet.study.has_own_vs30:
        return
    sheet.start("steps")
    sheet.say("steps.text")
    for step in sheet.study.each_step:
        fields = step_fields(step, sheet.words)
        _tabulate_spectra(sheet, step["spectrum"], "vs30_steps", "steps.table", **fields)


def _tabulate_spectra(
    sheet: Sheet, spectra_g: xr.DataArray, name: str, key: str, **fields: str
) -> None:
    words, uhs_g = sheet.words, spectra_g.to_series().unstack("return_period")
    years = uhs_g.columns.to_numpy()
    chances = [f"{words.number(100 * poe, 2)}%" for poe in -np.expm1(-50 / years)]
    headings = [f"{words.number(y)}\n({c})" for y, c in zip(years, chances, strict=True)]
    sheet.add(
        Table(
            sheet.text(key, **fields),
            sheet.file_names[name],
            [*sheet.headings("period"), *headings],
            sheet.by_period(uhs_g, words.motion),
            groups=[("", 1), (words("columns.return_period_and_chance"), len(chances))],
        )
    )


def code(sheet: Sheet) -> None:
    found, words = sheet.study.code, sheet.words
    sheet.start("code")
    if isinstance(found, str):
        sheet.say(found)
        return
    values, edition = sheet.frames["code_parameters"].iloc[0], int(found.attrs["edition"])
    if values["origin"] == "given":
        sheet.say("code.given_text", edition=edition, site_class=values["site_class"])
    else:
        text = words("code.ours_text", edition=edition, site_class=values["site_class"])
        sheet.add(Items([text], words("code.ours_title"), "cautions"))
    row = [words.fixed(values[name], 3) for name in _CODE_VALUES]
    row.append(words.number(values["tl_s"]) if "tl_s" in values else MISSING)
    key = "code.parameters_given" if values["origin"] == "given" else "code.parameters_ours"
    sheet.tabulate(
        "code_parameters", key, [*_CODE_VALUES.values(), "TL (s)"], [row], n_text_columns=0
    )
    procedure = Procedure.model_validate({"edition": edition})
    short, long = map(words.number, procedure.direction_factors)
    sheet.say("code.text", beta=words.number(procedure.beta), short=short, long=long)
    if "tl_s" in values and values["tl_origin"] == "assumed":
        sheet.say("code.tl", tl=words.number(values["tl_s"]))
    sheet.draw(spectrum_figures.code(found, words), "code.figure")
    spectra = sheet.frames["code_spectrum"].set_index("period_s")
    columns = [
        "site_uniform_hazard",
        "site_deterministic",
        "site_risk_targeted",
        "code_mce",
        "code_design",
    ]
    shown = spectra[[f"{name}_g" for name in columns]]
    shown = shown.assign(ratio=spectra["site_risk_targeted_g"] / spectra["code_mce_g"])
    rows = sheet.by_period(shown, *[words.motion] * len(columns), lambda r: words.fixed(r, 2))
    sheet.tabulate(
        "code_spectrum",
        "code.table",
        sheet.headings("period", *columns, "code_ratio"),
        # At period 0 these are the ends of spectra, and not the PGA that the code maps.
        ([period.replace("PGA", "0"), *rest] for period, *rest in rows),
        groups=[("", 1), (words("columns.this_site"), 3), (f"SNI 1726:{edition}", 2), ("", 1)],
    )


def fractiles(sheet: Sheet) -> None:
    study, words, attrs = sheet.study, sheet.words, sheet.study.result.attrs
    sheet.start("fractiles")
    sheet.say("fractiles.text")
    mantissa, _, power = attrs["tree_size"].partition("e+")
    size = words.number(float(mantissa), 12)
    if power:
        size += f" \N{MULTIPLICATION SIGN} {spectrum_figures.ten_to(power)}"
    if attrs["fractile_method"] == "sampled":
        sheet.say(
            "fractiles.sampled",
            size=size,
            count=words.fixed(float(attrs["trees_used"])),
            seed=attrs["seed"],
            median=words.percent(attrs["sampling_error_median"], 1),
            most=words.percent(attrs["sampling_error_max"], 1),
        )
    else:
        sheet.say(
            "fractiles.single" if attrs["tree_size"] == "1" else "fractiles.enumerated", size=size
        )
    sheet.draw(spectrum_figures.fractiles(study, words), "fractiles.figure")
    spectra = sheet.in_focus("fractile_spectra")
    shown = spectra.pivot(index="period_s", columns="fractile", values="motion_g")
    names = [f"{words.number(100 * fractile)}%" for fractile in shown.columns.to_numpy()]
    shown["mean"] = sheet.in_focus("uhs").set_index("period_s")["motion_g"]
    shown["error"] = spectra.groupby("period_s")["sampling_error_g"].max()
    sheet.tabulate(
        "fractile_spectra",
        "fractiles.table",
        [*sheet.headings("period"), *names, *sheet.headings("mean", "sampling_error")],
        sheet.by_period(shown, words.motion),
        groups=[("", 1), (words("columns.fractile"), len(names)), ("", 2)],
    )


def parts(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("parts")
    sheet.say("parts.text")
    sheet.draw(spectrum_figures.by_class(study, words), "parts.figure")

    def class_name(name: str) -> str:
        return words.term("classes", name)

    for name, keys, styles in (
        ("by_class", ["source_class"], [class_name]),
        ("by_source", ["source", "source_class"], [words.name, class_name]),
        ("by_gmpe", ["gmpe"], [printable]),
    ):
        shares = sheet.in_focus(name).pivot(index=keys, columns="period_s", values="share")
        shares = shares[study.focus_periods_s].dropna(how="all")
        shares = shares.iloc[np.argsort(-shares.max(axis=1).to_numpy(), kind="stable")]
        n_shown = len(shares)
        if name == "by_source":
            n_shown = min(int((shares.max(axis=1) >= _LEAST_SHARE).sum()), _MOST_SOURCES)
        rows = [
            [
                *(style(text) for style, text in zip(styles, row[: len(keys)], strict=True)),
                *_percents(sheet, row[len(keys) :]),
            ]
            for row in shares.head(n_shown).reset_index().to_numpy()
        ]
        if n_shown < len(shares):
            rest = words("parts.rest", count=words.fixed(len(shares) - n_shown))
            rows.append([rest, "", *_percents(sheet, shares.iloc[n_shown:].sum())])
        headings = [*sheet.headings(*keys), *map(words.period, study.focus_periods_s)]
        sheet.tabulate(name, f"parts.{name}", headings, rows, n_text_columns=len(keys))


def _percents(sheet: Sheet, shares: "pd.Series[float]") -> list[str]:
    return [sheet.words.percent(share, 1) for share in shares]


def tornado(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("tornado")
    if not (bars := bar_figures.tornado_bars(study, sheet.frames["tornado"], words)):
        sheet.say("tornado.none")
        return
    sheet.say("tornado.text")
    sheet.draw(bar_figures.tornado(bars, study.focus_periods_s, words), "tornado.figure")
    rows = []
    for name, bar in bars.items():
        motion_g = bar.pivot(index="branch", columns="period_s", values="motion_g")
        for number, branch in enumerate(bar["branch"].unique()):
            values = motion_g.loc[branch].reindex(study.focus_periods_s)
            label = words.branch(bar["branch_set"].iloc[0], branch)
            rows.append(["" if number else name, label, *map(words.motion, values)])
    mean_g = sheet.in_focus("uhs").set_index("period_s")["motion_g"][study.focus_periods_s]
    rows.append([words("columns.mean"), "", *map(words.motion, mean_g)])
    headings = [*sheet.headings("branch_set", "branch"), *map(words.period, study.focus_periods_s)]
    sheet.tabulate(
        "tornado", "tornado.table", headings, rows, n_text_columns=2, marked=[len(rows) - 1]
    )
