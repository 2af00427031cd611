"""Where a study's page, tables and results go, and writing them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from psha.errors import InputError
from psha.io.csv_out import write_csv
from psha.io.job.file_hashes import file_sha256
from psha.io.netcdf.paths import open_file
from psha.io.netcdf.writing import write_dataset
from psha.io.output import check_writable, replacing, writing_together
from psha.model.job import Job
from psha.model.sites import Sites
from psha.plotting.language import Language
from psha.site import study_tables
from psha.site.study_results import Study

PAGE_SUFFIXES = (".html", ".htm")
_OTHER_SUFFIXES = (".nc", ".csv", ".pdf", ".xlsx", ".json", ".toml", ".ini", ".png", ".txt")
_LONGEST_NAME = 60
_DIGITS = 7


class ReportFiles:
    """A report's files, checked to be writable. `output` is a folder, or the page itself."""

    def __init__(self, output: Path, job: Job) -> None:
        if output.suffix.lower() in PAGE_SUFFIXES:
            self.page, self.results, start = output, output.with_suffix(".nc"), f"{output.stem}_"
        else:
            self.page, self.results, start = output / "report.html", output / "results.nc", ""
            check_folder(output)
        self.tables = {
            name: self.page.with_name(f"{start}{name}.csv") for name in study_tables.NAMES
        }
        if self.page.parent.exists() or start:
            for path in (self.page, self.results, *self.tables.values()):
                check_not_an_input(path, job)
            # The user did not name this file, so only an earlier study's may be replaced.
            if self.results.exists() and not _is_a_study(self.results):
                raise InputError(
                    f"{self.results}: is no site study, and is kept; name another output"
                )

    def write(self, study: Study, language: Language) -> None:
        from psha.site.report.page import render_page

        frames = study_tables.study_tables(study)
        page = render_page(study, frames, language, {n: p.name for n, p in self.tables.items()})
        self.page.parent.mkdir(parents=True, exist_ok=True)
        with writing_together():
            write_dataset(study.dataset(), self.results)
            for name, frame in frames.items():
                write_csv(frame, self.tables[name], digits=10 if name == "site" else _DIGITS)
            with replacing(self.page) as partial:
                partial.write_text(page, encoding="utf-8")


def plan_reports(job: Job, output: Path | None, stem: str) -> tuple[list[ReportFiles], Path | None]:
    """Return the files of each site's report, and for several sites their summary table's path.

    Those of several lie in one folder, which by default is named after `stem`.
    """
    names = folder_names(job.sites)
    if len(names) == 1:
        return [ReportFiles(output or Path(names[0]), job)], None
    folder = output or Path(f"{safe_name(stem) or 'sites'}_reports")
    if folder.suffix.lower() in PAGE_SUFFIXES:
        raise InputError(f"{folder}: {len(names)} sites need a folder, and not one page")
    check_folder(folder)
    if folder.is_dir():
        check_not_an_input(folder / "summary.csv", job)
    return [ReportFiles(folder / name, job) for name in names], folder / "summary.csv"


def check_folder(folder: Path) -> None:
    """Raise unless the path is a folder, or could be made one. Nothing is made yet."""
    try:
        is_folder, exists = folder.is_dir(), folder.exists() or folder.is_symlink()
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror}") from error
    if not is_folder and (exists or folder.suffix.lower() in _OTHER_SUFFIXES):
        raise InputError(f"{folder}: the output should be a folder, or a page that ends in .html")
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot write: {nearest} is not a folder")
    check_writable(nearest / "report.html")


def check_not_an_input(path: Path, job: Job) -> None:
    """Raise unless the file can be written, and is none that the job was read from."""
    check_writable(path)
    if path.is_file() and file_sha256(path) in job.file_hashes.values():
        raise InputError(f"{path}: is an input, and is kept; name another output")


def _is_a_study(path: Path) -> bool:
    with suppress(OSError), open_file(path) as file:
        return any(name.startswith("disagg_") for name in file.variables)
    return False


def folder_names(sites: Sites) -> list[str]:
    """Return a folder name for each site, safe on any system, and numbered if there are several."""
    names: Sequence[str] = sites.names or [""] * len(sites)
    found = []
    for number, (name, lon, lat) in enumerate(zip(names, sites.lon, sites.lat, strict=True), 1):
        place = f"{abs(lon):g}{'EW'[int(lon < 0)]}_{abs(lat):g}{'NS'[int(lat < 0)]}"
        start = "site" if len(sites) == 1 else f"{number:0{len(str(len(sites)))}}"
        found.append(f"{start}_{safe_name(name) or place}")
    return found


def safe_name(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub("[^A-Za-z0-9]+", "-", plain)[:_LONGEST_NAME].strip("-")
