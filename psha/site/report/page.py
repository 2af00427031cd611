"""The report as one HTML file that needs no other, and no script."""

from collections.abc import Mapping
from importlib.resources import files

import jinja2
import pandas as pd

from psha.io.text import printable
from psha.plotting.language import Language
from psha.site.report import charts, hazard_sections, source_sections
from psha.site.report.blocks import Sheet
from psha.site.report.map_figures import Atlas
from psha.site.study_results import Study


def render_page(
    study: Study, frames: Mapping[str, pd.DataFrame], words: Language, file_names: Mapping[str, str]
) -> str:
    """Return the report's HTML. `file_names` are those of the tables' CSV files."""
    sheet, atlas = Sheet(study, frames, words, file_names), Atlas(study, words)
    with charts.report_style():
        hazard_sections.summary(sheet)
        hazard_sections.site(sheet, atlas)
        hazard_sections.curves(sheet)
        hazard_sections.uniform_hazard(sheet)
        hazard_sections.steps(sheet)
        hazard_sections.code(sheet)
        hazard_sections.fractiles(sheet)
        hazard_sections.parts(sheet)
        hazard_sections.tornado(sheet)
        source_sections.disaggregation(sheet, atlas)
        source_sections.conditional(sheet)
        source_sections.scenarios(sheet)
        source_sections.limits(sheet)
        source_sections.model(sheet)
        source_sections.assumptions(sheet)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    lon, lat = study.place
    town = ""
    if study.town:
        km = words.fixed(study.town["nearest_town_km"], 1)
        town = words("page.town", town=study.town["nearest_town"], km=km)
    return template.render(
        town=town,
        words=words,
        sections=sheet.sections,
        name=printable(study.name).strip(),
        place=words.listed([words.degrees(lat, "lat"), words.degrees(lon, "lon")]),
        vs30=words.number(study.job.settings.vs30_m_s),
        model=words.name(study.job.title),
        attrs=study.result.attrs,
    )
