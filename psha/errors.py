"""What the package raises and warns with."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names file, item and cause."""


class HazardWarning(UserWarning):
    """The result stands, but part of it needs a second look."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Finish a message about an unknown name with the nearest valid one, or with all of them."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.55)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return "choose from " + ", ".join(sorted(by_lower_case.values()))
