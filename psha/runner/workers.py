"""Tiles computed by threads. Results come as they are ready."""

import os
import threading
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

_Found = TypeVar("_Found")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Shares(threading.local):
    """The tiles, shared out so that each thread has neighbouring ones, which need the same tables.

    A thread that has none left takes the later half of the longest share.

    When it has none left, it takes the later half of the longest share.
    """

    def __init__(self, shares: list[list[int]], lock: threading.Lock) -> None:
        self._shares, self._lock = shares, lock
        self._own: list[int] = []
        with lock:
            shares.append(self._own)

    def take(self) -> int:
        with self._lock:
            if not self._own:
                longest = max(self._shares, key=len)
                kept = 0 if longest is self._shares[0] else len(longest) // 2
                self._own[:], longest[kept:] = longest[kept:], []
            return self._own.pop(0)


def on_threads(
    compute: Callable[[int], _Found], numbers: list[int], threads: int
) -> Generator[tuple[int, _Found]]:
    """Yield each tile's number with the result of `compute` for that number."""
    shares = _Shares([list(numbers)], threading.Lock())

    def work() -> tuple[int, _Found]:
        number = shares.take()
        return number, compute(number)

    pool, waiting = ThreadPoolExecutor(threads), iter(numbers)
    running: set[Future[tuple[int, _Found]]] = set()
    try:
        while True:
            running |= {pool.submit(work) for _ in islice(waiting, 2 * threads - len(running))}
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            while done:
                yield done.pop().result()
    finally:
        pool.shutdown(cancel_futures=True)
