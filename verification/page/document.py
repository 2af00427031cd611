"""Puts the page together, from new sections and those that it already has."""

import multiprocessing
import re
import sys
import time
import warnings
from collections.abc import Callable, Collection
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from psha.errors import HazardWarning
from verification.openquake import SMALLEST_ANNUAL_PROBABILITY
from verification.openquake_program import PEER
from verification.page import (
    gmpe_section,
    model_sections,
    national_section,
    national_trees_section,
    peer_section,
    random_section,
    site_sections,
    suite_sections,
)
from verification.page.text import FAILS, Section, Setting, power, table, table_row

SECTIONS: dict[str, tuple[str, Callable[[Setting], Section]]] = {
    "random": ("Random jobs", random_section.build),
    "gmpes": ("Ground-motion models", gmpe_section.build),
    "peer": ("PEER cases", peer_section.build),
    "disaggregation": ("Disaggregation", site_sections.peer_disaggregation),
    "yardstick": ("The Indonesian yardstick", model_sections.yardstick),
    "trees": ("The national GMPE trees", national_trees_section.build),
    "nsha18": ("NSHA18", model_sections.nsha18),
    "small": ("Small models", model_sections.small_models),
    "fractiles": ("Fractiles", site_sections.fractile_curves),
    "unchanged": ("OpenQuake test jobs", suite_sections.unchanged),
    "swapped": ("Test jobs with swapped GMPEs", suite_sections.swapped),
    "national": ("The built-in model in OpenQuake", national_section.build),
}
# Jobs with few sites keep only one core busy.
_SECTIONS_AT_ONCE = 2

_OPENING = """\
# Verification

This page compares psha with other programs. A difference is a share of the reference's value, and
a gate is the limit that a check must meet. "Exact" is the path that integrates rupture by rupture,
and "fast" is the default path, which uses tables. [One command](#regenerating-this-page) writes the
whole page; do not edit it."""

_NOT_VERIFIED = f"""\
## What is not verified

- **Whether the hazard is right.** This page shows that programs agree on the same inputs. It tests
  neither the built-in sources nor the GMPEs against recorded shaking;
  [indonesia-model.md](indonesia-model.md) has the model's own checks and limits.
- **The papers.** Only the regional GMPEs' coefficients were checked against print, so an error that
  the reference programs share would pass. [gmpes.md](gmpes.md#verification) lists the terms that no
  table covers.
- **PEER's own acceptance.** Its consensus curves and acceptance band were not available. Only
  Sets 1 and 2 are run.
- **Annual probabilities under {power(SMALLEST_ANNUAL_PROBABILITY)}**, which no gate on a curve \
with sigma covers.
- **OpenQuake's defaults where we differ on purpose**: its point-source shortcuts, sampled trees,
  and means of large probabilities ([openquake.md](openquake.md#where-we-differ-on-purpose)). Only
  {PEER} was run, and its fractiles only on small trees.
- **The whole built-in model in OpenQuake.** Only its parts near a few cities were run there.
- **Whatever is refused.** A refused job shows only that no wrong answer is given.
- **An outside review.** The jobs, the gates and the comparisons are this project's own."""

_REGENERATING = f"""\
## Regenerating this page

```
python -m verification [--reference DIR] [--openquake PYTHON] [--only SECTION ...]
```

Run the command in a checkout. It exits with status 1 if a check fails its gate.
[Reference data](reference-data.md) says where each file that it reads is published.

| Option | Meaning |
|---|---|
| `--reference` | The folder that holds `verify/`, the other programs' tables and curves, which \
are not in this repository. Default: `PSHA_REFERENCE_DATA`, or else `../shared`. |
| `--openquake` | A Python that has {PEER}. Default: one is installed under `.peer/`. OpenQuake \
runs as a separate program, and none of its files is copied here. |
| `--only` | Recompute these sections and keep the text of the rest: \
{", ".join(f"`{name}`" for name in SECTIONS)}. |

OpenQuake's answers to jobs are kept in `.peer/answers` (or `PSHA_PEER_ANSWERS`), under a hash of
the job's files and OpenQuake's version, so only the first run waits for them. Ours are never
kept."""


def write(setting: Setting, only: Collection[str]) -> list[str]:
    """Recompute the sections in `only`; return the summary's rows that fail, kept ones too."""
    page = setting.docs / "verification.md"
    stored = page.read_text(encoding="utf-8") if page.exists() else ""
    kept = {
        name: found[0].strip()
        for name, (title, _) in SECTIONS.items()
        if name not in only
        and (found := re.search(rf"(?ms)^## {re.escape(title)}\n.*?(?=^## )", stored))
    }
    with ProcessPoolExecutor(_SECTIONS_AT_ONCE, multiprocessing.get_context("spawn")) as pool:
        built = {name: pool.submit(_build, name, setting) for name in SECTIONS if name not in kept}
    summary, bodies = [], []
    for name, (title, _) in SECTIONS.items():
        link = f"](#{title.lower().replace(' ', '-')})"
        if name in kept:
            summary += [row for row in stored.splitlines() if row[:3] == "| [" and link in row]
            bodies.append(kept[name])
        else:
            checks, blocks = built[name].result()
            summary += [table_row([f"[{check.name}{link}", *check[1:]]) for check in checks]
            bodies.append("\n\n".join([f"## {title}", *blocks]))
    header = table(["Check", "Reference", "Size", "Worst difference", "Gate", "Result"], [])
    parts = [_OPENING, "\n".join([header, *summary]), *bodies, _NOT_VERIFIED, _REGENERATING]
    page.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return [row for row in summary if FAILS in row]


def _build(name: str, setting: Setting) -> Section:
    warnings.simplefilter("ignore", HazardWarning)
    title, build = SECTIONS[name]
    start = time.perf_counter()
    section = build(replace(setting, scratch=setting.scratch / name))
    print(f"{title}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return section
