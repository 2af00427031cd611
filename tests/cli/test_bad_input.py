"""Bad input exits 2 before any work, and says which file, which item and why."""

import pytest
from toy import Toy
from typer.testing import CliRunner

from psha.cli import app
from psha.runner.stages import Run


@pytest.fixture
def refused(tmp_path, monkeypatch):
    monkeypatch.setattr(Run, "execute", lambda *_, **__: pytest.fail("the work started"))
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        outcome = CliRunner().invoke(app, [str(argument) for argument in arguments])
        assert outcome.exit_code == 2, outcome.output
        assert outcome.stdout == ""
        return outcome.stderr

    return run


def put(*path):
    *keys, last, value = path

    def change(toy):
        item = vars(toy)
        for key in keys:
            item = item[key]
        item.pop(last) if value is None else item.__setitem__(last, value)

    return change


FAULT = ("tree", "fault_class", "fault")
THRUST = ("sources", "thrust")


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            put(*FAULT, "gmpes", {"BooreAtkinson2008": 0.9}),
            ["tree.toml", "fault_class.fault", "gmpes sum to 0.9,"],
        ),
        (put(*FAULT, "recurrence", "characteristic", 0.6), ["tree.toml", "recurrence sum to 0.94"]),
        (put(*FAULT, "mmax_shifts", 0, "weight", 0.4), ["tree.toml", "mmax_shifts sum to 1.1"]),
        (
            put(*FAULT, "gmpes", {"BooreAtkinson08": 1}),
            ["tree.toml", "did you mean 'BooreAtkinson2008'"],
        ),
        (put(*FAULT, "recurrence", {"charateristic": 1}), ["did you mean 'characteristic'"]),
        (
            put("tree", "grid_class", "deep", "mmax", 4.5),
            ["tree.toml", "deep", "mmax 4.5 is not above mmin 5"],
        ),
        (
            put(*THRUST, "slip_mm_year", 1),
            ["sources.toml", "fault 'thrust'", "did you mean 'slip_mm_yr'"],
        ),
        (put(*THRUST, "class", "faults"), ["sources.toml", "'thrust'", "did you mean 'fault'"]),
        (put(*THRUST, "mmax", 4.5), ["sources.toml", "'thrust'", "mmax 4.5 is under mmin 6.5"]),
        (put(*THRUST, "trace", [[-7, 110], [-7, 111]]), ["'thrust'", "trace (item 1)", "swapped"]),
        (put(*THRUST, "dip_direction", None), ["'thrust'", "needs a dip_direction"]),
        (put(*THRUST, "dip_direction", "E"), ["'thrust'", "runs along the trace"]),
        (put(*THRUST, "slip_mm_yr", "5"), ["slip_mm_yr", "valid number, not '5'"]),
        (put(*THRUST, "slip_mm_yr", float("nan")), ["slip_mm_yr"]),
        (put(*THRUST, "bottom_km", 0), ["bottom_km 0 is not below top_km 0"]),
        (put(*THRUST, "name", "vertical"), ["'vertical'", "has this name already"]),
        (
            put("sources", "interface", "mmax", 7.0),
            ["megathrust 'interface'", "not above mmin 7.1"],
        ),
        (put("sources", "interface", "slip_mm_yr", 9), ["'interface'", "either slip_mm_yr"]),
        (put("sources", "shallow", "cells", 3, "mmax", 4), ["'shallow'", "mmax 4, under mmin 5"]),
        (
            put("sources", "deep", "cells", 3, "annual_rate", -1),
            ["deep.csv", "line 5", "annual_rate '-1'"],
        ),
        (put("sources", "floating", "mesh_km", 0.01), ["'floating'", "the limit is"]),
        (
            put("sources", "floating", "magnitudes", "mmax", 4.0),
            ["'floating'", "mmax 4 is not above mmin 5"],
        ),
        (
            put("sources", "area", "outline", [[0, 0], [1, 1], [1, 0], [0, 1]]),
            ["area 'area'", "crosses itself"],
        ),
        (put("sites", 1, {"lon": -7, "lat": 110}), ["sites.csv", "line 3", "swapped"]),
        (
            put("sites", [{"lon": 110, "lat": -7, "vs30": 0.76}]),
            ["sites.csv", "vs30 '0.76' is outside"],
        ),
        (
            put("sites", [{"lon": 110, "lat": -7, "vs_3O": 300}]),
            ["sites.csv", "did you mean 'vs30'"],
        ),
        (put("hazard", "periods_s", [4.0]), ["job.toml", "Youngs1997Slab has no period 4 s"]),
        (put("hazard", "poes", [2]), ["job.toml", "poes", "write 2% as 0.02"]),
        (put("hazard", "period_s", [1]), ["job.toml", "did you mean 'periods_s'"]),
    ],
)
def test_a_bad_model(tmp_path, refused, command, change, words):
    toy = Toy(tmp_path)
    change(toy)
    message = refused(command, toy.write())
    assert [word for word in words if word not in message] == [], message


def test_swapped_coordinates_that_are_both_possible(tmp_path, refused):
    toy = Toy(tmp_path, "vertical").at(40.0, 10.0)
    toy.sources["vertical"]["trace"] = [[10, 39.5], [10, 40.5]]
    assert "are lon and lat swapped?" in refused("run", toy.write())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "missing/out.nc"], "there is no folder missing"),
        (["-o", "sites.csv/out.nc"], "cannot write"),
        (["-o", "."], "is a folder"),
        (["-o", "sites.csv"], "should end in .nc"),
        (["--threads", "0"], "threads"),
        (["--periods", "0,one"], "--periods"),
        (["--vs30", "20"], "vs30_m_s"),
        (["--sites", "nowhere.csv"], "nowhere.csv: cannot read"),
    ],
)
def test_bad_options(tmp_path, refused, arguments, words):
    assert words in refused("run", Toy(tmp_path, "thrust").write(), *arguments)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sources = [", "not valid TOML"),
        ("sources = []", "format_version = 1"),
        ("format_version = 2", "this release reads 1"),
        (
            'format_version = 1\nsources = ["source.toml"]\n'
            'logic_tree = "tree.toml"\nsites = "sites.csv"',
            "did you mean 'sources.toml'",
        ),
    ],
)
def test_a_bad_job_file(tmp_path, refused, text, words):
    job = Toy(tmp_path, "thrust").write()
    job.write_text(text)
    assert words in refused("check", job)


def test_a_misspelt_built_in_job(refused):
    assert "did you mean 'indonesia'" in refused("run", "indonisia")


def test_a_grid_past_the_limit(tmp_path, refused):
    grid = "format_version = 1\nwest = 0\neast = 90\nsouth = 0\nnorth = 80\nspacing_deg = 0.001"
    (tmp_path / "grid.toml").write_text(grid)
    assert "the limit is" in refused("run", Toy(tmp_path, "thrust").write(), "--sites", "grid.toml")
