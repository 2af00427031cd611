"""How commands talk: results on stdout; messages, warnings and progress on stderr."""

import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from psha.errors import HazardWarning, InputError


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def plain_failures() -> Iterator[None]:
    """Exit with 2 on bad input, 1 on a system error and 130 on an interrupt, with no traceback."""

    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        # A command may hand its job to several functions, each of which has the same doubts.
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    # SIGTERM then cleans up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HazardWarning)
            warnings.showwarning = show
            yield
    except InputError as error:
        for line in str(error).splitlines():
            say(f"error: {line}")
        raise typer.Exit(2) from None
    except BrokenPipeError:
        raise
    except (OSError, MemoryError) as error:
        cause = "out of memory. " if isinstance(error, MemoryError) else ""
        say(f"error: {cause}{error}")
        _say_notes(error)
        raise typer.Exit(1) from None
    except KeyboardInterrupt as error:
        say("Stopped.")
        _say_notes(error)
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, previous)


def _say_notes(error: BaseException) -> None:
    for note in getattr(error, "__notes__", ()):
        say(note)


@contextmanager
def explaining_compilation() -> Iterator[None]:
    from numba.core import event

    class Explainer(event.Listener):
        said = False

        def on_start(self, _: event.Event) -> None:
            if not self.said:
                self.said = True
                say("Compiling for this processor. It is slow, and is needed only once.")

        def on_end(self, _: event.Event) -> None:
            pass

    _start_numba_without_blas()
    with event.install_listener("numba:compile", Explainer()):
        yield


def _start_numba_without_blas() -> None:
    """Start numba with SciPy's BLAS hidden.

    No kernel needs BLAS, and numba is slow to find it.
    """
    if (blas := "scipy.linalg.cython_blas") not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]  # This makes its import fail.
        try:
            import numba.np.arraymath  # noqa: F401
        finally:
            del sys.modules[blas]


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress as a bar on a terminal, or as a line at each quarter in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(console=console, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return

    quarters = {0}

    def log(done: int, total: int) -> None:
        if 4 * done // total not in quarters:
            quarters.add(4 * done // total)
            say(f"{description}: {100 * done // total}%")

    yield log
