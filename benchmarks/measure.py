"""Timing whole processes, and putting the figures into the docs."""

import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from psha import __version__

PAGE = Path(__file__).parents[1] / "docs" / "speed.md"


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    stages: dict[str, float]

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def psha(*arguments: str | Path, repeats: int = 1, cache: Path | None = None) -> Measured:
    """The median run of a command, from its start to its exit, with its peak resident memory."""
    runs = sorted((_once(arguments, cache) for _ in range(repeats)), key=lambda run: run.seconds)
    return runs[len(runs) // 2]


def _once(arguments: Sequence[str | Path], cache: Path | None) -> Measured:
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    command = [sys.executable, "-m", "psha", *map(str, arguments)]
    started = time.perf_counter()
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stderr is not None
        messages = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise RuntimeError(f"{' '.join(command)} failed:\n{messages}")
    stages = re.findall(r"(?m)^ *(\w.*?) {2,}(\d+\.\d+)$", messages)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(seconds, peak_bytes / 1e6, {name: float(spent) for name, spent in stages})


def publish(mark: str, rows: Sequence[Sequence[object]]) -> None:
    """Put a table of measurements into the page on speed, with the version, date and machine."""
    machine = f"{os.cpu_count()} cores of {_processor()}, {platform.system()}"
    note = f"\n*Measured with psha {__version__} on {date.today()}, on {machine}.*\n"
    write_table(PAGE, mark, rows, note)


def _processor() -> str:
    # On Linux, platform.processor() gives only the architecture.
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return named[1].strip() if named else platform.processor() or platform.machine()


def write_table(page: Path, mark: str, rows: Sequence[Sequence[object]], note: str = "") -> None:
    """Print a table, and put it between the page's marks of that name."""
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    table = "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in lines) + note
    print(table)
    marked = rf"(?s)(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)"
    text, found = re.subn(marked, lambda _: table, page.read_text(encoding="utf-8"), count=1)
    if not found:
        raise RuntimeError(f"{page} has no mark '{mark}'")
    page.write_text(text, encoding="utf-8")
