"""The report's sections on the earthquakes behind the hazard, and on the model."""

import json

import numpy as np
import pandas as pd

from psha.hazard.spectrum_settings import classes_of, used_gmpes
from psha.io.text import printable
from psha.site.cautions import NOTABLE_SHARE, closure, remarks_on_gmpes
from psha.site.report import bar_figures, map_figures, spectrum_figures
from psha.site.report.blocks import Items, Sheet
from psha.site.study_tables import ALL_CLASSES
from psha.site_fields import BASIN_DEPTHS

_LEAST_CLASS_SHARE = 0.001
_MOST_BRANCHES, _MOST_FILES = 12, 30
_UNITS = {"km": " km", "deg": "°", "s": " m/s"}


def disaggregation(sheet: Sheet, atlas: map_figures.Atlas) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("disaggregation")
    found = sheet.in_focus("disaggregation_scenarios")
    found = found[found["share"] >= _LEAST_CLASS_SHARE]
    if found.empty:
        sheet.say("disaggregation.none")
        return
    bins = json.loads(study.disaggregation.attrs["bins"])
    steps = {
        name: words.number(bins[name])
        for name in ("magnitude_step", "distance_step_km", "map_step_deg")
    }
    sheet.say("disaggregation.text", closure=words.percent(closure(study), 1), **steps)
    rows: list[list[str]] = []
    marked = []
    for period_s in study.focus_periods_s:
        for _, each in _total_first(found[found["period_s"] == period_s]).iterrows():
            is_all = each["source_class"] == ALL_CLASSES
            if is_all:
                marked.append(len(rows))
            name = words("parts.total") if is_all else words.term("classes", each["source_class"])
            row = [words.period(period_s) if is_all else "", name, words.percent(each["share"], 1)]
            for kind in ("mean", "mode"):
                styles = {"magnitude": 2, "rrup_km": 0, "epsilon": 2}
                row += [words.fixed(each[f"{kind}_{key}"], n) for key, n in styles.items()]
            rows.append([*row, words.percent(each["mode_share"], 1)])
    scenario = ["Mw", words("columns.rrup"), "ε"]
    sheet.tabulate(
        "disaggregation_scenarios",
        "disaggregation.table",
        [
            *sheet.headings("motion", "source_class", "share"),
            *scenario,
            *scenario,
            words("columns.share"),
        ],
        rows,
        groups=[("", 3), (words("columns.mean"), 3), (words("columns.mode"), 4)],
        n_text_columns=2,
        marked=marked,
    )
    files = ", ".join(sheet.file_names[name] for name in ("disaggregation", "disaggregation_map"))
    for first in range(0, len(study.focus_periods_s), bar_figures.MOST_PERIODS_A_FIGURE):
        periods_s = study.focus_periods_s[first : first + bar_figures.MOST_PERIODS_A_FIGURE]
        figure = bar_figures.disaggregation(study, periods_s, atlas, words)
        sheet.draw(figure, "disaggregation.figure", files=files, step=steps["map_step_deg"])


