"""Which of OpenQuake's calculations a job is, and what we compute for it."""

import re

from psha.io.openquake import keys
from psha.io.openquake.findings import Findings, Unsupported
from psha.io.openquake.ini import Ini
from psha.io.openquake.nrml import IGNORED_THERE_TOO

_VERSION = (3, 26)
_UNTRUNCATED_SIGMA = 99.0
_TRUNCATIONS = ("truncation_level_between", "truncation_level_within")


def is_event_based(ini: Ini) -> bool:
    return ini.values.get("calculation_mode") == "event_based"


def check_calculation(ini: Ini, findings: Findings) -> None:
    if is_event_based(ini):
        _check_simulation(ini, findings)
    elif (mode := ini.get("calculation_mode")) == "classical":
        for key in sorted(ini.values.keys() & keys.OF_SIMULATIONS):
            findings.ignored(IGNORED_THERE_TOO, key)
    else:
        findings.unsupported(ini.path, f"calculation_mode = {mode}")
    key = "number_of_logic_tree_samples"
    if key in ini and ini.number(key):
        findings.note(f"{key} = {ini.get(key)}: the exact mean is computed in place of a sample's")
    version = ini.values.get("minimum_engine_version", "")
    if tuple(map(int, re.findall(r"\d{1,9}", version)[:2])) > _VERSION:
        findings.unsupported(ini.path, f"minimum_engine_version = {version[:60]}, after 3.26")


def _check_simulation(ini: Ini, findings: Findings) -> None:
    for key in sorted(filter(ini.is_on, keys.OF_SIMULATIONS)):
        findings.unsupported(ini.path, f"{key} in an event-based job")
    findings.note(
        "calculation_mode = event_based: no ruptures or ground-motion fields are simulated; this "
        "run gives the classical hazard that the simulation converges to"
    )
    if ini.is_on("minimum_intensity"):
        findings.note(
            "minimum_intensity is not applied: below it, OpenQuake's simulated curves are too low"
        )


def read_truncation(ini: Ini, findings: Findings) -> float:
    """The number of standard deviations at which ground motion is truncated."""
    if not is_event_based(ini):
        given_apart = [key for key in _TRUNCATIONS if key in ini]
        for key in given_apart:
            findings.ignored(IGNORED_THERE_TOO, key)
        if given_apart and "truncation_level" not in ini:
            findings.note("without truncation_level, ground motion is not truncated")
            return _UNTRUNCATED_SIGMA
        return ini.number("truncation_level")
    between, within = (ini.number(k if k in ini else "truncation_level") for k in _TRUNCATIONS)
    if between != within:
        raise Unsupported(ini.path, f"{' and '.join(_TRUNCATIONS)} that differ")
    # From five standard deviations up, no simulation could tell the two ways apart.
    if 0 < within < 5:
        findings.note(
            f"the total residual is truncated at {within:g} sigma; OpenQuake's simulation truncates"
            " the between-event and within-event terms apart, so its rarest motions are stronger"
        )
    return within
