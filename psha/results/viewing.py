"""Writing a result as one web page."""

from collections.abc import Sequence
from pathlib import Path

from psha.io.netcdf.derived import chosen_part, warn_of_limits
from psha.io.netcdf.opening import (
    GivenResult,
    check_output,
    open_checked,
    result_label,
)


def view(
    result: GivenResult,
    output: str | Path,
    *,
    periods_s: Sequence[float] | None = None,
    return_periods_years: Sequence[float] | None = None,
    poes: Sequence[float] | None = None,
    box_deg: Sequence[float] | None = None,
    curves: bool = True,
) -> Path:
    """Write a result as one web page that needs no network.

    Parameters
    ----------
    $result
    output : str or Path
        An HTML file.
    $stored_part
    $stored_box
    curves : bool, default True
        Include any hazard curves, which are most of the page's size.

    Returns
    -------
    Path
        The page's file.

    Examples
    --------
    >>> import psha
    >>> result = psha.run("indonesia", place="Pontianak", periods_s=0)
    >>> psha.view(result, "hazard.html").name
    'hazard.html'
    """
    from psha.results.viewer import write_page

    label, path = result_label(result), Path(output)
    check_output(path, (".html", ".htm"), result)
    with open_checked(result, needs=()) as opened:
        keep = None if curves else False
        shown = chosen_part(opened, label, periods_s, return_periods_years, poes, keep, box_deg)
        warn_of_limits(shown)
        write_page(shown, label, path)
    return path
