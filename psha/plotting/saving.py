"""Saving a figure, so that an earlier picture is replaced only by a whole one."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from psha.io.output import replacing


def save_figure(figure: Figure, path: Path, **options: Any) -> None:
    """Save in the format that the file's name ends in. The options are those of `savefig`."""
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix.lower().lstrip("."), **options)
