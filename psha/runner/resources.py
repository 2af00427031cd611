"""Refusing a job that the memory or the disk could not hold, before it starts."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from psha.errors import InputError
from psha.hazard.fast.tabulated import TABLE_CACHE_BYTES
from psha.model.job import Job
from psha.runner.checkpoint import checkpoint_file

# Measured on the national model: prepared sources and slabs, and each site's place in the tiling.
_BASE_BYTES, _SITE_BYTES = 150e6, 70
_TABLE_BYTES_PER_SITE = 200e3


def check_resources(job: Job, output: Path | None, threads: int) -> None:
    """Refuse a run of the mean hazard that the memory or the disk could not hold."""
    settings, n_sites = job.settings, len(job.sites)
    curve_bytes = 8 * n_sites * len(settings.periods_s) * len(settings.levels_g)
    map_bytes = 8 * n_sites * len(settings.periods_s) * len(settings.poes)
    size = (
        f"{n_sites:,} sites x {len(settings.periods_s)} periods x {len(settings.levels_g)} levels"
    )
    # Many values of Vs30 evict tables from the cache, and the allocator keeps some freed memory.
    turnover = 1.5 if np.ptp(job.site_condition("vs30_m_s")) == 0 else 4
    table_bytes = min(threads * turnover * TABLE_CACHE_BYTES, n_sites * _TABLE_BYTES_PER_SITE)
    other_bytes = _BASE_BYTES + table_bytes + n_sites * _SITE_BYTES + map_bytes
    check_room(job, size, curve_bytes + map_bytes, other_bytes, output)


def check_room(
    job: Job, what: str, tile_bytes: float, other_bytes: float, output: Path | None
) -> None:
    """Refuse work that needs more disk or memory than is free.

    The tiles' values go to disk if there is an output. Everything else is held in memory.
    """
    if output is not None:
        # The finished tiles and the result are both on disk at the end.
        needed, free = 2 * tile_bytes + 2e6, shutil.disk_usage(output.resolve().parent).free
        with suppress(OSError, AttributeError):
            free += 512 * checkpoint_file(output).stat().st_blocks
        if needed > free:
            raise InputError(
                f"{output}: {what} need about {_gb(needed)} of disk, and {_gb(free)} is free; "
                "use fewer sites, periods or levels"
            )
    needed = other_bytes if output else other_bytes + tile_bytes
    if needed > (free := available_memory_bytes()):
        advice = "give an output file, or use" if tile_bytes and not output else "use"
        raise InputError(
            f"{job.title}: {what} need about {_gb(needed)} of memory, and {_gb(free)} is "
            f"available; {advice} fewer sites, periods or threads"
        )


def available_memory_bytes() -> int:
    """Return the machine's free memory, or less if a container or a ulimit limits it."""
    limits = [psutil.virtual_memory().available]
    process = psutil.Process()
    with suppress(OSError, ValueError):
        group = Path("/proc/self/cgroup").read_text("utf-8").strip().rpartition("0::/")[2]
        limit = int((Path("/sys/fs/cgroup") / group / "memory.max").read_text("ascii"))
        limits.append(limit - process.memory_info().rss)
    with suppress(AttributeError):
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            limits.append(limit - process.memory_info().vms)
    return int(max(min(limits), 0))


def _gb(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.2f} GB"
