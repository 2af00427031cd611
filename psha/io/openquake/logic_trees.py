"""NRML logic trees: their branch sets, and the GMPEs of each tectonic region."""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from psha.errors import suggestion
from psha.io.openquake.findings import Findings
from psha.gmpe.openquake.own_forms import PARKER_BASIN_CLASSES, name_with_arguments
from psha.io.openquake.gmpe_names import OPENQUAKE_GMPES
from psha.io.openquake.nrml import Element, parse_nrml, shares
from psha.io.text import read_text


@dataclass(frozen=True)
class Branch:
    id: str
    weight: float
    model: Element


def read_branch_sets(path: Path, findings: Findings) -> list[Element]:
    findings.files.append(path)
    tree = parse_nrml(read_text(path), path)
    if tree.tag != "logicTree":
        tree.fail(f"should hold a <logicTree>, not a <{tree.tag}>")
    found = []
    for child in tree.use("logicTreeID").all("logicTreeBranchingLevel", "logicTreeBranchSet"):
        if child.tag == "logicTreeBranchSet":
            found.append(child)
        else:
            found += child.use("branchingLevelID").all("logicTreeBranchSet")
            child.check_all_read(findings, deep=False)
    tree.check_all_read(findings, deep=False)
    if not found:
        tree.fail("has no <logicTreeBranchSet>")
    refuse_repeated([branch_set.use("branchSetID") for branch_set in found], "branchSetID")
    return found


def refuse_repeated(elements: Iterable[Element], attribute: str) -> None:
    seen = set()
    for element in elements:
        if (name := element.attributes.get(attribute)) and name in seen:
            element.fail(f"the {attribute} '{name}' is used twice")
        seen.add(name)


def read_branches(branch_set: Element, findings: Findings) -> list[Branch]:
    branches = branch_set.all("logicTreeBranch")
    weights = []
    for branch in branches:
        by_imt = [w for w in branch.all("uncertaintyWeight") if "imt" in w.attributes]
        for weight in by_imt:
            findings.unsupported(weight.use("imt").where, "weights that depend on the IMT")
        plain = [w for w in branch.all("uncertaintyWeight") if w not in by_imt]
        if len(plain) != 1:
            branch.fail(f"a branch needs one <uncertaintyWeight>, and has {len(plain)}")
        weights.append(plain[0].number())
    return [
        Branch(branch.get("branchID", ""), weight, branch.one("uncertaintyModel"))
        for branch, weight in zip(branches, shares(weights, branch_set, "weights"), strict=True)
    ]


def gmpe_name(text: str, where: str | Path, findings: Findings) -> str:
    """Our name for a class that is written as `Name`, or as `[Name]` and any arguments."""
    lines = [line.strip() for line in text.splitlines()]
    name, *arguments = [line for line in lines if line and not line.startswith("#")] or [""]
    name = name.strip("[]() ")
    if name not in OPENQUAKE_GMPES and not (arguments and name in PARKER_BASIN_CLASSES):
        hint = _slip_hint(name)
        findings.unsupported(where, f"the GMPE {name}{hint}")
    elif arguments:
        with findings.gathering():
            return name_with_arguments(name, arguments, where)
    return OPENQUAKE_GMPES.get(name, name)


def _slip_hint(name: str) -> str:
    """Suggest the GMPE that a misspelt name meant, but never another year or variant of it."""
    if close := difflib.get_close_matches(name, OPENQUAKE_GMPES, n=1, cutoff=0.9):
        known = close[0]
        if re.findall(r"\d", known) == re.findall(r"\d", name) and abs(len(known) - len(name)) < 2:
            return f"; did you mean '{known}'?"
    return ""


def read_gmpe_tree(
    path: Path, regions: Collection[str] | None, findings: Findings
) -> dict[str, dict[str, float]]:
    """The weighted GMPEs of the regions that have sources; of all regions, if those are unknown."""
    found: dict[str, dict[str, float]] = {}
    for branch_set in read_branch_sets(path, findings):
        with findings.gathering():
            region = branch_set.get("applyToTectonicRegionType")
            if region in found:
                branch_set.fail(f"the region '{region}' has a branch set already")
            findings.regions_with_gmpes.add(region)
            weights = found[region] = defaultdict(float)
            if branch_set.get("uncertaintyType") != "gmpeModel":
                branch_set.fail('a GMPE logic tree takes only uncertaintyType="gmpeModel"')
            if regions is not None and region not in regions:
                continue
            for branch in read_branches(branch_set, findings):
                weights[gmpe_name(branch.model.text, branch.model.where, findings)] += branch.weight
            branch_set.check_all_read(findings)
    for region in regions or ():
        if region not in found:
            hint = suggestion(region, found)
            findings.broken(f"{path}: has no GMPEs for the region '{region}'; {hint}")
    return {
        region: {name: min(weight, 1.0) for name, weight in weights.items() if weight > 0}
        for region, weights in found.items()
        if weights
    }
