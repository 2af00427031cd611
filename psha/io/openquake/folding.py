"""A short cut through files of many <pointSource> elements that differ only in place and rate.

Such elements are the same text but for id, name, position and a-value or rates. Only the first of
each form is parsed as XML. Anything unusual is left in the text, for the parser to judge.
"""

import re
from collections.abc import Container
from dataclasses import dataclass, field

from psha.io.openquake.nrml import SOURCE_ID

_OPEN, _CLOSE = "<pointSource", "</pointSource>"
_HEAD = re.compile(rf'\s+id="({SOURCE_ID.pattern})"(?:\s+name="[^"<&]*")?')
_FEWEST = 50


@dataclass
class Folded:
    """The sources of one form, as written; the first stays in the text."""

    ids: list[str] = field(default_factory=list)
    positions: list[str] = field(default_factory=list)
    sizes: list[str] = field(default_factory=list)


def fold_points(text: str, kept_apart: Container[str]) -> tuple[str, dict[str, Folded]]:
    """Return the text without the repeated sources, and the forms by their first id.

    The remaining text keeps its line numbers.
    """
    if text.count(_OPEN) < _FEWEST or "<![CDATA[" in text or text.count("<?") > 1:
        return text, {}
    if "<!--" in text:
        text = re.sub(r"<!--.*?-->", lambda c: "\n" * c[0].count("\n"), text, flags=re.DOTALL)
    start, *chunks = text.split(_OPEN)
    pieces = [start]
    by_first_id: dict[str, Folded] = {}
    forms: dict[tuple[str, str, str], Folded] = {}
    for chunk in chunks:
        head = _HEAD.match(chunk)
        body, closed, tail = chunk.partition(_CLOSE)
        before, _, rest = body.partition("pos>")
        position, _, rest = rest.partition("<")
        mark, end = ('aValue="', '"') if 'aValue="' in rest else ("<occurRates>", "<")
        between, _, rest = rest.partition(mark)
        size, _, after = rest.partition(end)
        if head and closed and after and head[1] not in kept_apart and "taper" not in between:
            key = (before[head.end() :], between, after)
            if (form := forms.get(key)) is None:
                form = forms[key] = by_first_id[head[1]] = Folded()
                pieces += (_OPEN, chunk)
            else:
                pieces += ("\n" * body.count("\n"), tail)
            form.ids.append(head[1])
            form.positions.append(position)
            form.sizes.append(size)
        else:
            pieces += (_OPEN, chunk)
        if "sourceGroup" in tail:
            forms.clear()
    return "".join(pieces), {first: form for first, form in by_first_id.items() if form.ids[1:]}
