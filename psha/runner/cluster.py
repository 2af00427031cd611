"""Tiles computed by a dask.distributed cluster.

Dask waits for ever for a worker, so nothing here blocks on it: each request runs in the client's
own loop, and this thread watches the clock.
"""

import logging
import math
import os
import pickle
import threading
import time
import zlib
from collections import deque
from collections.abc import Awaitable, Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from psha._version import __version__
from psha.errors import InputError
from psha.hazard.tiles import Tile
from psha.model.job import Job
from psha.model.sites import Sites

_WAIT_VARIABLE = "PSHA_WORKER_WAIT_S"
_CONNECT_S = 10
_CLOSE_S = 2
_POLL_S = 0.5
# Time limits: the first worker may wait in a batch queue, while one that died is restarted in
# seconds, or never.
_FIRST_WORKER_S = 600
_NEXT_WORKER_S = 60
_SILENT_SCHEDULER_S = 60
# Workers that are started together, some usable and some not, join within moments of each other.
_ONLY_UNUSABLE_S = 3
_MOST_TILES_WAITING = 512
_RESUME = "When that is mended, --resume goes on from any tiles that were finished."

_say = logging.getLogger("psha").warning


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Connect to the scheduler at this address, and yield the client."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: needs Dask; install the extra, as in pip install '.[cluster]'"
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to '{address}': {error}") from error

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    # Dask logs a lost scheduler with tracebacks, and the run says the same in a sentence.
    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(is_plain)
    # The loop is this client's alone. It would report each request that a failed run abandons.
    client.loop.asyncio_loop.set_exception_handler(lambda *_: None)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CLOSE_S)
        for logger in loggers:
            logger.removeFilter(is_plain)


def on_cluster(
    client: Any,
    prepare: Callable[[Job], Callable[[Tile], Any]],
    job: Job,
    numbers: list[int],
    tile: Callable[[int], Tile],
) -> Generator[tuple[int, Any]]:
    """Yield each tile's number and result. Workers compute with the function `prepare(job)`."""
    import cloudpickle

    model = replace(job, sites=Sites(np.empty(0), np.empty(0)), places=None)
    packed = zlib.compress(cloudpickle.dumps(partial(prepare, model)), 1)
    workers, task, waiting = _Workers(client), _portable_task(), deque(numbers)
    # Each tile's number, and the workers that it is confined to, if any.
    running: dict[Future[Any], tuple[int, set[str]]] = {}
    # The job is submitted, not scattered, so that the scheduler can resend it if a worker dies.
    parcel = _connected(client).submit(bytes, packed, pure=False)

    def start(number: int, allowed: set[str]) -> Future[Any]:
        call = pickle.dumps((_prepare, tile(number)))
        remote = _connected(client).submit(
            task, __version__, parcel, call, workers=sorted(allowed) or None, pure=False
        )
        return _in_loop(client, lambda: client.gather(remote, asynchronous=True))

    try:
        while waiting or running:
            workers.update()
            for future, (number, allowed) in list(running.items()):
                if allowed and allowed.isdisjoint(workers.usable) and future.cancel():
                    del running[future]
                    waiting.append(number)
            room = min(3 * sum(workers.usable.values()), _MOST_TILES_WAITING) - len(running)
            for _ in range(min(room, len(waiting))):
                number, allowed = waiting.popleft(), set(workers.usable if workers.refusals else ())
                running[start(number, allowed)] = number, allowed
            for future in workers.wait_for(list(running)):
                number, _ = running.pop(future)
                address, refusal, result = _outcome(client, future)
                if refusal is None:
                    yield number, result
                else:
                    workers.refuse(address, refusal)
                    waiting.appendleft(number)
    finally:
        for future in running:
            future.cancel()
        workers.close()


