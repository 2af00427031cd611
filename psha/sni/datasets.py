"""The code's map values as a dataset: a run's result on rock, with each step beside it.

Each variable says what it is in the attributes `quantity` (code, risk_targeted, uniform_hazard,
deterministic or risk_coefficient) and `component` (geometric_mean or maximum_direction).
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from psha.io.netcdf.selection import as_result
from psha.scenario.characteristic import Earthquake
from psha.sni.map_values import GOVERNS, LABELS, PERIODS_S, RISK_COEFFICIENTS, Steps
from psha.sni.procedure import Procedure

NOT_OFFICIAL = "computed by psha from its own model; not the official values of SNI 1726"


def code_dataset(
    run: xr.Dataset, found: dict[str, Steps], earthquakes: list[Earthquake], procedure: Procedure
) -> xr.Dataset:
    sites, in_g = run["vs30"], {key: run["hazard_map"].attrs[key] for key in ("units", "comment")}
    variables: dict[str, Any] = {}

    def add(name: str, values: Any, long_name: str, **attrs: Any) -> None:
        attrs = {"long_name": long_name, "units": "1", "grid_mapping": "spatial_ref"} | attrs
        variables[name] = (sites.dims, values.reshape(sites.shape), attrs)

    def add_motion(name: str, of: str, values: Any, long_name: str, quantity: str) -> None:
        component = "geometric_mean" if of == "pga" else "maximum_direction"
        kind = {"quantity": quantity, "component": component, "period_s": PERIODS_S[of]}
        add(name, values, long_name, **in_g, **kind)

    for name, steps in found.items():
        long_name = f"{LABELS[name]} by the rules of SNI 1726:{procedure.edition} (not official)"
        add_motion(name, name, steps.value_g, long_name, "code")
    for name, of in RISK_COEFFICIENTS.items():
        uniform_g, targeted_g = found[of].uniform_hazard_g, found[of].probabilistic_g
        ratio = np.divide(targeted_g, uniform_g, np.full(sites.size, np.nan), where=uniform_g > 0)
        long_name = f"{LABELS[name]}, risk-targeted over uniform-hazard {LABELS[of]}"
        add(name, ratio, long_name, quantity="risk_coefficient", period_s=PERIODS_S[of])
    for name, steps in found.items():
        label = LABELS[name]
        for quantity, values, words in (
            ("uniform_hazard", steps.uniform_hazard_g, "at 2% in 50 years"),
            ("risk_targeted", steps.probabilistic_g, "for 1% collapse in 50 years, before the cap"),
            ("deterministic", steps.deterministic_g, "of the strongest characteristic earthquake"),
        ):
            if (name, quantity) != ("pga", "risk_targeted"):
                add_motion(f"{name}_{quantity}", name, values, f"{label} {words}", quantity)
        flags = np.arange(len(GOVERNS), dtype=np.int8)
        add(
            f"{name}_governs",
            steps.governs.astype(np.int8),
            f"the step that gives {label}",
            flag_values=flags,
            flag_meanings=" ".join(GOVERNS),
        )
        add(
            f"{name}_earthquake",
            steps.controlling.astype(np.int32),
            f"the earthquake behind the deterministic {label}",
            comment="a position in the attribute characteristic_earthquakes; -1 is none",
        )

    listed = [{"name": each.name, "magnitude": each.magnitude} for each in earthquakes]
    attrs = run.attrs | {
        "comment": NOT_OFFICIAL,
        "sni_edition": np.int32(procedure.edition),
        "sni_procedure": procedure.model_dump_json(),
        "characteristic_earthquakes": json.dumps(listed),
    }
    kind = {"quantity": "uniform_hazard", "component": "geometric_mean"}
    run = run.assign(hazard_map=run["hazard_map"].assign_attrs(kind))
    return as_result(xr.Dataset(variables | dict(run.data_vars), run.coords, attrs))
