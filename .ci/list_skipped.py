"""Say which tests were skipped, and why: `python .ci/list_skipped.py JUNIT.xml`."""

import sys
from collections import Counter, defaultdict
from xml.etree import ElementTree


def summary(junit_file: str) -> str:
    """The skipped tests of pytest's report, counted by reason and module."""
    modules_by_reason: dict[str, Counter[str]] = defaultdict(Counter)
    cases = list(ElementTree.parse(junit_file).iter("testcase"))
    for case in cases:
        skipped = case.find("skipped")
        if skipped is not None and skipped.get("type") != "pytest.xfail":
            # A module that is skipped whole is reported under its name, with no class.
            module = case.get("classname") or case.get("name", "")
            modules_by_reason[skipped.get("message", "")][module] += 1
    n_skipped = sum(modules.total() for modules in modules_by_reason.values())
    lines = [f"Skipped: {n_skipped} of {len(cases)} tests."]
    for reason, modules in modules_by_reason.items():
        lines.append(f"  {reason}")
        lines += [f"    {count:4} in {module}" for module, count in sorted(modules.items())]
    if any("reference data" in reason for reason in modules_by_reason):
        lines.append("docs/reference-data.md says where the reference data is published.")
    return "\n".join(lines)


if __name__ == "__main__":
    print(summary(sys.argv[1]))