def conditional(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("cms")
    found = sheet.in_focus("conditional_spectra")
    found = found[found["source_class"] == ALL_CLASSES]
    if found.empty:
        sheet.say("disaggregation.none")
        return
    sheet.say("cms.text")
    sheet.draw(spectrum_figures.conditional(study, words), "cms.figure")
    given_s = found["conditioning_period_s"].unique()
    columns = [
        found[found["conditioning_period_s"] == each].set_index("period_s") for each in given_s
    ]
    sheet.tabulate(
        "conditional_spectra",
        "cms.table",
        sheet.headings("period", *["mean_g", "sigma"] * len(given_s)),
        sheet.by_period(
            pd.concat([each[["mean_g", "sigma_ln"]] for each in columns], axis=1),
            words.motion,
            lambda sigma: words.fixed(sigma, 2),
        ),
        groups=[("", 1), *((words("cms.given", period=words.period(each)), 2) for each in given_s)],
    )


def scenarios(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("scenarios")
    if (found := spectrum_figures.shown_scenarios(study)) is None:
        sheet.say("scenarios.none")
        return
    sheet.say("scenarios.text")
    nearby = sheet.frames["nearby_sources"].set_index("source").loc[found["scenario"].values]
    labels = [f"D{number}" for number in range(1, len(nearby) + 1)]
    rows = [
        [
            label,
            words.name(str(name)),
            words.term("classes", each["source_class"]),
            ", ".join(part.partition(" (")[0] for part in each["outside_limits"].split("; ")),
            words.fixed(each["magnitude"], 1),
            words.fixed(each["rrup_km"], 1),
        ]
        for label, (name, each) in zip(labels, nearby.iterrows(), strict=True)
    ]
    headings = [
        "",
        *sheet.headings("source", "source_class", "outside"),
        "Mw",
        words("columns.rrup"),
    ]
    sheet.tabulate("nearby_sources", "scenarios.sources", headings, rows, n_text_columns=4)
    sheet.draw(spectrum_figures.deterministic(study, found, words), "scenarios.figure")
    spectra = sheet.frames["scenario_spectra"].set_index("period_s")
    columns = [spectra[spectra["source"] == name][["median_g", "p84_g"]] for name in nearby.index]
    sheet.tabulate(
        "scenario_spectra",
        "scenarios.table",
        [*sheet.headings("period"), *["50%", "84%"] * len(labels)],
        sheet.by_period(pd.concat(columns, axis=1), words.motion),
        groups=[("", 1), *((label, 2) for label in labels)],
    )


def limits(sheet: Sheet) -> None:
    study, words = sheet.study, sheet.words
    sheet.start("limits")
    if remarks := remarks_on_gmpes(study, words):
        sheet.add(Items(remarks))
    everywhere, keys = sheet.frames["gmpe_limits"], ["gmpe", "input", "side", "value"]
    shares = sheet.in_focus("gmpe_limits").pivot(index=keys, columns="period_s", values="share")
    shares = shares[everywhere.groupby(keys)["share"].max().reindex(shares.index) >= NOTABLE_SHARE]
    if shares.empty:
        sheet.say("limits.none", least=words.percent(NOTABLE_SHARE, 1))
        return
    sheet.say("limits.text", least=words.percent(NOTABLE_SHARE, 1))
    rows, gmpes = [], used_gmpes(study.job)
    for (gmpe, name, side, value), *by_period in shares.itertuples():
        unit = _UNITS.get(name.rpartition("_")[2], "")
        end = f"{'<' if side == 'below' else '>'} {words.number(value)}{unit}"
        unchecked = "" if gmpes[gmpe].limits[name].verified else " *"
        breach = f"{words.term('inputs', name)} {end}{unchecked}"
        rows.append([printable(gmpe), breach, *(words.percent(share, 1) for share in by_period)])
    headings = [*sheet.headings("gmpe", "limit"), *map(words.period, study.focus_periods_s)]
    sheet.tabulate("gmpe_limits", "limits.table", headings, rows, n_text_columns=2)


def model(sheet: Sheet) -> None:
    study, words, job = sheet.study, sheet.words, sheet.study.job
    sheet.start("model")
    attrs = study.result.attrs
    count = words.fixed(len(job.sources))
    sheet.say("model.text", title=words.name(job.title), count=count, version=attrs["psha_version"])
    rows = []
    for name in classes_of(job):
        own = sheet.frames["logic_tree"].query("source_class == @name")
        reach = words("model.reach", km=words.number(job.logic_tree.classes[name].longest_reach_km))
        for number, (kind, branches) in enumerate(own.groupby("branch_set", sort=False)):
            listed = [
                f"{words.branch(str(kind), branch)} ({words.number(weight, 3)})"
                for branch, weight in zip(branches["branch"], branches["weight"], strict=True)
            ]
            if len(listed) > _MOST_BRANCHES:
                listed[_MOST_BRANCHES:] = ["\N{HORIZONTAL ELLIPSIS}"]
            label = f"{words.term('classes', name)} ({reach})"
            rows.append(
                [
                    "" if number else label,
                    words.term("branch_sets", str(kind)),
                    words.listed(listed),
                ]
            )
    headings = sheet.headings("source_class", "branch_set", "branches")
    sheet.tabulate("logic_tree", "model.tree", headings, rows, n_text_columns=3)
    files = sheet.frames["input_files"].head(_MOST_FILES).to_numpy().tolist()
    rows = [
        [words("model.everything"), attrs["input_sha256"]],
        *([printable(f), h] for f, h in files),
    ]
    headings = [words("columns.file"), "SHA-256"]
    sheet.tabulate(
        "input_files", "model.files", headings, rows, n_text_columns=2, marked=[0], kind="hashes"
    )
    credits = {
        printable(str(each["credits"])) for each in job.provenance.values() if "credits" in each
    }
    if credits:
        kept = [
            text for text in sorted(credits) if not any(text in other for other in credits - {text})
        ]
        sheet.add(Items(kept, words("model.credits"), "quoted"))


def assumptions(sheet: Sheet) -> None:
    words, settings = sheet.words, sheet.study.job.settings
    sheet.start("assumptions")
    sigmas = words.number(settings.truncation_sigma)
    cut = "untruncated" if settings.truncation_sigma >= 12 else settings.truncation_sides
    items = [
        words("assumptions.poisson"),
        words("assumptions.component"),
        words(f"assumptions.{cut}", sigmas=sigmas),
    ]
    items.append(words("assumptions.ground"))
    gmpes = used_gmpes(sheet.study.job).values()
    for field in BASIN_DEPTHS:
        name, label = field.name, field.label
        users = ", ".join(printable(gmpe.name) for gmpe in gmpes if name in gmpe.inputs)
        km = getattr(settings, name)
        key = "depth_unused" if not users else "depth_default" if km is None else "depth_given"
        items.append(
            words(f"assumptions.{key}", depth=label, gmpes=users, km=words.number(km or np.nan))
        )
    items += [words(f"assumptions.{key}") for key in ("between", "left_out", "responsibility")]
    sheet.add(Items(items))
    cited = {printable(gmpe.reference) for gmpe in gmpes if gmpe.reference}
    cited.add("Baker and Jayaram (2008), Earthquake Spectra 24(1), 299-317")
    sheet.add(Items(sorted(cited), words("assumptions.references"), "quoted"))


def _total_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Put the total before the classes, by falling share. A lone class's may round to above 1."""
    order = np.lexsort((-rows["share"], rows["source_class"] != ALL_CLASSES))
    return rows.iloc[order]
