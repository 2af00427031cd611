"""What a reader must know before relying on a study."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from psha.hazard.spectrum_settings import used_gmpes
from psha.io.sites.hemispheres import mirrored_sites
from psha.io.text import printable
from psha.plotting.language import Language
from psha.site.study_results import Study
from psha.site_fields import BASIN_DEPTHS
from psha.sni.fault_warnings import of_faults

# The report's table leaves out a GMPE's limit if less of the hazard than this comes from beyond it.
NOTABLE_SHARE = 0.001
# Nearly every site has some hazard from outside the GMPEs' ranges, so only most of it is a warning.
_LARGE_SHARE = 0.5
# A GMPE with less of the hazard than this cannot move the motion by much.
_WEIGHTY_SHARE = 0.1
# The disaggregation is exact, and the curve is not. This gap in rate is about 4% in motion.
_CLOSURE_TOLERANCE = 0.1


def cautions(study: Study, words: Language) -> list[str]:
    """Return the warnings that could change a decision, most important first.

    Lesser remarks are in the report's body.
    """
    settings, hazard, found = study.job.settings, study.hazard, []
    for key, wrong in (
        ("above", hazard["hazard_map"].isnull()),
        ("zero", hazard["hazard_map"] == 0),
    ):
        if years := hazard["return_period"][wrong.any("period")].values.tolist():
            found.append(words(f"cautions.{key}", years=words.listed(map(words.number, years))))
    gmpes = used_gmpes(study.job).values()
    if not study.has_own_vs30:
        found.append(words("cautions.vs30", vs30=words.number(settings.vs30_m_s)))
    elif blind := _weighty(study, [gmpe.name for gmpe in gmpes if "vs30_m_s" not in gmpe.inputs]):
        found.append(words("cautions.no_site_term", gmpes=blind))
    found += of_faults(study.deciding_fault, study.near_faults, study.focus_years, words)
    found += [_of_step(study, step, words) for step in study.each_step]
    in_focus = share_outside_limits(study).sel(return_period=study.focus_years)
    if in_focus.sum("gmpe").max() > _LARGE_SHARE:
        leading = in_focus.max("period").to_series().nlargest(3)
        names = ", ".join(map(printable, leading.index[leading >= leading.max() / 4]))
        found.append(words("cautions.limits", gmpes=names, **_limit_fields(study, words)))
    if unverified := _weighty(study, [gmpe.name for gmpe in gmpes if gmpe.unverified]):
        found.append(words("cautions.unverified", gmpes=unverified))
    for depth in BASIN_DEPTHS:
        is_used = any(depth.name in gmpe.inputs for gmpe in gmpes)
        if getattr(settings, depth.name) is not None and not is_used:
            found.append(words("cautions.depth_unused", depth=depth.label))
    if (gap := closure(study)) > _CLOSURE_TOLERANCE:
        found.append(words("cautions.closure", gap=words.percent(gap)))
    if sets := study.result.attrs.get("branch_sets_not_covered"):
        found.append(words("cautions.collapsed", sets=printable(sets)))
    return found


def of_hemisphere(study: Study, words: Language) -> list[str]:
    """Return the page's first warning, if the site's latitude may have the wrong sign.

    The user was already warned when the site was read, before the work.
    """
    if len(mirrored_sites(study.job.sites)) == 0:
        return []
    return [words("cautions.at_sea", mirror=words.degrees(-study.place[1], "lat"))]


def remarks_on_gmpes(study: Study, words: Language) -> list[str]:
    """Return the report's remarks on GMPEs: those outside their ranges, unverified or without Vs30.

    Unlike a warning, a remark is made however little the GMPE weighs.
    """
    gmpes, found = used_gmpes(study.job).values(), []
    if (most := share_outside_limits(study).sum("gmpe").max().item()) >= NOTABLE_SHARE:
        found.append(words("limits.total", most=words.percent(most), **_limit_fields(study, words)))
    if study.scenarios is not None:
        outside = (study.scenarios["controlling"] > 0) & (study.scenarios["outside_limits"] != "")
        if names := np.asarray(study.scenarios["scenario"][outside]).tolist():
            found.append(words("limits.scenarios", sources="; ".join(map(words.name, names))))
    for key, names in (
        ("unverified", [gmpe.name for gmpe in gmpes if gmpe.unverified]),
        ("no_site_term", [gmpe.name for gmpe in gmpes if "vs30_m_s" not in gmpe.inputs]),
    ):
        if names:
            found.append(words(f"cautions.{key}", gmpes=", ".join(map(printable, names))))
    return found


def closure(study: Study) -> float:
    """Return the largest relative gap between a disaggregation's sum and its target rate."""
    found = study.disaggregation
    gaps = abs(found["annual_rate"] * found["return_period"] - 1).where(found["motion"] > 0, 0)
    return float(gaps.max())


def share_outside_limits(study: Study) -> xr.DataArray:
    """Return the hazard's share from outside the limits, by GMPE, period and return period."""
    found = study.disaggregation
    return (
        found["rate_outside_limits"] / found["annual_rate"].where(found["annual_rate"] > 0)
    ).fillna(0)


def step_fields(step: xr.Dataset, words: Language) -> dict[str, str]:
    return {
        "gmpes": printable(step["gmpes"].item()),
        "step": words.number(step["vs30"].item()),
        "side": words(f"steps.{step['side'].item()}"),
    }


def _of_step(study: Study, step: xr.Dataset, words: Language) -> str:
    focus = {"return_period": study.focus_years, "period": study.focus_periods_s}
    far_g, own_g = step["spectrum"].sel(focus).values, study.hazard["hazard_map"].sel(focus).values
    values = [
        words("steps.value", period=words.period(t), far=words.motion(far), own=words.motion(own))
        for t, far, own in zip(study.focus_periods_s, far_g, own_g, strict=True)
    ]
    fields = step_fields(step, words)
    fields |= {"years": words.years(study.focus_years), "values": words.listed(values)}
    if not study.has_own_vs30:
        return words("steps.brief", **fields)
    most = words.percent(abs(step["change"]).max().item())
    return words(
        "steps.caution", vs30=words.number(study.job.settings.vs30_m_s), most=most, **fields
    )


def _limit_fields(study: Study, words: Language) -> dict[str, str]:
    shares = share_outside_limits(study).sel(return_period=study.focus_years).sum("gmpe")
    by_period = [
        f"{words.percent(share)} ({words.period(period_s)})"
        for period_s, share in zip(study.focus_periods_s, shares.values, strict=True)
    ]
    return {"years": words.years(study.focus_years), "shares": words.listed(by_period)}


def _weighty(study: Study, names: Sequence[str]) -> str:
    """List these GMPEs as text, if together they matter at some period of the spectrum in focus."""
    shares = study.hazard["gmpe_share"].sel(return_period=study.focus_years)
    own = shares.isel(gmpe=np.isin(shares["gmpe"], names)).sum("gmpe")
    return ", ".join(map(printable, names)) if own.max() >= _WEIGHTY_SHARE else ""
