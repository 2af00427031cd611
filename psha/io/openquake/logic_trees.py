"""NRML logic trees: their branch sets, and the GMPEs of each tectonic region."""

import ast
import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from psha.errors import InputError, suggestion
from psha.gmpe import called_gmpe
from psha.gmpe.mixture import Mixture, unmixed
from psha.gmpe.openquake import installation
from psha.gmpe.openquake.instantiation import borrow
from psha.gmpe.openquake.notation import Call, class_name, parse_call, spelt
from psha.gmpe.openquake.own_forms import has_own_form
from psha.io.job.final_checks import period_problems
from psha.io.openquake.findings import Findings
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


def gmpe_name(text: str, where: str | Path, findings: Findings, folder: Path = Path()) -> str:
    """Our name for a class that is written as `Name`, or as `[Name]` and any arguments.

    Its GMPE, unless that is refused, is then in `findings.gmpes`. Files are relative to `folder`.
    """
    name = class_name(text)
    try:
        call = parse_call(text)
        own = findings.own_gmpes.get(str(call).lower())
        gmpe = own if own and not has_own_form(call) else called_gmpe(call, folder)
    except InputError as error:
        findings.broken(f"{where}: the GMPE {name}: {error}")
        return name
    if gmpe is None:
        findings.unsupported(where, _lacking(call))
        if not installation.is_installed():
            findings.remedy(installation.HOW_TO_INSTALL)
        return name
    is_one_of_ours = not (own or gmpe.openquake_version or isinstance(gmpe, Mixture))
    if is_one_of_ours and period_problems([gmpe], findings.periods_s):
        # OpenQuake extends a few models to longer periods than their authors did.
        with suppress(InputError):
            theirs = borrow(call._replace(branch=1), folder)
            if theirs and not period_problems([theirs], findings.periods_s):
                gmpe = theirs
    findings.gmpes[gmpe.name] = gmpe
    return gmpe.name


def gmpe_weights(weights: Mapping[str, float], findings: Findings) -> dict[str, float]:
    """The branches that have weight, with each mixture of GMPEs replaced by its own branches."""
    for name in weights:
        if isinstance(mixture := findings.gmpes.get(name), Mixture):
            findings.note(
                f"{name} mixes the probabilities of {len(mixture.branches)} distributions, which "
                "become branches here: the mean is the same, and fractiles may be wider"
            )
    shared, branches = unmixed(weights, findings.gmpes)
    findings.gmpes |= branches
    return {name: weight for name, weight in shared.items() if weight > 0}


def _lacking(call: Call) -> str:
    if not has_own_form(call):
        return f"the GMPE {call.name}{_slip_hint(call.name)}"
    listed = ", ".join(f"{key} = {value}" for key, value in call.arguments.items())
    return f"arguments to the GMPE {call.name} ({listed})"


def _with_attributes(model: Element) -> str:
    """NRML 0.4 gives a class's arguments as attributes, whose text need not be in quotes."""
    lines = [model.text]
    for key in model.attributes:
        value: object = model.get(key)
        with suppress(SyntaxError, ValueError):
            value = ast.literal_eval(model.get(key))
        lines.append(f"{key} = {spelt(value)}")
    return "\n".join(lines)


def _slip_hint(name: str) -> str:
    """Suggest the GMPE that a misspelt name meant, but never another year or variant of it."""
    names = [*OPENQUAKE_GMPES, *installation.classes()]
    if close := difflib.get_close_matches(name, names, n=1, cutoff=0.9):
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
                text, where = _with_attributes(branch.model), branch.model.where
                weights[gmpe_name(text, where, findings, path.parent)] += branch.weight
            branch_set.check_all_read(findings)
    for region in regions or ():
        if region not in found:
            hint = suggestion(region, found)
            findings.broken(f"{path}: has no GMPEs for the region '{region}'; {hint}")
    return {region: gmpe_weights(weights, findings) for region, weights in found.items() if weights}
