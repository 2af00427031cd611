"""The command for deterministic scenarios."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from psha.cli.console import explaining_compilation, plain_failures, say
from psha.cli.options import (
    AsJson,
    JobName,
    Periods,
    Pictures,
    Threads,
    coordinate,
    numbers,
    option,
)
from psha.cli.site_options import sites_file, with_site_flags
from psha.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def register(app: typer.Typer) -> None:
    app.command()(with_site_flags(scenario))


def scenario(
    job: JobName = "indonesia",
    source: Annotated[
        list[str] | None, option("NAME", "A fault or megathrust; may be repeated.")
    ] = None,
    magnitude: Annotated[
        float | None, option("MW", "The rupture's Mw, or the Mw in place of a source's Mmax.")
    ] = None,
    epicentre: Annotated[
        str | None,
        option(
            "LON,LAT", "The epicentre of a rupture that you describe.", "--epicentre", "--epicenter"
        ),
    ] = None,
    depth: Annotated[float | None, option("KM", "The depth of the rupture's hypocentre.")] = None,
    strike: Annotated[
        float | None, option("DEG", "The rupture's strike; it dips to the right.")
    ] = None,
    dip: Annotated[float | None, option("DEG", "The rupture's dip from the horizontal.")] = None,
    rake: Annotated[float | None, option("DEG", "0 strike-slip, 90 reverse, -90 normal.")] = None,
    source_class: Annotated[
        str | None,
        option("NAME", "The class whose GMPEs the rupture takes, such as fault.", "--class"),
    ] = None,
    length: Annotated[
        float | None, option("KM", "The rupture's length; by default, from its magnitude.")
    ] = None,
    width: Annotated[
        float | None, option("KM", "The rupture's width down dip; by default, from its magnitude.")
    ] = None,
    *,
    where: dict[str, Any],
    as_map: Annotated[bool, typer.Option("--map", help="Make maps, not spectra at sites.")] = False,
    periods: Periods = None,
    max_distance: Annotated[
        float | None, option("KM", "The greatest distance; by default, that of the class.")
    ] = None,
    output: Annotated[
        Path | None,
        option("FILE", "CSV or NetCDF; a map is NetCDF, scenario.nc.", "--output", "-o"),
    ] = None,
    threads: Threads = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Median and 84th-percentile motion of the controlling faults, a named one, or your rupture."""
    with plain_failures():
        from psha.io.netcdf.opening import check_output
        from psha.io.netcdf.writing import NETCDF_SUFFIXES
        from psha.scenario.deterministic import scenario_map, scenario_spectra

        angles = {"strike_deg": strike, "dip_deg": dip, "rake_deg": rake}
        sizes = {"depth_km": depth, "length_km": length, "width_km": width}
        rupture = _rupture(magnitude, epicentre, {"class": source_class} | angles | sizes)
        what: dict[str, Any] = {
            "source": source or None,
            "magnitude": None if rupture else magnitude,
            "rupture": rupture,
            "periods_s": numbers("--periods", periods),
            "max_distance_km": max_distance,
            "threads": threads,
        }
        what, sites = what | where, sites_file(where)
        if as_map or "box_deg" in where or (sites is not None and sites.suffix.lower() == ".toml"):
            output = output or Path("scenario.nc")
            with explaining_compilation():
                found = scenario_map(job, output=output, pictures=pictures, **what)
            say(f"Wrote {output}{' and its pictures' if pictures else ''}.")
            _print_peaks(found, output, as_json)
            return
        if "spacing_deg" in where:
            raise InputError("--spacing: goes with --map")
        if output is not None:
            check_output(output, (".csv", *NETCDF_SUFFIXES), sites)
        with explaining_compilation():
            found = scenario_spectra(job, **what)
        _give_spectra(found, output, as_json)


def _rupture(
    magnitude: float | None, epicentre: str | None, others: dict[str, Any]
) -> dict[str, Any] | None:
    given = {key: value for key, value in others.items() if value is not None}
    if epicentre is None and not given:
        return None
    needed = {"--magnitude": magnitude, "--epicentre": epicentre}
    needed |= {
        f"--{key[: key.index('_')]}": others[key]
        for key in ("depth_km", "strike_deg", "dip_deg", "rake_deg")
    }
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise InputError(f"a rupture that you describe also needs {', '.join(missing)}")
    lon, lat = coordinate("--epicentre", epicentre or "")
    return given | {"magnitude": magnitude, "lon": lon, "lat": lat}


def _give_spectra(found: "xr.Dataset", output: Path | None, as_json: bool) -> None:
    from psha.io.csv_out import write_csv
    from psha.io.netcdf.writing import write_dataset
    from psha.io.sites.places import town_fields, town_line
    from psha.scenario import printing

    table = printing.scenario_table(found)
    if output is not None:
        if output.suffix.lower() == ".csv":
            write_csv(table, output)
        else:
            write_dataset(found, output)
        say(f"Wrote {output}.")
    town = town_fields(found["lon"], found["lat"])
    if as_json:
        print(json.dumps([row | town for row in table.to_dict("records")]))
        return
    if town:
        print(town_line(town), end="\n\n")
    print(printing.format_scenarios(table))


def _print_peaks(found: "xr.Dataset", output: Path, as_json: bool) -> None:
    from psha.plotting.labels import period_label

    peaks = {
        f"highest_{name}_g": found[name].max(["lat", "lon"]).values.tolist()
        for name in ("median", "p84")
    }
    periods_s = found["period"].values.tolist()
    if as_json:
        print(json.dumps({"output": str(output), "periods_s": periods_s} | peaks))
        return
    for period_s, median_g, p84_g in zip(periods_s, *peaks.values(), strict=True):
        print(f"{period_label(period_s)}: up to {median_g:.3f} g (median), {p84_g:.3f} g (84th)")
