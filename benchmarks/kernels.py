"""Each hot loop's speed and vector instructions: `python -m benchmarks.kernels` (x86-64 only).

It computes the national map on one thread, with a clock round each kernel.
"""

import os
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

# numba cannot show the assembly of code that it loaded from its cache.
_CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = _CACHE.name

import numba  # noqa: E402

import psha  # noqa: E402
from benchmarks.measure import publish  # noqa: E402
from psha.geo import cells, distances, sphere  # noqa: E402
from psha.hazard.fast import exceedance_rows, lattice, strike_groups, table_rows, tabulated  # noqa: E402

# Its module, its name, what it counts as one item, the items in a call, and the fewest cycles that
# an item could take with two 256-bit loads, one store and four vector operations a cycle.
KERNELS: list[tuple[Any, str, str, Callable[..., float], float]] = [
    (
        cells,
        "_bin_points",
        "cell in reach",
        lambda *a: _cells_in_reach(a[0][a[7].sites], *a[1:5]),
        3,
    ),
    (distances, "_nearest_patch", "patch", lambda *a: len(a[0]) // 33 * a[1] * len(a[3]), 3),
    (distances, "_across_strike", "rupture", lambda *a: a[3].size, 1),
    (strike_groups, "merge_ruptures", "rupture", lambda *a: a[1][0].size, 0.3),
    (lattice, "find_simplices", "group", lambda *a: len(a[0]), 4),
    (lattice, "look_up_corners", "corner", lambda *a: a[2].size, 4),
    (exceedance_rows, "_fill", "node and GMPE", lambda *a: len(a[2]) * len(a[6]), 120),
    (table_rows, "add_entries", "table row", lambda *a: a[2][-1], 5),
]


def _cells_in_reach(sites_xyz: Any, blocks: Any, spans: Any, _: Any, rule: Any) -> float:
    """Those of the blocks whose centres are."""
    near = sphere.length(sites_xyz[:, None] - blocks[:, :3]) <= rule[1]
    return float((near @ (spans[:, 1] - spans[:, 0])).sum())


def _four_cycles_each(n: int) -> int:
    x = 1
    for _ in range(n):
        x = x * x + 1
    return x


def main() -> None:
    spin: Any = numba.njit(_four_cycles_each)
    spin(1)
    started = time.thread_time()
    spin(10**8)
    hertz = 4e8 / (time.thread_time() - started)

    psha.run("indonesia", sites="grids/indonesia_cities.csv")
    seconds: dict[str, float] = defaultdict(float)
    items: dict[str, float] = defaultdict(float)

    def clocked(name: str, kernel: Any, count: Callable[..., float]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.thread_time()
            result = kernel(*arguments)
            seconds[name] += time.thread_time() - started
            items[name] += count(*arguments)
            return result

        return call

    compiled = {name: getattr(module, name) for module, name, *_ in KERNELS}
    for module, name, _, count, _ in KERNELS:
        setattr(module, name, clocked(name, compiled[name], count))
    vars(tabulated)["add_entries"] = table_rows.add_entries
    psha.run("indonesia", threads=1)

    table: list[list[object]] = [
        [
            "Kernel",
            "256-bit arithmetic instructions",
            "Seconds",
            "Cycles an item",
            "Floor (estimated)",
            "Item",
        ]
    ]
    for _, name, item, _, floor in KERNELS:
        assembly = next(iter(compiled[name].inspect_asm().values()))
        n_vector = len(re.findall(r"v(?:f\w+|add|sub|mul|div|min|max|sqrt)p[sd]\s.*ymm", assembly))
        cycles = seconds[name] * hertz / items[name]
        table.append([f"`{name}`", n_vector, f"{seconds[name]:.1f}", f"{cycles:.1f}", floor, item])
    publish("kernels", table)


if __name__ == "__main__":
    main()
