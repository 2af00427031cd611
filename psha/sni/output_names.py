"""Where the `sni` functions write their tables and pictures."""

from pathlib import Path
from typing import TYPE_CHECKING

from psha.errors import InputError
from psha.io.netcdf.opening import (
    check_output,
)

if TYPE_CHECKING:
    pass


def table_file(output: Path, usual_name: str) -> Path:
    """Return the table's path. A name without a suffix is a folder, which is made if need be."""
    if output.suffix and not output.is_dir():
        check_output(output, (".csv",))
        return output
    try:
        output.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be made a folder: {error.strerror}") from error
    return output / usual_name


def beside(output: Path, ending: str, *inputs: object) -> Path:
    """A file named after the output, which can be written and is none of the inputs."""
    path = output if ending == output.suffix.lower() else output.with_name(output.stem + ending)
    check_output(path, (path.suffix.lower(),), *inputs)
    return path