class _Workers:
    """The workers, as the scheduler last listed them. Too long without a usable one is an error.

    Attributes:
        usable: The threads of each worker that has not refused a tile.
        refusals: Why each of the other workers refused one.
    """

    def __init__(self, client: Any) -> None:
        self.usable: dict[str, int] = {}
        self.refusals: dict[str, str] = {}
        self._client, self._chosen_wait_s = client, _chosen_wait_s()
        self._seen: set[str] = set()
        self._none_since: float | None = None
        self._ask(after_s=0)

    def wait_for(self, futures: list[Future[Any]]) -> set[Future[Any]]:
        """Return the finished futures, as soon as there is one or the workers have changed."""
        return wait([*futures, self._census], _POLL_S, FIRST_COMPLETED).done - {self._census}

    def refuse(self, address: str, cause: str) -> None:
        if cause not in self.refusals.values():
            _say(f"The worker at {address} gets no tiles, nor does any like it: {cause}.")
        self.refusals[address] = cause
        self.usable.pop(address, None)

    def update(self) -> None:
        if not self._census.done():
            if time.monotonic() - self._asked > _SILENT_SCHEDULER_S:
                raise _lost_scheduler()
            return
        if self._census.cancelled() or self._census.exception():
            raise _lost_scheduler()
        present = self._census.result()
        self._ask(after_s=_POLL_S)
        self._seen |= present.keys()
        self.usable = {a: n for a, n in present.items() if a not in self.refusals}
        if self.usable:
            self._none_since = None
        else:
            self._go_on_waiting()

    def close(self) -> None:
        self._census.cancel()

    def _ask(self, after_s: float) -> None:
        ask = partial(self._client.nthreads, asynchronous=True)
        self._census, self._asked = _in_loop(self._client, ask, after_s), time.monotonic()

    def _go_on_waiting(self) -> None:
        had_any = bool(self._seen - self.refusals.keys())
        are_unusable = bool(self.refusals) and not had_any
        limit_s = self._chosen_wait_s
        if are_unusable:
            limit_s = _ONLY_UNUSABLE_S
        elif limit_s is None:
            limit_s = _NEXT_WORKER_S if had_any else _FIRST_WORKER_S
        if self._none_since is None:
            self._none_since = time.monotonic()
            _say(f"The cluster has no usable worker; waiting up to {limit_s:g} s for one.")
        if time.monotonic() - self._none_since < limit_s:
            return
        if are_unusable:
            causes = "; ".join(dict.fromkeys(self.refusals.values()))
            raise InputError(f"scheduler: no worker can run this job: {causes}. {_RESUME}")
        cause = "the last usable worker is gone, and no other" if had_any else "no worker"
        raise ConnectionError(
            f"scheduler: {cause} came in {limit_s:g} s ({_WAIT_VARIABLE} sets this time). {_RESUME}"
        )


def _chosen_wait_s() -> float | None:
    if not (text := os.environ.get(_WAIT_VARIABLE)):
        return None
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise InputError(f"{_WAIT_VARIABLE}: should be a number of seconds, not '{text}'")


def _connected(client: Any) -> Any:
    if client.status != "running":
        raise _lost_scheduler()
    return client


def _in_loop(client: Any, request: Callable[[], Awaitable[Any]], after_s: float = 0) -> Future[Any]:
    import asyncio  # Imported late, so that runs on one machine do not wait for it.

    async def answer() -> Any:
        await asyncio.sleep(after_s)
        return await request()

    loop = _connected(client).loop.asyncio_loop
    return asyncio.run_coroutine_threadsafe(answer(), loop)


def _outcome(client: Any, future: Future[Any]) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except Exception as error:
        if client.status != "running":
            raise _lost_scheduler() from error
        if isinstance(error, KilledWorker | CancelledError):
            raise ConnectionError(
                "scheduler: a tile was cancelled, or its workers keep dying; have they enough "
                f"memory? {_RESUME}"
            ) from error
        raise


def _lost_scheduler() -> ConnectionError:
    return ConnectionError(f"scheduler: it has stopped, or no longer answers. {_RESUME}")


def _portable_task() -> Callable[[str, bytes, bytes], tuple[str, str | None, Any]]:
    """Return the task as an inner function, which is pickled as code.

    A worker that lacks psha can then still run it, and report the lack.
    """

    def tile(version: str, parcel: bytes, call: bytes) -> tuple[str, str | None, Any]:
        from distributed import get_worker

        address = get_worker().address
        try:
            import psha

            if psha.__version__ != version:
                return address, f"it has psha {psha.__version__}, and this is {version}", None
            prepare, sites = pickle.loads(call)
            compute = prepare(parcel)
        except Exception as error:
            return address, f"it cannot load psha or the job's GMPEs ({error})", None
        return address, None, compute(sites)

    return tile


_worker_lock = threading.Lock()
_prepared: dict[bytes, Callable[[Tile], Any]] = {}


def _prepare(parcel: bytes) -> Callable[[Tile], Any]:
    """Prepare the sources on a worker, once: the worker keeps them for its next tile."""
    with _worker_lock:
        if parcel not in _prepared:
            _prepared.clear()
            _prepared[parcel] = pickle.loads(zlib.decompress(parcel))()
        return _prepared[parcel]
