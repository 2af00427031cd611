"""Pairing a reference's sites and columns with a stored result's."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from psha.arrays import Floats, Ints
from psha.errors import HazardWarning, InputError
from psha.io.netcdf.derived import with_maps, with_periods
from psha.io.netcdf.layers import has_names
from psha.io.netcdf.sampling import check_covered, covers, is_grid, sample
from psha.io.netcdf.stored_model import stored_places
from psha.sni import comparison
from psha.sni.comparison import Comparison, Counterpart
from psha.sni.map_values import MCE_RATE
from psha.sni.reference_file import Reference

# The boundary of classes B and C, as jobs put it.
_ROCK_M_S = (750.0, 800.0)
_PGA_PLATEAU_G = 0.6
_USUAL_RETURN_YEARS = (-50 / np.log(0.9), 1 / MCE_RATE)


class Pairing:
    """A reference's sites that a result covers. On a grid, the result is bilinear between nodes."""

    def __init__(self, result: xr.Dataset, reference: Reference, labels: tuple[str, str]) -> None:
        self._result, (self._ours, self._theirs) = result, labels
        self._reference = reference = self._located(reference)
        found = np.flatnonzero(~np.isnan(reference.lon))
        self._kept: Ints = found[covers(result, reference.lon[found], reference.lat[found])]
        if len(self._kept) == 0:
            try:
                check_covered(result, reference.lon[found], reference.lat[found])
            except InputError as error:
                raise InputError(f"{self._theirs}: no site can be compared: {error}") from None
        if n_outside := len(found) - len(self._kept):
            self._warn(f"{n_outside:,} of its {len(found):,} sites are not in {self._ours}")
        self._lon, self._lat = reference.lon[self._kept], reference.lat[self._kept]
        self._places = pd.DataFrame(
            {"name": np.array(reference.names, object)[self._kept], "lon": self._lon}
        ).assign(lat=self._lat)
        self._has_code_values = "sni_edition" in result.attrs
        if not self._has_code_values:
            self._check_rock()

    def values(self, kind: str | None, years: float | None, zone_pga_g: Floats) -> Comparison:
        tables, meanings = [], {}
        for column, values in self._reference.values.items():
            ours, theirs = self._counterpart(column, kind, years), values[self._kept]
            if ours.quantity in meanings:
                raise InputError(f"{self._theirs}: two columns hold {ours.quantity}")
            if column == "zone":
                theirs = np.append(np.nan, zone_pga_g)[np.nan_to_num(theirs).astype(int)]
            elif column == "pga" and kind is None and column not in self._reference.kinds:
                self._say_what_pga_is_taken_for(theirs)
            tables.append(self._places.assign(quantity=ours.quantity, ours=self._at_sites(ours)))
            tables[-1]["reference"], meanings[ours.quantity] = theirs, ours.meaning
        return self._summarised(pd.concat(tables, ignore_index=True), meanings)

    def curves(self, years: float | None) -> Comparison:
        """Compare rates at the reference's levels, and motions at `years`, or 475 and 2,475."""
        periods_s = sorted({curve.period_s for curve in self._reference.curves})
        rates = with_periods(self._result[["annual_rate"]], self._ours, periods_s)
        rates = sample(rates, self._lon, self._lat)
        levels_g, positions = rates["level"].values, {site: n for n, site in enumerate(self._kept)}
        rows, curves, meanings = [], [], {}
        for site, period_s, their_levels_g, their_rates in self._reference.curves:
            if site not in positions:
                continue
            place = self._places.to_dict("records")[positions[site]]
            own = rates["annual_rate"].sel(period=period_s).isel(site=positions[site]).values
            at_theirs = comparison.rates_at(their_levels_g, levels_g, own)
            columns = {"period_s": period_s, "level_g": their_levels_g, "ours": at_theirs}
            curves.append(pd.DataFrame(place | columns | {"reference": their_rates}))
            for return_years in [years] if years else _USUAL_RETURN_YEARS:
                what = comparison.uniform_hazard(period_s, return_years)
                ours_g = comparison.motion_at_g(levels_g, own, return_years)
                their_g = comparison.motion_at_g(their_levels_g, their_rates, return_years)
                rows.append(
                    place | {"quantity": what.quantity, "ours": ours_g, "reference": their_g}
                )
                meanings[what.quantity] = what.meaning
        table = pd.concat(curves, ignore_index=True)
        table["ratio"] = table["ours"] / table["reference"].where(table["reference"] > 0)
        return self._summarised(pd.DataFrame(rows), meanings)._replace(curves=table)

    def _located(self, reference: Reference) -> Reference:
        """Return the reference with a coordinate for every value.

        A grid is read at the result's own sites, and a bare name is looked up in the result.
        """
        result = self._result
        if reference.grid is not None and not is_grid(result):
            lon, lat = result["lon"].values, result["lat"].values
            inside = covers(reference.grid, lon, lat)
            if not inside.any():
                raise InputError(f"{self._theirs}: its grid holds none of {self._ours}'s sites")
            if not inside.all():
                self._warn(f"its grid misses {(~inside).sum():,} sites of {self._ours}")
            grid = reference.grid
            if "zone" in grid:  # Whole numbers are not interpolated.
                grid = grid.assign(zone=grid["zone"].fillna(0).astype(int))
            found = sample(grid, lon[inside], lat[inside])
            names = result["name"].values[inside] if has_names(result) else [""] * inside.sum()
            values = {name: found[name].values.astype(float) for name in reference.values}
            return replace(
                reference, lon=lon[inside], lat=lat[inside], names=list(names), values=values
            )
        if not np.isnan(reference.lon).all():
            return reference
        if has_names(result):
            listed = zip(*(result[key].values for key in ("name", "lon", "lat")), strict=True)
        else:
            places = stored_places(result) if is_grid(result) else []
            listed = zip(
                *([place[key] for place in places] for key in ("name", "lon", "lat")), strict=True
            )
        known: dict[str, set[tuple[float, float]]] = {}
        for name, east, north in listed:
            known.setdefault(str(name).casefold(), set()).add((east, north))
        points = [known.get(name.casefold(), set()) for name in reference.names]
        lacking = [name for name, at in zip(reference.names, points, strict=True) if len(at) != 1]
        cause = f"no one site or place of {self._ours} is named {', '.join(lacking[:8])}"
        if len(lacking) == len(points):
            raise InputError(f"{self._theirs}: gives no coordinates, and {cause}")
        if lacking:
            self._warn(cause)
        lon, lat = np.transpose([min(at) if len(at) == 1 else (np.nan, np.nan) for at in points])
        return replace(reference, lon=lon, lat=lat)

    def _check_rock(self) -> None:
        vs30_m_s = sample(self._result[["vs30"]], self._lon, self._lat)["vs30"].values.round(6)
        soil = vs30_m_s[(vs30_m_s < _ROCK_M_S[0]) | (vs30_m_s > _ROCK_M_S[1])]
        if len(soil):
            raise InputError(
                f"{self._ours}: has a Vs30 of {soil[0]:g} m/s at a site to compare, and official "
                "values are for rock of 760 m/s; compare a result of `psha sni map`"
            )

    def _counterpart(self, column: str, kind: str | None, years: float | None) -> Counterpart:
        stated = self._reference.kinds.get(column)
        if stated in comparison.KINDS:
            if kind not in (None, stated):
                raise InputError(f"{self._theirs}: says that {column} is {stated}, not {kind}")
            kind = stated
        try:
            return comparison.counterpart(column, kind, years, self._has_code_values)
        except InputError as error:
            raise InputError(f"{self._theirs}: {error}") from None

    def _say_what_pga_is_taken_for(self, their_g: Floats) -> None:
        messages = []
        if not self._reference.values.keys() & {"ss", "s1"}:
            messages.append(
                "pga is taken for the code's, at 2% in 50 years; if not, give its return period"
            )
        if not self._has_code_values and (n_capped := (their_g >= _PGA_PLATEAU_G).sum()):
            messages.append(
                f"at {n_capped:,} sites pga is on or over the code's plateau and may be capped, "
                f"while that of {self._ours} is not; `psha sni map` applies the cap"
            )
        for message in messages:
            warnings.warn(f"{self._theirs}: {message}", HazardWarning, stacklevel=2)

    def _at_sites(self, ours: Counterpart) -> Floats:
        if ours.variable is not None:
            if ours.variable not in self._result:
                raise InputError(f"{self._ours}: has lost its variable {ours.variable}")
            return sample(self._result[[ours.variable]], self._lon, self._lat)[ours.variable].values
        result = with_periods(self._result, self._ours, [ours.period_s])
        stored = np.isclose(result["return_period"].values, ours.return_period_years, rtol=1e-3)
        if stored.any():
            result = result.isel(poe=[stored.argmax()])
        else:
            result = with_maps(result, self._ours, [ours.return_period_years], None)
        return sample(result[["hazard_map"]], self._lon, self._lat)["hazard_map"].values.ravel()

    def _summarised(self, sites: pd.DataFrame, meanings: dict[str, str]) -> Comparison:
        given = sites[sites["reference"] > 0]
        usable = given[given["ours"].notna()].reset_index(drop=True)
        if usable.empty:
            raise InputError(f"{self._theirs}: no site has a value both here and in {self._ours}")
        if n_empty := len(sites) - len(given):
            self._warn(f"{n_empty:,} values are empty or 0, or lie beyond a curve's end")
        if n_unknown := len(given) - len(usable):
            self._warn(f"for {n_unknown:,} values {self._ours} has none")
        usable["ratio"] = usable["ours"] / usable["reference"]
        return Comparison(usable, comparison.summarise(usable, meanings))

    def _warn(self, cause: str) -> None:
        warnings.warn(f"{self._theirs}: left out: {cause}", HazardWarning, stacklevel=3)
