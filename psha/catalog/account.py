"""What has been done to a catalogue. It travels in the frame's `attrs`, as plain data.

`attrs["account"]` lists `step`, `what`, `dropped` and `left`, so that every row read is either
kept or dropped for a reason. `attrs["provenance"]` holds each choice in words.
"""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from psha.errors import InputError

STEPS = ("read", "merge", "convert", "decluster", "completeness", "fit", "smooth")
EDITED = "removed or added between steps"


class Account:
    """One step's work on a catalogue, which is itself left as it was."""

    def __init__(self, step: str, events: pd.DataFrame, needs: Iterable[str] = ()) -> None:
        self.step, self.attrs = step, deepcopy(events.attrs)
        self.entries: list[dict[str, Any]] = self.attrs.setdefault("account", [])
        self.provenance: dict[str, str] = self.attrs.setdefault("provenance", {})
        if lacking := [name for name in needs if name not in events]:
            first = {"mw": "convert", "share": "completeness"}.get(lacking[0])
            advice = f"; the step '{first}' comes first" if first else ""
            raise InputError(f"{step}: the catalogue has no {lacking[0]}{advice}")
        done = self.entries[-1]["step"] if self.entries else None
        if done and STEPS.index(done) > max(STEPS.index(step) - 1, STEPS.index("merge")):
            raise InputError(
                f"{step}: this catalogue has been through the step '{done}' already; "
                "start from the catalogue as it was before that"
            )
        self.events = events.reset_index(drop=True)
        self.events.attrs = {}
        if self.entries and self.entries[-1]["left"] != len(events):
            self.note(EDITED, self.entries[-1]["left"] - len(events))

    def note(self, what: str, dropped: int = 0) -> None:
        left = len(self.events)
        self.entries.append({"step": self.step, "what": what, "dropped": dropped, "left": left})

    def keep(self, events: pd.DataFrame, why_not_others: str) -> pd.DataFrame:
        """Go on with these of the events, and take over their provenance."""
        if events.empty:
            raise InputError(
                f"{self.step}: no event is left; the last were dropped as: {why_not_others}"
            )
        self.provenance |= events.attrs.get("provenance", {})
        dropped, self.events = len(self.events) - len(events), events.reset_index(drop=True)
        self.events.attrs = {}
        self.note(why_not_others, dropped)
        return self.events

    def drop(self, unwanted: ArrayLike, why: str, *, even_none: bool = False) -> None:
        unwanted = np.asarray(unwanted, dtype=bool)
        if unwanted.any():
            self.keep(self.events[~unwanted], why)
        elif even_none:
            self.note(why)

    def close(self, **attrs: Any) -> pd.DataFrame:
        self.events.attrs = self.attrs | attrs
        return self.events
