"""Each hot loop's speed and vector instructions: `python -m benchmarks.kernels` (x86-64 only).

It computes the national map on one thread, with a clock round each kernel.
"""

import inspect
import os
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

# numba cannot show the assembly of code that it loaded from its cache.
_CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = _CACHE.name

import numba  # noqa: E402
import numpy as np  # noqa: E402

import psha  # noqa: E402
from benchmarks.measure import publish  # noqa: E402
from psha.geo import cells, distances, sphere  # noqa: E402
from psha.hazard.fast import exceedance_rows, lattice, strike_groups, table_rows, tabulated  # noqa: E402


class Kernel(NamedTuple):
    """A hot loop, and how its work is counted.

    Attributes:
        item: What it counts as one item.
        n_items: The items in a call, from the call's arguments as attributes.
        floor: The fewest cycles that an item could take with two 256-bit loads, one store and
            four vector operations a cycle.
    """

    module: Any
    name: str
    item: str
    n_items: Callable[[Any], float]
    floor: float


def _cells_in_reach(call: Any) -> float:
    """The cells of the blocks whose centres are in reach."""
    to_blocks_km = sphere.length(call.sites_xyz[call.out.sites, None] - call.blocks[:, :3])
    return float(((to_blocks_km <= call.integration.reach_km) @ np.diff(call.spans)).sum())


def _patches(call: Any) -> float:
    n_rows = len(call.patches) // distances._N_PROPERTIES
    return float(n_rows * call.n_columns * len(call.sites_xyz))


KERNELS = [
    Kernel(cells, "_bin_points", "cell in reach", _cells_in_reach, 3),
    Kernel(distances, "_nearest_patch", "patch", _patches, 3),
    Kernel(distances, "_across_strike", "rupture", lambda call: call.out.size, 1),
    Kernel(strike_groups, "merge_ruptures", "rupture", lambda call: call.km.rrup.size, 0.3),
    Kernel(lattice, "find_simplices", "group", lambda call: len(call.keys), 4),
    Kernel(lattice, "look_up_corners", "corner", lambda call: call.moves.size, 4),
    Kernel(
        exceedance_rows,
        "_fill",
        "node and GMPE",
        lambda call: len(call.shares) * len(call.rows),
        120,
    ),
    Kernel(table_rows, "add_entries", "table row", lambda call: call.ends[-1], 5),
]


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
        parameters = inspect.signature(kernel.py_func).parameters

        def call(*arguments: Any) -> Any:
            started = time.thread_time()
            result = kernel(*arguments)
            seconds[name] += time.thread_time() - started
            items[name] += count(SimpleNamespace(**dict(zip(parameters, arguments, strict=True))))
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
