"""What the package raises and warns with."""

import difflib
import re
from collections.abc import Iterable

_MOST_LISTED = 20
_MOST_NAMES_OFFERED = 6


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the file, item and cause.

    It is a `ValueError`. For an unknown, missing or wrongly typed argument it is a `TypeError` too.

    Examples
    --------
    >>> import psha
    >>> try:
    ...     psha.run("indonesia", vs30=300)
    ... except psha.InputError as error:
    ...     print(error)
    run: unknown argument 'vs30'; did you mean 'vs30_m_s'?
    """


class ArgumentError(InputError, TypeError):
    """An argument is unknown, missing or of the wrong type. It is a `TypeError` too."""


class HazardWarning(UserWarning):
    """The result stands, but part of it needs a second look.

    Examples
    --------
    >>> import psha
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as told:
    ...     spectrum = psha.sni_spectrum(ss_g=0.4, s1_g=0.5, site_class="SC")
    >>> [str(each.message) for each in told if each.category is psha.HazardWarning]
    ['S1 is above Ss, which is rare; are they swapped?']
    """


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Finish a message about an unknown name with the nearest valid one.

    With none near, a short list is given whole, and a long one by its three least unlike.
    """
    spelt = {choice.lower(): choice for choice in valid}
    if nearest := difflib.get_close_matches(name.lower(), spelt, n=1, cutoff=0.55):
        return f"did you mean '{spelt[nearest[0]]}'?"
    if len(spelt) <= _MOST_LISTED:
        return "choose from " + ", ".join(sorted(spelt.values()))
    listed = ", ".join(f"'{each}'" for each in three_nearest(name, spelt.values()))
    return f"of {len(spelt):,} names, the nearest are {listed}"


def three_nearest(name: str, valid: Iterable[str]) -> list[str]:
    """Return three valid names: first those that hold the name, or that it abbreviates (BSSA14).

    The most similar of the others follow.
    """
    wanted = re.sub(r"[\W_]", "", name).lower()

    def likeness(choice: str) -> tuple[bool, float]:
        initials = re.sub(r"[a-z]|(19|20)(?=\d\d)", "", choice).lower()
        holds = wanted in choice.lower() or initials.startswith(wanted)
        return holds, difflib.SequenceMatcher(None, wanted, choice.lower()).ratio()

    return sorted(valid, key=likeness, reverse=True)[:3]


def name_hint(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name, where there may be thousands to choose from."""
    by_lower_case = {choice.lower(): choice for choice in known}
    near = [choice for choice in by_lower_case if name.lower().strip() in choice]
    if not near:
        by_part = {part.strip(): choice for choice in by_lower_case for part in choice.split(":")}
        by_part |= {choice: choice for choice in by_lower_case}
        near = [by_part[part] for part in difflib.get_close_matches(name.lower(), by_part, 1, 0.6)]
    if not near and len(by_lower_case) <= _MOST_NAMES_OFFERED:
        near = list(by_lower_case)
    offered = " or ".join(f"'{by_lower_case[choice]}'" for choice in near[:_MOST_NAMES_OFFERED])
    more = f" ({len(near)} names contain it)" if len(near) > _MOST_NAMES_OFFERED else ""
    return f"; did you mean {offered}?{more}" if near else ""
