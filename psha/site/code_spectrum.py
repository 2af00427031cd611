"""The SNI 1726 spectrum of a site study, beside the site's own in the same terms."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from psha.errors import InputError
from psha.hazard.maps import crossings
from psha.hazard.spectrum_settings import has_period
from psha.hazard.variables import described, period_axis
from psha.model.job import Job
from psha.site_fields import ground_of
from psha.sni import site_factors, site_specific
from psha.sni.code_values import sni_map
from psha.sni.design_spectrum import DesignSpectrum, design_spectrum
from psha.sni.map_values import MCE_RATE, PERIODS_S
from psha.sni.procedure import Procedure

_PARAMETERS = {
    "ss": "g", "s1": "g", "fa": "1", "fv": "1", "sms": "g", "sm1": "g",
    "sds": "g", "sd1": "g", "t0": "s", "ts": "s", "tl": "s",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class CodeOptions:
    edition: int
    ss_g: float | None
    s1_g: float | None
    tl_s: float | None

    def __post_init__(self) -> None:
        if (self.ss_g is None) != (self.s1_g is None):
            raise InputError("give both Ss and S1, or neither")
        # Try stand-ins for the model's Ss and S1, so that a bad option is refused before the work.
        self._spectrum(self._given() or (1.0, 0.1), "SB")
        if self.tl_s is not None and self.edition == 2012:
            raise InputError("tl: the spectrum of the 2012 edition has no TL")

    def _given(self) -> tuple[float, float] | None:
        return None if self.ss_g is None or self.s1_g is None else (self.ss_g, self.s1_g)

    def _spectrum(self, rock_g: tuple[float, float], site_class: str) -> DesignSpectrum:
        return design_spectrum(*rock_g, site_class, edition=self.edition, tl_s=self.tl_s)

    def _procedure(self) -> Procedure:
        return Procedure.model_validate({"edition": self.edition})

    def rock_values(self, job: Job) -> tuple[float, float] | None:
        """Ss and S1 at a job's one site; None if its GMPEs lack the periods."""
        if self._given() or not all(has_period(job, each) for each in PERIODS_S.values()):
            return self._given()
        rock = ground_of(self._procedure().rock_vs30_m_s)
        settings = job.settings.model_copy(update=rock)
        mapped = sni_map(replace(job, settings=settings), edition=self.edition, threads=1)
        return float(mapped["ss"].item()), float(mapped["s1"].item())

    def comparison(
        self,
        job: Job,
        rock_g: tuple[float, float] | None,
        result: xr.Dataset,
        scenarios: xr.Dataset | None,
    ) -> xr.Dataset | str:
        """Return the code's and the site's spectra at the result's periods.

        If there is no code spectrum, return the key of the report's text that says why.
        """
        if rock_g is None:
            return "code.no_periods"
        try:
            spectrum = self._spectrum(rock_g, site_factors.site_class(job.settings.vs30_m_s))
        except InputError:
            if self._given():
                raise
            return "code.no_values"
        procedure, periods_s = self._procedure(), result["period"].to_numpy()
        curves, levels_g = result["annual_rate"].to_numpy(), result["level"].to_numpy()
        strongest_g = np.full(len(periods_s), np.nan)
        if scenarios is not None:
            strongest_g = scenarios["p84"].max("scenario").to_numpy()
        factors = site_specific.direction_factors(periods_s, procedure)
        spectra_g = {
            "mce": (spectrum.mce_g(periods_s), "the code's MCE-R spectrum"),
            "design": (spectrum.design_g(periods_s), "the code's design spectrum"),
            "site_uniform_hazard": (
                crossings(curves, levels_g, np.array([MCE_RATE])).motion_g[0, :, 0],
                "the site's spectrum at 2% in 50 years, geometric mean",
            ),
            "site_risk_targeted": (
                site_specific.risk_targeted_spectrum_g(
                    curves[..., 0], levels_g, periods_s, procedure
                ),
                "the site's risk-targeted spectrum, strongest direction, not capped",
            ),
            "site_deterministic": (
                factors * strongest_g,
                "the highest 84th percentile of the scenarios, strongest direction",
            ),
        }
        variables = {name: described("period", *each, "g") for name, each in spectra_g.items()}
        for name, units in _PARAMETERS.items():
            value = getattr(spectrum, name if units == "1" else f"{name}_{units}")
            if value is not None:
                variables[name] = described((), float(value), f"the code's {name.upper()}", units)
        attrs = {
            "edition": np.int32(spectrum.edition),
            "site_class": spectrum.site_class,
            "origin": "given" if self._given() else "this model, not the official values",
            "tl_origin": "given" if self.tl_s else "assumed",
        }
        return xr.Dataset(variables, period_axis(periods_s.tolist()), attrs)
