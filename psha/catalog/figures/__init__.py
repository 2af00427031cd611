"""Each step's picture. Its account, as text, is in `psha.catalog.printing`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context

from psha.catalog.figures import event_steps, rate_steps
from psha.plotting.saving import save_figure


def draw_step(
    step: str,
    before: Sequence[pd.DataFrame],
    after: Any,
    path: Path,
    pairs: pd.DataFrame | None = None,
) -> None:
    """`after` is what the step made of the catalogues `before`."""
    drawings = {
        "read": lambda: event_steps.as_read(
            pd.concat([each[event_steps.SHOWN] for each in before])
        ),
        "merge": lambda: event_steps.merged(before, after),
        "convert": lambda: event_steps.converted(after, pairs),
        "decluster": lambda: event_steps.declustered(before[0], after),
        "completeness": lambda: rate_steps.completeness(before[0], after),
        "fit": lambda: rate_steps.fitted_layers(after),
        "smooth": lambda: rate_steps.smoothed(after),
    }
    with rc_context({"font.size": 9.5}):
        save_figure(drawings[step](), path, dpi=110)
