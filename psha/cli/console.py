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
    """Exit 2 on bad input, 1 when the system fails us, and 130 when stopped; no tracebacks."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        say(f"warning: {message}")

    # A polite kill then cleans up as Ctrl-C does.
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
        say(f"error: {'out of memory. ' * isinstance(error, MemoryError)}{error}")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        say("Stopped.")
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line at each quarter."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return

    def log(done: int, total: int) -> None:
        if 4 * done // total > 4 * (done - 1) // total:
            say(f"{description}: {100 * done // total}%")

    yield log
